"""What a polaron solve costs. Times are a formula and not a clock, so that every machine refines alike."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from amea.model.junction import Junction
from amea.model.method import seconds_allowed
from amea.model.symmetry import is_particle_hole_symmetric, spin_count, spins_differ

CUTOFFS = (3, 7, 11, 15, 23, 31, 43, 59)  # each fills whole tiles
MOST_SITES = 24
KRYLOV_BYTES, GUESS_BYTES = 100e6, 60e6
ROUGH_GOAL = 2e-3  # the usual residual of the solves for G, whose errors enter it squared
SINGLE_PRECISION_GOAL = 2e-5  # a lower residual takes double precision
_COLDEST = 0.003  # below this T, further sites are added only if the baths disagree
_USUAL_BYTES = 800e6  # beside the process itself, which leaves a worker under 1 GB
_FINE_TOLERANCE = 0.01  # below it a point may take more memory than that
USUAL_TOLERANCE = 0.02

# Memory, counted from the arrays.
_VECTORS, _DAMPING_VECTORS, _FIELD_FACTOR = 10, 7, 1.3  # held at once; a field unfolds the steady state
_INNER_SHARE = 0.3  # of the rows, in a large space without damping
_TILE_BYTES, _LINK_BYTES = 128, 300  # of a tile in single precision, and of one row's links

# Time, fitted to measured solves.
_GATHER_NANOSECONDS, _DISPLACE_NANOSECONDS = 50, 12  # for a tile, and for a product of two
_HEAD_SECONDS, _SPECTRUM_SETUP_SECONDS = 0.005, 0.03  # the first for each tile
_STEADY_STEPS, _STEPS_PER_POLE = 15, 11  # of GMRES, at Γ = 0.5
_STEPS_AT_NO_GAMMA, _WIDEST_GAMMA = 0.75, 4  # as a share of those; they grow with Γ up to the second
_FEWEST_POLES, _POLES_PER_E, _COLDEST_WINDOW = 3, 1.5, 0.002  # a rough form of `window.usual_poles`
_MIRROR_SAVING = 1.5  # poles that are mirror images share a solve
_SETUP_PASSES, _PASSES_PER_STEP = 20, 1.3
_LANCZOS_STEPS, _STEPS_PER_ENERGY, _PASSES_PER_LANCZOS_STEP = 250, 15, 6

# Where a refinement starts.
_FEWEST_SITES, _BASE_SITES = 6, 5
_SITES_PER_EDGE, _SITES_PER_SECOND_EDGE = 0.7, 0.55  # for each factor of e in D/T, and in φ/T
_SMOOTH_EDGE = 25  # D/T, at which `_BASE_SITES` suffice
_FRANCK_CONDON_WIDTHS = 1.5  # standard deviations above the mean number of phonons that a jump excites

# For `typical_seconds`: all the rows of a point's solves. Above some Γ/T they grow as its square.
_FIRST_LOOK_ROWS, _PROBE_ROWS, _USUAL_ROWS = 8000, 800, 20_000
_USUAL_COLDNESS, _MOST_COLD_ROWS = 8, 6
_SPECTRA_COST = 3  # times that of the current
_TYPICAL_SITES = 8
_STATES_PER_PHONON, _MOST_PHONONS = 6, 20  # that the probe adds, where bias and T excite the phonon
_FINENESS_POWER = 1.5  # of 1/tolerance, with which the refinement's time grows


class Size(NamedTuple):
    """All that one solve leaves to choose.

    `poles` are the window's, and `goal` is the residual of the iterations. A phonon that hardly relaxes can
    be `held` by `rates.Thermostat`. A `pushed` solve tells what that, and the other added rates, may err by.
    """

    sites: int
    rows: int
    cutoff: int
    poles: int = 0
    goal: float = ROUGH_GOAL
    held: bool = False
    pushed: bool = False


def tiles(junction: Junction, cutoff: int) -> int:
    """Along one side of a row's phonon matrix."""
    return cutoff // 4 + 1 if junction.has_phonon else 1


def bytes_for(junction: Junction, size: Size) -> float:
    vectors = _VECTORS * (_FIELD_FACTOR if spins_differ(junction) else 1)
    if junction.phonon_damping:
        vectors += _DAMPING_VECTORS
    if size.goal < SINGLE_PRECISION_GOAL:
        vectors *= 2
    row = vectors * _TILE_BYTES * tiles(junction, size.cutoff) ** 2 + _LINK_BYTES
    return KRYLOV_BYTES + min(guess_bytes(junction, size), GUESS_BYTES) + size.rows * row


def guess_bytes(junction: Junction, size: Size) -> float:
    """What a solve leaves for the next: the inner rows of the state, its response, and two vectors a pole."""
    poles = size.poles / (_MIRROR_SAVING if is_particle_hole_symmetric(junction) else 1)
    vectors = 2 * (1 + poles) * spin_count(junction)
    rows = size.rows * (1 if junction.phonon_damping else _INNER_SHARE)
    return vectors * rows * _TILE_BYTES * tiles(junction, size.cutoff) ** 2


