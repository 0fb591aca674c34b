"""The error model's factors, which `benchmarks/calibrate.py` fits, and how they make a bar.

An estimate is caution·√Σ(factor·doubt)². `limits` measures the doubts. Those that are not listed here are
bounds, and count in full.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from amea.model.observables import AVERAGES

FACTORS = {
    "few_rows": 2.1,
    "last_rows": 0.87,
    "earlier_rows": 0.24,
    "flat_current": 0.55,
    "closure": 0.57,
    "deep_closure": 0.31,
    "slow_spin": 0.94,
    "last_bath": 1.6,
    "older_baths": 1.6,
    "misfit": 0.26,
    "side_bands": 1.0,
    "stray_phonons": 0.4,
    "last_cutoff": 1.7,
    "top_states": 0.19,
    "probe_mismatch": 9.8,
    "last_probe": 1.1,
    "probe_weight": 0.3,
    "averages": 2.1,
}

_SHRINKAGE, _FLOOR = 2 / 3, 0.25  # the second is a share of the tolerance, by which all solves may err alike
_LOOSEST_TOLERANCE = 0.05


def cautions(names: tuple[str, ...], factors: Mapping[str, float] = FACTORS) -> np.ndarray:
    """For each of these observables. The state's averages have fewer kinds of doubt, so theirs count more."""
    return np.array([factors["averages"] if name in AVERAGES else 1.0 for name in names])


def bars(names: tuple[str, ...], estimates: np.ndarray, scales: np.ndarray, tolerance: float) -> np.ndarray:
    """An estimate below the tolerance goes two thirds of the way up to it, in the logarithm.

    The refinement stops at the first estimate that is small enough, and so picks those that are so by chance.
    The averages hardly decide where it stops, and only have a floor.
    """
    allowed = min(tolerance, _LOOSEST_TOLERANCE) * scales
    shares = estimates / allowed
    raised = np.where(np.isin(names, AVERAGES), _FLOOR / 2, np.maximum(shares ** (1 - _SHRINKAGE), _FLOOR))
    return allowed * np.maximum(shares, raised)
