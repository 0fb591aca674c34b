"""Makes a result of a back end's answer."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

import numpy as np

from amea.bath.of_junction import FitStore, fit_quality
from amea.data import spectra
from amea.data.diagnostics import Diagnostics
from amea.model import leads
from amea.model.junction import Junction
from amea.model.method import Method
from amea.model.scales import kondo_temperature, thermal_number
from amea.model.symmetry import spins_differ
from amea.results import Result
from amea.solvers import transport
from amea.solvers.backend.interface import Answer, BackEnd, Progress, Request
from amea.solvers.machine import one_blas_thread

_UNMEASURED = ("residual", "lanczos_error", "top_phonon_weight", "spin_asymmetry", "sum_rule_error")


def unsolved(junction: Junction, method: Method) -> Result:
    """What a solve gives where the junction is beyond reach. It needs no kernel."""
    cutoff = None if method.phonon_cutoff == "auto" else method.phonon_cutoff
    return solve_with(Answer.failure, junction, method, cutoff, None, lambda *_: None)


def solve_with(
    back_end: BackEnd,
    junction: Junction,
    method: Method,
    cutoff: int | None,
    fits: FitStore | None,
    progress: Progress,
    memory_limit: int | None = None,
) -> Result:
    began = time.perf_counter()
    omega = transport.display_grid(junction) if method.spectra or not method.is_polaron else np.zeros(0)
    request = Request(junction, method, cutoff, omega, fits, progress, memory_limit)
    # A diverging solve is reported through its diagnostics.
    with np.errstate(all="ignore"), one_blas_thread():
        result = _collect(request, back_end(request), began)
    return _finite(result)


def _finite(result: Result) -> Result:
    """A result with NaN or infinity in it is unconverged, and gets zeros there; its diagnostics get ones."""

    def repairs(item: Result | Diagnostics, filler: float) -> dict[str, Any]:
        numbers = {name: value for name, value in vars(item).items() if isinstance(value, float | np.ndarray)}
        broken = {name: value for name, value in numbers.items() if not np.all(np.isfinite(value))}
        return {name: np.where(np.isfinite(value), value, filler)[()] for name, value in broken.items()}

    values, measures = repairs(result, 0.0), repairs(result.diagnostics, 1.0)
    if not values and not measures:
        return result
    return replace(result, **values, diagnostics=replace(result.diagnostics, converged=False, **measures))


def spin_mean(
    junction: Junction, omega: np.ndarray, self_energies: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The Σ^R and Im Σ^K that give the mean of both spins' G^R and G^K."""
    retarded, keldysh = self_energies[:, 0], self_energies[:, 1].real
    if len(retarded) == 1:
        return retarded[0], keldysh[0].copy()
    greens = transport.green(junction, omega, retarded + junction.zeeman_shifts[:, None])
    mean, leads_part = greens.mean(axis=0), leads.im_keldysh_hybridization(junction, omega)
    mean_keldysh = np.mean(np.abs(greens) ** 2 * (leads_part + keldysh), axis=0)
    return spectra.spin_mean(junction, omega, retarded), mean_keldysh / np.abs(mean) ** 2 - leads_part


def _collect(request: Request, answer: Answer, began: float) -> Result:
    junction, omega = request.junction, request.omega
    number, distribution = answer.phonon_number, answer.phonon_distribution
    measures: dict[str, Any] = dict.fromkeys(_UNMEASURED, 0.0) | answer.measures
    if not junction.has_phonon:
        number, measures["top_phonon_weight"] = thermal_number(junction.omega_b, junction.temperature), 0.0
        distribution = (number / (1 + number)) ** np.arange(answer.cutoff + 1) / (1 + number)
    self_energy, keldysh = spin_mean(junction, omega, answer.self_energies)
    damping = answer.self_energies[:, 0].imag
    empty, filled = answer.bath.parts(omega)
    chi, fit_error, resolution = fit_quality(junction, answer.bath)
    up, down, double = map(float, answer.occupations)
    diagnostics = Diagnostics(
        converged=answer.converged,
        fit_chi=chi,
        fit_error=fit_error,
        causality_violation=float(damping.max(initial=0) / (junction.gamma + np.abs(damping).max(initial=0))),
        bath_resolution=resolution,
        kondo_temperature=kondo_temperature(junction),
        **measures,
    )
    errors: dict[str, Any] = {f"{name}_error": error for name, error in answer.errors.items()}
    return Result(
        junction=junction,
        method=request.method,
        phonon_cutoff=answer.cutoff,
        current=answer.current,
        conductance=answer.conductance,
        occupation=up + down,
        double_occupancy=double,
        magnetisation=up - down if spins_differ(junction) else 0.0,
        phonon_number=number,
        phonon_distribution=distribution,
        omega=omega,
        self_energy=self_energy,
        spin_self_energy=answer.self_energies[:, 0].copy() if spins_differ(junction) else None,
        im_keldysh_self_energy=keldysh,
        fitted_im_hybridization=-(empty + filled),
        fitted_im_keldysh_hybridization=2 * (filled - empty),
        diagnostics=diagnostics,
        seconds=time.perf_counter() - began,
        **errors,
        **answer.further,
    )