def _row_seconds(junction: Junction, cutoff: int) -> float:
    """One pass over one row: gathering grows with the matrix, and X with its side cubed."""
    side = tiles(junction, cutoff)
    nanoseconds = _GATHER_NANOSECONDS * side**2 + _DISPLACE_NANOSECONDS * side**3
    return 1e-9 * nanoseconds * (2 if junction.phonon_damping else 1)


def usual_steps(junction: Junction) -> float:
    """The GMRES steps of one solve, until one has been counted."""
    sharpness = abs(junction.bias) / max(junction.temperature, _COLDEST_WINDOW)
    poles = _FEWEST_POLES + _POLES_PER_E * np.log1p(sharpness)
    if is_particle_hole_symmetric(junction):
        poles /= _MIRROR_SAVING
    steps = _STEADY_STEPS + _STEPS_PER_POLE * poles * spin_count(junction)
    return float(steps * (_STEPS_AT_NO_GAMMA + min(junction.gamma, _WIDEST_GAMMA) / 2))


def seconds_for(junction: Junction, size: Size, steps: float | None = None) -> float:
    """The current and dI/dV on one server core. The work around the steps adds about half as much again."""
    passes = _SETUP_PASSES + _PASSES_PER_STEP * (steps or usual_steps(junction))
    if size.goal < SINGLE_PRECISION_GOAL:
        passes *= 2
    head = _HEAD_SECONDS * tiles(junction, size.cutoff) ** 2
    return float(head + passes * size.rows * _row_seconds(junction, size.cutoff))


def spectrum_seconds(junction: Junction, size: Size) -> float:
    """Bi-Lanczos takes more steps as the side bands widen the spectrum."""
    side_bands = _STEPS_PER_ENERGY * size.cutoff * junction.omega_b if junction.has_phonon else 0.0
    passes = _PASSES_PER_LANCZOS_STEP * ((_LANCZOS_STEPS + side_bands) * spin_count(junction))
    return _SPECTRUM_SETUP_SECONDS + passes * size.rows * _row_seconds(junction, size.cutoff)


def bytes_allowed(tolerance: float) -> float:
    """The most that one point's arrays may take, if the memory limit allows it."""
    return _USUAL_BYTES * max(_FINE_TOLERANCE / tolerance, 1)


def usual_sites(junction: Junction) -> int:
    """Enough for about 1% outside blockade: a Fermi edge takes poles in proportion to log(D/T)."""
    temperature = max(junction.lowest_temperature, _COLDEST)
    edge = math.log(max(junction.half_bandwidth / (_SMOOTH_EDGE * temperature), 0.5))
    second_edge = math.log1p(abs(junction.drive) / (2 * temperature))
    sites = _BASE_SITES + _SITES_PER_EDGE * edge + _SITES_PER_SECOND_EDGE * second_edge
    return max(_FEWEST_SITES, round(sites))


def counted_sites(junction: Junction) -> int:
    """Those of a bath for each lead, together. Each has one Fermi edge, whose shape a small bias feels."""
    each = usual_sites(junction.replace(bias=0)) - (abs(junction.bias) > junction.gamma)
    return min(2 * each, MOST_SITES - 4)


def first_cutoff(junction: Junction) -> int:
    """The lowest of `CUTOFFS` that holds the bulk of one electron's Franck-Condon factors."""
    coupling = junction.g / junction.omega_b
    bulk = coupling**2 + _FRANCK_CONDON_WIDTHS * coupling
    return next((cutoff for cutoff in CUTOFFS[:-1] if cutoff >= bulk), CUTOFFS[-2])


@lru_cache(maxsize=2048)  # a page asks for each of its waiting points at every update
def typical_seconds(junction: Junction, tolerance: float, spectra: bool) -> float:
    """What the adaptive quality usually needs, which is far less than it may take.

    The numbers are rough fits to the times of `benchmarks/polaron.py`.
    """
    coldness = junction.gamma / max(junction.temperature, abs(junction.bias) / 4, _COLDEST)
    rows = int(_USUAL_ROWS * np.clip(coldness / _USUAL_COLDNESS, 1, _MOST_COLD_ROWS) ** 2)
    warmth = min(abs(junction.bias) / 4 + junction.temperature, _MOST_PHONONS * junction.omega_b)
    cutoff = first_cutoff(junction)
    probed = min(cutoff + 4 + int(_STATES_PER_PHONON * (warmth / junction.omega_b)), CUTOFFS[-1])
    first_look = seconds_for(junction, Size(_TYPICAL_SITES, _FIRST_LOOK_ROWS, cutoff))
    first_look += seconds_for(junction, Size(_TYPICAL_SITES, _PROBE_ROWS, probed))
    fineness = (USUAL_TOLERANCE / tolerance) ** _FINENESS_POWER
    refinement = seconds_for(junction, Size(_TYPICAL_SITES, rows, cutoff)) * fineness
    seconds = min(first_look + refinement, seconds_allowed(tolerance))
    return seconds + min(_SPECTRA_COST * seconds, seconds_allowed(tolerance) / 2) if spectra else seconds
