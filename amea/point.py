"""One junction at one phonon cutoff: bath fit → steady state → Green's function → transport."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from amea import auxiliary, leads, transport
from amea.diagnostics import Diagnostics
from amea.fitting import FitStore, FittedBath, fit_junction, fit_quality
from amea.junction import Junction
from amea.method import Method
from amea.results import Result
from amea.scales import kondo_temperature

Progress = Callable[[str, float], None]

_FIT_SHARE = 0.1  # of the progress bar


def bias_steps(junction: Junction) -> tuple[float, ...]:
    """∂Σ/∂φ comes from two solves at φ ± δ, and Σ from their mean. At zero bias its term vanishes."""
    step = float(np.clip(junction.temperature / 2, 0.03, 0.1))
    return (-step, step) if junction.bias else ()


def solve_point(
    junction: Junction, method: Method, cutoff: int, fits: FitStore | None, progress: Progress
) -> Result:
    began = time.perf_counter()
    steps = bias_steps(junction)
    fit = fit_junction(junction, method, steps, fits, lambda done: progress("bath fit", _FIT_SHARE * done))
    centre = auxiliary.auxiliary_model(junction, fit.centre)
    models = [auxiliary.auxiliary_model(junction, bath) for bath in fit.neighbours] or [centre]
    space = auxiliary.truncation(junction, method, centre, cutoff)
    omega = transport.display_grid(junction)

    solved: list[auxiliary.SolvedModel] = []

    def tick(done: float) -> None:
        stage = "steady state" if done < 0.5 else "Green's function"
        progress(stage, _FIT_SHARE + (1 - _FIT_SHARE) * (len(solved) + done) / len(models))

    with np.errstate(all="ignore"):  # a diverging solve is reported through its diagnostics
        for model in models:
            neighbour = solved[-1] if solved else None
            solved.append(auxiliary.solve_model(junction, method, model, space, omega, neighbour, tick))
        result = _collect(junction, method, cutoff, fit, space, solved, omega, began)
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


def _transport(junction: Junction, solved: list[auxiliary.SolvedModel]) -> tuple[float, float, float]:
    """I, dI/dV = ∫T ∂(f_R − f_L)/∂φ + ∫(∂T/∂φ)(f_R − f_L), and ∫A."""
    omega, measure = transport.quadrature(junction)
    hybridization = leads.retarded_hybridization(junction, omega)
    self_energies = [item.self_energy(omega)[0] for item in solved]
    greens = [transport.dyson(junction, hybridization, omega, self_energy) for self_energy in self_energies]
    curves = [transport.transmission(junction, hybridization, green) for green in greens]
    mean, window = np.mean(curves, axis=0), measure * transport.bias_window(junction, omega)
    conductance = mean @ (measure * transport.bias_window_slope(junction, omega))
    if steps := bias_steps(junction):
        conductance += (curves[1] - curves[0]) @ window / (steps[1] - steps[0])
    return float(mean @ window), float(conductance), float(-np.mean(greens, axis=0).imag @ measure / np.pi)


def _collect(
    junction: Junction, method: Method, cutoff: int, fit: FittedBath, space: auxiliary.Truncation,
    solved: list[auxiliary.SolvedModel], omega: np.ndarray, began: float,
) -> Result:  # fmt: skip
    solutions = [item.solution for item in solved]
    current, conductance, spectral_weight = _transport(junction, solved)
    self_energy, keldysh = np.mean([item.self_energy(omega) for item in solved], axis=0)
    up, down = np.mean([solution.occupations for solution in solutions], axis=0)
    phonon_state = np.mean([solution.phonon_state for solution in solutions], axis=0)
    if not junction.has_phonon:
        number = auxiliary.thermal_number(junction.omega_b, junction.temperature)
        distribution, top_weight = (number / (1 + number)) ** np.arange(cutoff + 1) / (1 + number), 0.0
    else:
        number = space.phonons.number(phonon_state, junction.g / junction.omega_b)
        distribution, top_weight = (
            space.phonons.distribution(phonon_state),
            space.phonons.top_weight(phonon_state),
        )
    empty, filled = fit.centre.parts(omega)
    chi, fit_error, resolution = fit_quality(junction, fit.centre)
    diagnostics = Diagnostics(
        converged=all(solution.converged for solution in solutions),
        fit_chi=chi,
        fit_error=fit_error,
        residual=max(solution.residual for solution in solutions),
        lanczos_error=max(solution.lanczos_error for solution in solutions),
        top_phonon_weight=top_weight,
        spin_asymmetry=float(abs(up - down)),
        estimator_shift=max(solution.estimator_shift for solution in solutions),
        causality_violation=float(
            max(self_energy.imag.max(), 0) / (junction.gamma + np.abs(self_energy.imag).max())
        ),
        sum_rule_error=abs(spectral_weight - 1),
        bath_resolution=resolution,
        kondo_temperature=kondo_temperature(junction),
    )
    return Result(
        junction=junction,
        method=method,
        phonon_cutoff=cutoff,
        current=current,
        conductance=conductance,
        occupation=float(up + down),
        double_occupancy=float(np.mean([solution.double_occupancy for solution in solutions])),
        phonon_number=number,
        phonon_distribution=distribution,
        omega=omega,
        self_energy=self_energy,
        im_keldysh_self_energy=keldysh.real.copy(),
        fitted_im_hybridization=-(empty + filled),
        fitted_im_keldysh_hybridization=2 * (filled - empty),
        diagnostics=diagnostics,
        seconds=time.perf_counter() - began,
    )
