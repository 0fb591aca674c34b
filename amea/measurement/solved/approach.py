"""From the user's start to near the best fit, with some defence against local minima."""

from __future__ import annotations

import itertools

import numpy as np

from amea.measurement.solved.calibration import Calibration
from amea.measurement.solved.search import Search
from amea.measurement.trace import noise_level
from amea.model.junction import Junction

_STRETCHES = np.geomspace(0.6, 1 / 0.6, 21)
_CORNER = 0.2  # of each parameter's size, away from the start
_MOST_CORNERS = 8
_RESTARTS = 2
_COUPLINGS = (0.5, 1.5, 2.2)  # times the best g so far
_NEGLIGIBLE = 2.0


def approach(search: Search, calibration: Calibration) -> None:
    start, sizes = search.values(search.junction), search.sizes
    if not len(start):
        return
    _leap(search, calibration)
    search.run(_NEGLIGIBLE)
    if _misses(search, noises=2, share=0.02):  # start again from the best corners of a box around the start
        signs = np.random.default_rng(0).permutation(list(itertools.product((-1, 1), repeat=len(start))))
        corners = [search.inside(start + _CORNER * sign * sizes) for sign in signs[:_MOST_CORNERS]]
        for corner in search.ranked(corners)[:_RESTARTS]:
            with search.detour(corner):
                search.run(_NEGLIGIBLE)
            if not _misses(search, noises=2, share=0.02):
                break
    if {"U", "g"} <= set(search.names) and _misses(search, noises=1.12, share=0.003):
        _cross_valley(search)


def _misses(search: Search, noises: float, share: float) -> bool:
    """Whether the residuals pass both so many times the noise, and this share of the signal's range."""
    assert search.match
    residuals, height = search.match.residuals, np.ptp(search.match.signal + search.match.residuals)
    return np.std(residuals) > max(noises * noise_level(residuals), share * height)


def _with_effective_U(search: Search, junction: Junction, effective_U: float) -> Junction:
    return search.inside(
        search.values(junction) + np.isin(search.names, "U") * (effective_U - junction.effective_U)
    )


def _leap(search: Search, calibration: Calibration) -> None:
    """Try the energies that place the peaks, times the factor that stretches the curve best over the data.

    That lays peaks onto each other which are too far apart for a derivative to tell, for one more curve.
    """
    assert search.match
    grid, curve, instrument = calibration.tangent.grid, search.match.curve, search.match.solution.values[0]
    costs = [
        calibration.cost(search.junction, np.interp(grid / x, grid, curve), instrument) for x in _STRETCHES
    ]
    if min(costs) < 0.7 * search.match.cost:
        here, stretch = search.junction, _STRETCHES[np.argmin(costs)]
        factors = np.where(np.isin(search.names, ("omega_b", "detuning", "field")), stretch, 1)
        moved = search.inside(search.values(here) * factors)
        search.attempt(_with_effective_U(search, moved, stretch * here.effective_U))


def _cross_valley(search: Search) -> None:
    """The main peaks fix U − 2g²/ω_b alone, and along that valley there can be several minima."""
    here, is_g = search.junction, np.isin(search.names, "g")
    others = [search.inside(search.values(here) * np.where(is_g, factor, 1)) for factor in _COUPLINGS]
    starts = [_with_effective_U(search, other, here.effective_U) for other in others]
    for start in search.ranked(starts, adjusted=True)[:1]:
        with search.detour(start):
            search.run(_NEGLIGIBLE)
