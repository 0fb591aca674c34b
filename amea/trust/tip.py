"""The checks on a result of the quality `nrg`: whether its lead is weak enough, and NRG's own."""

from __future__ import annotations

from collections.abc import Iterator

from amea.data.solution import Solution
from amea.model.junction import Junction
from amea.model.leads import are_proportional
from amea.model.scales import NRG_TOP_WEIGHT_LIMIT, NRG_TRUNCATION_LIMIT
from amea.trust.finding import ELECTRONS, SOLVED, Finding
from amea.trust.remedies import adaptive_quality

TOLERANCE = 0.05
"""Of the curve's height, for what the equilibrium approximation may miss."""
MISS_FACTORS = {"leads": 1.7, "gating": 0.6}
"""That miss over the weak lead's share of Γ, and over |μ_strong|/(Γ + T), from `benchmarks/tip.py`."""
_WIDEST_BAND = 0.25  # of dI/dV


def departures(junction: Junction) -> dict[str, float]:
    """How far the junction is from a tip's, by the names of `MISS_FACTORS`."""
    strong, tip = junction.strong_and_weak_lead
    gating = abs(strong.mu) / (junction.gamma + strong.temperature)
    return {"leads": tip.share if junction.drive else 0.0, "gating": gating}


def has_weak_lead(junction: Junction) -> bool:
    """Whether the quality `nrg` could treat the junction at any bias, without a finding on its leads."""
    at_reach = junction.replace(bias=junction.bias or junction.gamma)
    misses = (MISS_FACTORS[name] * size for name, size in departures(at_reach).items())
    return not junction.phonon_damping and are_proportional(junction) and max(misses) <= TOLERANCE


def doubts(result: Solution) -> Iterator[Finding]:
    junction, diagnostics = result.junction, result.diagnostics
    remedy, changes = adaptive_quality(result)
    miss = {name: MISS_FACTORS[name] * size for name, size in departures(junction).items()}
    if miss["leads"] > TOLERANCE:
        text = (
            f"leads too alike: the weaker one drives the molecule out of equilibrium, which may change "
            f"dI/dV by {min(miss['leads'], 1):.0%} of its height; {remedy}, or make one lead "
            f"{MISS_FACTORS['leads'] / TOLERANCE - 1:.0f} times the other"
        )
        yield Finding("leads", "doubtful", text, SOLVED, changes, miss["leads"] / TOLERANCE)
    if miss["gating"] > TOLERANCE:
        text = (
            "the bias gates the level: it moves the strong lead too, which this quality leaves out; "
            f"{remedy}, or set the bias split s to {int(junction.asymmetry >= 1)}"
        )
        yield Finding("gating", "doubtful", text, SOLVED, changes, miss["gating"] / TOLERANCE)
    if (share := (result.conductance_error or 0) / (abs(result.conductance) + 1e-300)) > _WIDEST_BAND:
        text = f"sharper than NRG resolves: dI/dV is uncertain by {min(share, 1):.0%}; {remedy}"
        yield Finding("smoothing", "doubtful", text, ELECTRONS, changes, share / _WIDEST_BAND)
    missing = diagnostics.top_phonon_weight * max(1, junction.temperature / junction.omega_b)
    if (excess := max(missing / NRG_TOP_WEIGHT_LIMIT, diagnostics.rows_error / NRG_TRUNCATION_LIMIT)) > 1:
        text = f"too many phonon levels for NRG: dI/dV may be off by several percent; {remedy}"
        yield Finding("cutoff", "doubtful", text, SOLVED, changes, excess)
    if diagnostics.bath_resolution > junction.strong_and_weak_lead[0].temperature and not junction.bias:
        text = "too cold for NRG: the Kondo scale lies below its lowest temperature; give a T above 0"
        yield Finding("resolution", "doubtful", text, ELECTRONS)
