"""What a solve will cost, known before it starts."""

from __future__ import annotations

from functools import cache
from math import comb

from amea.errors import InputError
from amea.model.junction import Junction
from amea.model.leads import are_proportional
from amea.model.method import Method, is_hopeless
from amea.model.symmetry import is_particle_hole_symmetric, spin_count, spins_differ
from amea.solvers.machine import usable_memory
from amea.solvers.polaron import budget

AUTO_CUTOFFS = (3, 5, 7, 9, 12, 15, 19, 24)
_PROCESS_BYTES = 300e6  # Python, the libraries and the compiled kernels
_SHARED_BYTES = 50e6  # of those, what the polaron basis counts among its own arrays too
_COUNTING_FACTOR = 4  # for a bath for each lead
_NRG_BYTES, _NRG_SECONDS, _NRG_FIELD_FACTOR = 150e6, 14, 3.3


@cache
def fermion_states(bath_sites: int, added: int, most_pairs: int) -> int:
    """The size of a CI sector: the steady state's, or with `added` = 1 the Green's function's."""
    sites = bath_sites + 1
    return sum(
        comb(sites, first + added) * comb(sites, first) * comb(sites, second) ** 2
        for first in range(most_pairs + 1)
        for second in range(most_pairs + 1 - first)
    )


def _sizes(junction: Junction, method: Method) -> tuple[int, int, int]:
    """Fermion states of both sectors, and phonon states; "auto" counts as its second cutoff."""
    cutoff = AUTO_CUTOFFS[1] if method.phonon_cutoff == "auto" else method.phonon_cutoff
    return (
        fermion_states(method.bath_sites, 0, method.ci_order),
        min(fermion_states(method.bath_sites, 1, method.green_pairs), method.green_states or 1 << 62),
        (cutoff + 1) ** 2 if junction.has_phonon else 1,
    )


def _polaron_size(junction: Junction, method: Method) -> budget.Size:
    """For the adaptive quality, the least that it needs."""
    cutoff = AUTO_CUTOFFS[1] if method.phonon_cutoff == "auto" else method.phonon_cutoff
    return budget.Size(method.bath_sites, 300 if method.is_adaptive else method.kept_rows, cutoff)


def polaron_bytes(limit_bytes: int | None) -> float:
    """What the memory limit leaves for the adaptive quality's arrays."""
    return _limit(limit_bytes) - _PROCESS_BYTES + _SHARED_BYTES


def estimate_bytes(junction: Junction, method: Method) -> int:
    """Peak memory of the process, allowing for the retry in double precision.

    The adaptive quality stays within any limit above this.
    """
    if is_hopeless(junction, method):
        return 0  # nothing is solved, so no limit should hide the reason
    if method.mode == "nrg":
        return int(_PROCESS_BYTES + _NRG_BYTES * spin_count(junction) ** 2)
    if method.is_polaron:
        spectra = 1.5 if method.spectra else 1
        return int(_PROCESS_BYTES + spectra * budget.bytes_for(junction, _polaron_size(junction, method)))
    steady, excited, phonons = _sizes(junction, method)
    if method.backend == "exact":
        return int(_PROCESS_BYTES + 60 * 16 * (method.bath_sites + 1) ** 2 * max(steady, excited) * phonons)
    row = 16 * (phonons + 3)
    head = (1 + 2 * (method.bath_sites + 1) ** 2) * phonons
    first = steady * (11 * row + 2000) + 1000 * head * phonons**0.5
    second = excited * (6 * row + 1500) + 2 * steady * row
    return int(_PROCESS_BYTES + max(first, second))


def estimate_seconds(junction: Junction, method: Method) -> float:
    """Time on one server core. Hard settings, such as a cold rotated basis, take ten times as long."""
    if is_hopeless(junction, method):
        return 0.01
    if method.mode == "nrg":  # once for all biases
        return _NRG_SECONDS * (_NRG_FIELD_FACTOR if spins_differ(junction) else 1)
    if method.tolerance is not None:
        counting = _COUNTING_FACTOR if method.noise or not are_proportional(junction) else 1
        return counting * budget.typical_seconds(junction, method.tolerance, method.spectra)
    if method.is_polaron:
        size = _polaron_size(junction, method)
        seconds = budget.seconds_for(junction, size) + method.spectra * budget.spectrum_seconds(
            junction, size
        )
        return seconds * (3 if method.phonon_cutoff == "auto" else 1)
    steady, excited, phonons = _sizes(junction, method)
    spins = 1 if is_particle_hole_symmetric(junction) else 2
    iterations = method.bath_sites**2 * (1 + phonons / 60)  # they grow with the width of the spectrum
    seconds = 0.03 + (0.06 * steady + 0.33 * spins * excited) * (phonons + 3) * iterations * 1e-6
    seconds *= (1.8 if junction.bias else 1) * (3 if method.phonon_cutoff == "auto" else 1)
    return seconds * (70 if method.backend == "exact" else 1) + 0.001 * method.bath_sites**3


def _limit(limit_bytes: int | None) -> int:
    return _machine_limit() if limit_bytes is None else limit_bytes


@cache
def _machine_limit() -> int:
    return int(0.8 * usable_memory())


def check_memory(junction: Junction, method: Method, limit_bytes: int | None = None) -> None:
    """Raise `InputError`, naming a parameter and its highest value that fits, if the solve does not fit."""
    limit, needed = _limit(limit_bytes), estimate_bytes(junction, method)
    if needed <= limit:
        return
    cause = f"this solve needs about {needed / 1e9:.3g} GB, above the memory limit of {limit / 1e9:.3g} GB"
    if method.has_error_bars:  # It chooses its own sizes, but for a cutoff that is given.
        if (
            method.phonon_cutoff == "auto"
            or estimate_bytes(junction, method.replace(phonon_cutoff=1)) > limit
        ):
            raise InputError(f"allow a job more memory: {cause}")
    elif method.is_polaron:
        raise InputError(
            f"lower rows ({method.kept_rows}) or phonon_cutoff ({method.phonon_cutoff}): {cause}"
        )
    lowest = {"phonon_cutoff": 1, "green_pairs": 2, "ci_order": 3, "bath_sites": 2}
    for name, floor in lowest.items():
        value = AUTO_CUTOFFS[1] if getattr(method, name) == "auto" else getattr(method, name)
        for smaller in range(value - 1, floor - 1, -1):
            if estimate_bytes(junction, method.replace(**{name: smaller})) <= limit:
                raise InputError(
                    f"{name} can be at most {smaller} here, got {getattr(method, name)}: {cause}"
                )
    raise InputError(
        f"lower bath_sites ({method.bath_sites}) and phonon_cutoff ({method.phonon_cutoff}): {cause}"
    )


def auto_cutoffs(junction: Junction, method: Method, limit_bytes: int | None = None) -> list[int]:
    """The cutoffs that "auto" may try within the memory limit."""
    return [
        cutoff
        for cutoff in (AUTO_CUTOFFS if junction.has_phonon else AUTO_CUTOFFS[:1])
        if estimate_bytes(junction, method.replace(phonon_cutoff=cutoff)) <= _limit(limit_bytes)
    ]
