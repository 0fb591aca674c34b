"""The full non-equilibrium dI/dV, solved at few biases and interpolated between them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from amea import trust
from amea.measurement.solved.base import Accurate, Model
from amea.measurement.solved.solves import Request
from amea.model.junction import Junction
from amea.model.method import Method
from amea.model.symmetry import has_alike_leads
from amea.results import Result

MOST_BIASES = 64
_LOOSEST = 0.5  # of the accurate solve, since a first look has no error bar
_FIRST_LOOK = Method.preset("adaptive", spectra=False).first_look()


class BiasedJunction(Model):
    """Each solved bias has a space of its own: that of the adaptive quality's first look, with fewer rows."""

    _looks: dict[float, Result]

    @property
    def _is_even(self) -> bool:
        """Particle-hole symmetry makes dI/dV even in the bias, and so do two equal leads."""
        plan, start = self.plan, self.plan.junction
        equal = has_alike_leads(start)
        return not plan.may_have("detuning") or (equal and not {"asymmetry", "bias_split"} & set(plan.vary))

    @property
    def _biases(self) -> np.ndarray:
        return np.array(sorted(self._looks))

    def prepare(self, junction: Junction, window: tuple[float, float], rough: bool = False) -> None:
        """Halve the gaps in which a cubic and a quintic spline disagree."""
        low, high = window
        if self._is_even:
            low, high = max(low, -high, 0), max(-low, high)
        share = max(junction.bias_split, 1 - junction.bias_split)
        narrowest = max(
            0.75 * junction.temperature / share, self.plan.instrument.modulation / 2 / self.plan.energy_unit
        )
        new = _even_biases(low, high, 2 * (junction.gamma + junction.temperature) / share)
        self._looks, self._thinning = {}, 4 if rough else 2
        while new:
            looks = self._solved([(junction.replace(bias=bias), _FIRST_LOOK) for bias in new])
            self._looks |= dict(zip(new, looks, strict=True))
            biases = self._biases
            values = np.array([self._looks[bias].conductance for bias in biases])
            middles = (biases[1:] + biases[:-1]) / 2
            doubt = np.abs(self._spline(values, middles, 5) - self._spline(values, middles))
            allowed = min(self.plan.tolerance, 0.05) / 8 * np.ptp(values)
            open_gaps = (doubt > allowed) & (np.diff(biases) > max(narrowest, 0.01))
            worst_first = [float(middles[gap]) for gap in np.argsort(-doubt) if open_gaps[gap]]
            new = worst_first[: MOST_BIASES - len(biases)]
        self._unresolved = bool(worst_first)

    def _requests(self, junction: Junction) -> Sequence[Request]:
        spaces = {bias: self._looks[bias].space for bias in sorted(self._looks)}
        return [
            (junction.replace(bias=bias), space.replace(rows=max(space.kept_rows // self._thinning, 500)))
            for bias, space in spaces.items()
        ]

    def _curve(self, junction: Junction, answers: list[Any]) -> np.ndarray:
        return self._spline(np.array([answer.conductance for answer in answers]), self.grid)

    def accurate(self, junction: Junction) -> Accurate:
        """Half of a bar's variance is taken as the point's own, and half as shared with its neighbours."""
        method, biases = _FIRST_LOOK.replace(tolerance=min(self.plan.tolerance, _LOOSEST)), self._biases
        results = self._solved([(junction.replace(bias=bias), method) for bias in biases])
        values, bars = np.array([(result.conductance, result.conductance_error) for result in results]).T
        distances = np.subtract.outer(biases, biases) / (np.ptp(biases) / 4)
        correlation = (np.eye(len(biases)) + np.exp(-(distances**2) / 2)) / 2
        errors = self._spline(bars[:, None] * np.linalg.cholesky(correlation), self.grid).T
        curve = self._spline(values, self.grid)
        doubts = [item.text for item in trust.summarise(results) if "conductance" in item.curves]
        if self._unresolved:
            doubts.append(f"{MOST_BIASES} solved biases do not resolve the curve; narrow the bias range")
        return Accurate(curve, [*errors, 2 * (self._spline(values, self.grid, 5) - curve)], doubts)

    def _spline(self, values: np.ndarray, at: np.ndarray, degree: int = 3) -> np.ndarray:
        biases = self._biases
        if self._is_even:
            at = np.abs(at)
            if biases[0] == 0:
                biases, values = np.r_[-biases[:0:-1], biases], np.concatenate([values[:0:-1], values])
        spline, inside = make_interp_spline(biases, values, degree), np.clip(at, biases[0], biases[-1])
        return spline(inside) + (spline(inside, 1).T * (at - inside)).T  # straight beyond the ends


def _even_biases(low: float, high: float, peak_width: float) -> list[float]:
    """At least seven, too close to miss a peak. As binary fractions, they recur from fit to fit."""
    spacing = min((high - low) / 6, max(peak_width, (high - low) / 16))
    step = 2 ** math.floor(math.log2(spacing))
    first, last = math.floor(4 * low / step) * step / 4, math.ceil(4 * high / step) * step / 4
    between = (step * index for index in range(math.ceil(first / step), math.floor(last / step) + 1))
    return [
        first,
        *(bias for bias in between if first + step / 3 < bias < last - step / 3 or bias == 0 < -first),
        last,
    ]
