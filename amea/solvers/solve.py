"""`solve`: one junction, checked before and after."""

from __future__ import annotations

import dataclasses
import warnings
from typing import TYPE_CHECKING

import numpy as np

from amea.errors import AccuracyWarning, InputError
from amea.model import leads
from amea.model.junction import Junction
from amea.model.method import CUTOFF_TOLERANCE, Method
from amea.model.parameters import POLARON_ONLY
from amea.results import Result
from amea.solvers import resources

if TYPE_CHECKING:
    from amea.bath.of_junction import FitStore
    from amea.solvers.point import Progress


MOST_CI_SITES = 8


def solve(
    junction: Junction,
    method: Method | None = None,
    *,
    progress: Progress | None = None,
    fits: FitStore | None = None,
    memory_limit: int | None = None,
    warn: bool = True,
) -> Result:
    """The steady state of a junction: its current, dI/dV, occupations and spectra.

    `junction` is the physics and `method` the approximations. The default method is the `live` quality,
    which has no error bars; `Method.preset("adaptive")` has them.
    `progress(stage, fraction)` is called often, and may raise an exception to cancel the solve.
    `fits` is a mapping that keeps bath fits between processes.
    `memory_limit` is in bytes, and defaults to what the machine has.
    With `warn`, each of the result's warnings is also issued as an `AccuracyWarning`.

    Returns a `Result`. A request that is invalid or too large raises `InputError`. A solve that fails
    numerically does not raise: its result has `converged` false, and its numbers must not be used.

    >>> import amea
    >>> junction = amea.Junction(U=2, g=0.3, gamma=1, temperature=0.5)
    >>> result = amea.solve(junction, amea.Method.preset("adaptive", spectra=False))
    >>> print(f"{result.conductance:.2f}", result.conductance_error < 0.02 * result.conductance)
    0.65 True
    """
    method = check_request(junction, method)
    resources.check_memory(junction, method, memory_limit)
    result = _solved(junction, method, fits, progress or (lambda stage, fraction: None), memory_limit)
    for text in (*leads.band_notes(junction), *result.warnings) if warn else ():
        warnings.warn(text, AccuracyWarning, stacklevel=2)
    return result


def _solved(
    junction: Junction, method: Method, fits: FitStore | None, progress: Progress, memory_limit: int | None
) -> Result:
    if method.mode == "nrg":
        from amea.solvers import tip  # SciPy's filters are slow to import

        return tip.solve(junction, method, progress)
    from amea.solvers.point import solve_point  # Numba takes a second to import

    if method.phonon_cutoff != "auto":
        return solve_point(junction, method, method.phonon_cutoff, fits, progress, memory_limit)
    if method.is_adaptive:
        return solve_point(junction, method, None, fits, progress, memory_limit)
    return _settle_cutoff(junction, method, fits, progress, memory_limit)


def check_request(junction: object, method: object) -> Method:
    """The method, or its default; raises `InputError` if either argument is something else."""
    if not isinstance(junction, Junction):
        raise InputError(f"junction must be an amea.Junction, got {type(junction).__name__}")
    if not isinstance(method, Method | None):
        raise InputError(f"method must be an amea.Method, such as Method.preset('live'), got {method!r:.40}")
    method = method or Method()
    leads.check_tables(junction)
    if method.noise and not method.is_adaptive:
        raise InputError(f"the {method.quality} quality gives no noise; use the adaptive quality")
    if method.fit_cost != "residues" and not leads.are_proportional(junction):
        name = "bands_follow_bias" if junction.bands_follow_bias else "a left_band unlike the right_band"
        raise InputError(f"the {method.quality} quality cannot treat {name}; use the adaptive quality")
    if method.has_error_bars:
        _check_own_sizes(method)
    if method.mode == "nrg":
        if junction.phonon_damping:
            damping = junction.shown("phonon_damping")
            raise InputError(
                f"the nrg quality cannot treat phonon_damping = {damping}; use the adaptive quality"
            )
        return method
    if method.is_polaron:
        if method.backend != "ci":
            raise InputError(f"backend {method.backend!r} has no polaron basis")
        if junction.temperature_difference and method.fit_cost != "residues":
            raise InputError(
                f"the {method.quality} quality's bath cannot treat temperature_difference = "
                f"{junction.temperature_difference:g}; use the adaptive quality"
            )
        return method
    for name in POLARON_ONLY:
        if value := getattr(junction, name):
            raise InputError(
                f"the {method.quality} quality in the {method.phonon_basis} basis cannot treat {name} = "
                f"{value:g}; use the adaptive quality"
            )
    if method.rows or method.fit_cost == "residues":
        name = "rows" if method.rows else "fit_cost 'residues'"
        raise InputError(f"{name} needs the polaron basis, got the {method.phonon_basis} basis")
    if method.bath_sites > MOST_CI_SITES:
        raise InputError(
            f"bath_sites must be a whole number from 2 to {MOST_CI_SITES} outside the polaron basis, "
            f"got {method.bath_sites}"
        )
    whole = resources.fermion_states(method.bath_sites, 1, method.green_pairs)
    if method.backend == "exact" and 0 < method.green_states < whole:
        raise InputError(f"green_states must be 0 with backend 'exact', got {method.green_states}")
    return method


