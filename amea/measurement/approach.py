"""From the user's start to near the best fit, with some defence against local minima."""

from __future__ import annotations

import itertools

import numpy as np

from amea.measurement.calibration import Calibration
from amea.measurement.search import Search
from amea.measurement.trace import noise_level

_STRETCHES = np.geomspace(0.6, 1 / 0.6, 21)
_CORNER = 0.2  # of each parameter's size, away from the start
_MOST_CORNERS = 8
_RESTARTS = 2
_NEGLIGIBLE = 2.0


def approach(search: Search, calibration: Calibration) -> None:
    """If the curve ends far from the data, start again from the best corners of a box around the start."""
    start, sizes = search.values(search.junction), search.sizes
    if not len(start):
        return
    _leap(search, calibration)
    search.run(_NEGLIGIBLE)
    if not _is_lost(search):
        return
    signs = np.random.default_rng(0).permutation(list(itertools.product((-1, 1), repeat=len(start))))
    corners = [search.inside(start + _CORNER * sign * sizes) for sign in signs[:_MOST_CORNERS]]
    for corner in search.ranked(corners)[:_RESTARTS]:
        with search.detour(corner):
            search.run(_NEGLIGIBLE)
        if not _is_lost(search):
            break


def _is_lost(search: Search) -> bool:
    """Whether the residuals pass both the noise and the error of a rough curve by far."""
    assert search.match
    residuals = search.match.residuals
    return np.std(residuals) > max(2 * noise_level(residuals), 0.02 * np.ptp(search.match.signal + residuals))


def _leap(search: Search, calibration: Calibration) -> None:
    """Try all varied energies times the one factor that stretches the curve best over the data.

    That lays peaks onto each other which are too far apart for a derivative to tell, for one more curve.
    """
    assert search.match
    grid, curve = calibration.grid, search.match.curve
    costs = [calibration.match(np.interp(grid / stretch, grid, curve)).cost for stretch in _STRETCHES]
    powers = dict.fromkeys(("U", "gamma", "omega_b", "detuning", "field"), 1.0)
    powers["g"] = 1 if "omega_b" in search.names else 0.5  # as 2g²/ω_b is the energy
    if min(costs) < 0.7 * search.match.cost:
        factors = _STRETCHES[np.argmin(costs)] ** np.array([powers.get(name, 0) for name in search.names])
        search.attempt(search.inside(search.values(search.junction) * factors))
