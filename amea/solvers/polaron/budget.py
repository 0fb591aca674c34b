"""What a polaron solve costs. Times are a formula and not a clock, so that every machine refines alike."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np

from amea.model.junction import Junction
from amea.model.symmetry import is_particle_hole_symmetric

CUTOFFS = (3, 7, 11, 15, 23, 31, 43, 59)  # each fills whole tiles
MOST_SITES = 24
KRYLOV_BYTES = 100e6
ROUGH_GOAL = 2e-3  # the usual residual of the solves for G, whose errors enter it squared
SINGLE_PRECISION_GOAL = 2e-5  # a lower residual takes double precision
_COLDEST = 0.003  # below this T, further sites are added only if the baths disagree
_USUAL_BYTES = 750e6  # beside the process itself, which leaves a worker under 1 GB
_FINE_TOLERANCE = 0.01  # below it a point may take more memory than that

# For `typical_seconds`: all the rows of a point's solves. Above some Γ/T they grow as its square.
_FIRST_LOOK_ROWS, _PROBE_ROWS, _USUAL_ROWS = 8000, 800, 20_000
_USUAL_COLDNESS, _MOST_COLD_ROWS = 8, 6
_SPECTRA_COST = 3  # times that of the current

Anchoring = Literal["none", "held", "pushed"]


class Size(NamedTuple):
    """All that one solve leaves to choose.

    `poles` are the window's, and `goal` is the residual of the iterations. A phonon that hardly relaxes can
    be "held" at its thermal number by `rates.ThermalAnchor`, or "pushed" off it by that number's doubt.
    """

    sites: int
    rows: int
    cutoff: int
    poles: int = 0
    goal: float = ROUGH_GOAL
    anchor: Anchoring = "none"


def _tiles(junction: Junction, cutoff: int) -> int:
    """Along one side of a row's phonon matrix."""
    return cutoff // 4 + 1 if junction.has_phonon else 1


def bytes_for(junction: Junction, size: Size) -> float:
    vectors = 12 * (1.3 if junction.field else 1) + (13 if junction.phonon_damping else 0)
    if size.goal < SINGLE_PRECISION_GOAL:
        vectors *= 2
    return KRYLOV_BYTES + size.rows * (vectors * 128 * _tiles(junction, size.cutoff) ** 2 + 350)


def _row_seconds(junction: Junction, cutoff: int) -> float:
    """One pass over one row: gathering grows with the matrix, and X with its side cubed."""
    tiles = _tiles(junction, cutoff)
    return 1e-9 * (50 * tiles**2 + 12 * tiles**3) * (2 if junction.phonon_damping else 1)


def usual_steps(junction: Junction) -> float:
    """The GMRES steps of one solve, until one has been counted."""
    even = is_particle_hole_symmetric(junction)
    poles = (3 + 1.5 * np.log1p(abs(junction.bias) / max(junction.temperature, 0.002))) / (1.5 if even else 1)
    return float((15 + 11 * poles * (2 if junction.field else 1)) * (0.75 + min(junction.gamma, 4) / 2))


def seconds_for(junction: Junction, size: Size, steps: float | None = None) -> float:
    """The current and dI/dV on one server core. The work around the steps adds about half as much again."""
    passes = 20 + 1.3 * (steps or usual_steps(junction))
    if size.goal < SINGLE_PRECISION_GOAL:
        passes *= 2
    return float(
        0.005 * _tiles(junction, size.cutoff) ** 2 + passes * size.rows * _row_seconds(junction, size.cutoff)
    )


def spectrum_seconds(junction: Junction, size: Size) -> float:
    """Bi-Lanczos takes more steps as the side bands widen the spectrum."""
    steps = (250 + 15 * size.cutoff * junction.has_phonon * junction.omega_b) * (2 if junction.field else 1)
    return 0.03 + 6 * steps * size.rows * _row_seconds(junction, size.cutoff)


def seconds_allowed(tolerance: float) -> float:
    """The most that one point may take: 20 s at 2%."""
    return float(np.clip(0.4 / tolerance, 3, 120))


def bytes_allowed(tolerance: float) -> float:
    """The most that one point's arrays may take, if the memory limit allows it."""
    return _USUAL_BYTES * max(_FINE_TOLERANCE / tolerance, 1)


def usual_sites(junction: Junction) -> int:
    """Enough for about 1% outside blockade: a Fermi edge takes poles in proportion to log(D/T)."""
    temperature = max(junction.lowest_temperature, _COLDEST)
    edge = math.log(max(junction.half_bandwidth / (25 * temperature), 0.5))
    second_edge = math.log1p(abs(junction.drive) / (2 * temperature))
    return max(6, round(5 + 0.7 * edge + 0.55 * second_edge))


def first_cutoff(junction: Junction) -> int:
    """The lowest of `CUTOFFS` that holds the bulk of one electron's Franck-Condon factors."""
    coupling = junction.g / junction.omega_b
    return next((cutoff for cutoff in CUTOFFS[:-1] if cutoff >= coupling**2 + 1.5 * coupling), CUTOFFS[-2])


def typical_seconds(junction: Junction, tolerance: float, spectra: bool) -> float:
    """What the adaptive quality usually needs, which is far less than it may take.

    The numbers are rough fits to the times of `benchmarks/polaron.py`.
    """
    coldness = junction.gamma / max(junction.temperature, abs(junction.bias) / 4, _COLDEST)
    rows = int(_USUAL_ROWS * np.clip(coldness / _USUAL_COLDNESS, 1, _MOST_COLD_ROWS) ** 2)
    phonons = min(abs(junction.bias) / 4 + junction.temperature, 20 * junction.omega_b) / junction.omega_b
    cutoff = first_cutoff(junction)
    probe = Size(8, _PROBE_ROWS, min(cutoff + 4 + int(6 * phonons), CUTOFFS[-1]))
    first_look = seconds_for(junction, Size(8, _FIRST_LOOK_ROWS, cutoff)) + seconds_for(junction, probe)
    refinement = seconds_for(junction, Size(8, rows, cutoff)) * (0.02 / tolerance) ** 1.5
    seconds = min(first_look + refinement, seconds_allowed(tolerance))
    return seconds + min(_SPECTRA_COST * seconds, seconds_allowed(tolerance) / 2) if spectra else seconds