def _check_own_sizes(method: Method) -> None:
    """Error bars hold for a quality's own settings. Only `adaptive` takes a tolerance and a cutoff."""
    own = Method.preset(method.quality)
    free = ("spectra", "noise", "tolerance", "phonon_cutoff") if method.is_adaptive else ("spectra",)
    for name, value in vars(method).items():
        if name not in free and value != getattr(own, name):
            raise InputError(
                f"the {method.quality} quality chooses its own {name}, and cannot take {value!r}"
            )


def _movement(before: Result, after: Result) -> float:
    """The relative change of dI/dV or of the current, or a third of that of A as a whole."""
    floor = 1e-3 * after.junction.coupling_factor
    spectrum = np.trapezoid(np.abs(after.spectral_function - before.spectral_function), after.omega)
    return max(
        abs(after.conductance - before.conductance) / max(abs(after.conductance), floor),
        abs(after.current - before.current) / max(abs(after.current), floor),
        float(spectrum) / 3,
    )


def _settle_cutoff(
    junction: Junction, method: Method, fits: FitStore | None, progress: Progress, memory_limit: int | None
) -> Result:
    from amea.solvers.point import solve_point

    first, *later = resources.auto_cutoffs(junction, method, memory_limit)
    best = solve_point(junction, method, first, fits, progress)
    seconds, change, failures = best.seconds, 1.0 if junction.has_phonon else 0.0, 0
    for cutoff in later:
        result = solve_point(junction, method, cutoff, fits, progress)
        seconds += result.seconds
        if not result.converged:
            if (failures := failures + 1) == 2:
                break
            continue
        best, change = result, _movement(best, result) if best.converged else 1.0
        if change < CUTOFF_TOLERANCE and best.diagnostics.top_phonon_weight < CUTOFF_TOLERANCE:
            break
    diagnostics = dataclasses.replace(best.diagnostics, cutoff_change=change)
    return dataclasses.replace(best, diagnostics=diagnostics, seconds=seconds)


def _warm_polaron() -> None:
    method = Method(phonon_basis="polaron", fit_cost="residues", bath_sites=2, rows=100, phonon_cutoff=1)
    solve(Junction(bias=1, temperature=1), method, warn=False)


def _warm_ci() -> None:
    for cutoff in (1, 2):  # double and single precision
        solve(Junction(bias=1, detuning=0.1), Method(bath_sites=2, phonon_cutoff=cutoff), warn=False)


WARM_UPS = (_warm_ci, _warm_polaron)
"""The parts of `warm_up`, longest first. They share few kernels, so two processes can compile at once."""


def warm_up() -> None:
    """Compile the kernels, or load them from Numba's cache, so that the next solve does not wait.

    It takes no arguments and returns nothing. Compiling takes a minute or two, once after installing.

    >>> import amea
    >>> amea.warm_up()
    """
    for part in WARM_UPS:
        part()
