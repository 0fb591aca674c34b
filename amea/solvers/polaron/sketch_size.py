"""The small solve that a sketch begins with, and its time. The page reads this without loading the kernels.

The constants were chosen on seed 0 of `benchmarks/sketch.py`.
"""

from __future__ import annotations

from amea.model.junction import Junction
from amea.solvers.polaron import budget
from amea.solvers.polaron.budget import CUTOFFS, Size

_MOST_SITES = 7  # more would not leave the rows for tier 3
ROWS = 1200
_COLD, _COLD_ROWS = 4, 3  # above this Γ/T a Kondo peak takes so many times the rows
_BIAS_PER_TEMPERATURE = 8  # a bias weakens that peak about as a temperature of φ/8 does
_HOT, _THERMAL_WIDTH = 2.2, 6  # above this (φ + 6T)g/ω_b², the phonon needs the second cutoff
_ROWS_FOR_STATES = 0.45  # the share of the rows that stays with a higher cutoff
_GOAL = 0.015

_FIXED_SECONDS, _ROW_SECONDS, _TILE_POWER = 0.003, 30e-9, 2.2  # fitted to measured solves
_SETUP_PASSES, _STEP_SHARE = 6, 0.7  # the second of `budget.usual_steps`, at this goal
_LANCZOS_SHARE = 0.4  # of `budget.spectrum_seconds`, at a sketch's accuracy


def first_size(junction: Junction, own_cutoff: int | None) -> Size:
    """A cutoff of the user's own is the highest. The window's poles are left to the solver."""
    cutoff, coupling = budget.first_cutoff(junction), min(junction.g / junction.omega_b, 1)
    if (abs(junction.bias) + _THERMAL_WIDTH * junction.temperature) * coupling > _HOT * junction.omega_b:
        cutoff = max(cutoff, CUTOFFS[1])
    cutoff = cutoff if own_cutoff is None else min(cutoff, own_cutoff)
    is_cold = junction.gamma > _COLD * max(junction.temperature, abs(junction.bias) / _BIAS_PER_TEMPERATURE)
    rows = ROWS * (_COLD_ROWS if is_cold else 1) * (_ROWS_FOR_STATES if cutoff > CUTOFFS[0] else 1)
    return Size(min(budget.usual_sites(junction) - 1, _MOST_SITES), int(rows), cutoff, goal=_GOAL)


def spectra_size(junction: Junction, own_cutoff: int | None) -> Size:
    size = first_size(junction, own_cutoff)
    return size._replace(rows=min(size.rows, ROWS))


def seconds_for(junction: Junction, size: Size, steps: float | None = None) -> float:
    """On one server core, with the bath at hand."""
    passes = _SETUP_PASSES + (steps or _STEP_SHARE * budget.usual_steps(junction))
    tiles = budget.tiles(junction, size.cutoff)
    return _FIXED_SECONDS * tiles + _ROW_SECONDS * passes * size.rows * tiles**_TILE_POWER


def spectra_seconds(junction: Junction, own_cutoff: int | None) -> float:
    return _LANCZOS_SHARE * budget.spectrum_seconds(junction, spectra_size(junction, own_cutoff))
