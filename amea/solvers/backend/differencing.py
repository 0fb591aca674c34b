"""The paper's route, which `ci` and `exact` share: whole spectra at φ ± δ, and their difference."""

from __future__ import annotations

import numpy as np

from amea.bath.of_junction import fit_junction
from amea.model.junction import Junction
from amea.solvers import transport
from amea.solvers.backend import auxiliary
from amea.solvers.backend.interface import Answer, Request

_FIT_SHARE = 0.1  # of the progress bar


def bias_steps(junction: Junction) -> tuple[float, ...]:
    """∂Σ/∂φ comes from two solves at φ ± δ, and Σ from their mean. At zero bias its term vanishes."""
    step = float(np.clip(junction.temperature / 2, 0.03, 0.1))
    return (-step, step) if junction.bias else ()


def _transport(junction: Junction, solved: list[auxiliary.SolvedModel]) -> tuple[float, float, float]:
    """I, dI/dV and ∫A."""
    omega, measure = transport.quadrature(junction)
    greens = np.array([transport.green(junction, omega, item.self_energy(omega)[0]) for item in solved])
    mean, steps = greens.mean(axis=0), bias_steps(junction)
    slope = (greens[1] - greens[0]) / (steps[1] - steps[0]) if steps else None
    return (
        transport.current(junction, mean),
        transport.conductance(junction, mean, slope),
        float(-mean.imag @ measure / np.pi),
    )


def solve(request: Request) -> Answer:
    junction, method, omega, cutoff = request.junction, request.method, request.omega, request.cutoff or 0
    fit = fit_junction(
        junction,
        method,
        bias_steps(junction),
        request.fits,
        lambda done: request.progress("bath fit", _FIT_SHARE * done),
    )
    centre = auxiliary.auxiliary_model(junction, fit.centre)
    models = [auxiliary.auxiliary_model(junction, bath) for bath in fit.neighbours] or [centre]
    space = auxiliary.truncation(junction, method, centre, cutoff)
    solved: list[auxiliary.SolvedModel] = []

    def tick(done: float) -> None:
        stage = "steady state" if done < 0.5 else "Green's function"
        request.progress(stage, _FIT_SHARE + (1 - _FIT_SHARE) * (len(solved) + done) / len(models))

    for model in models:
        neighbour = solved[-1] if solved else None
        solved.append(auxiliary.solve_model(junction, method, model, space, omega, neighbour, tick))
    solutions = [item.solution for item in solved]
    current, conductance, spectral_weight = _transport(junction, solved)
    up, down, double = np.mean([(*each.occupations, each.double_occupancy) for each in solutions], axis=0)
    phonon_state = np.mean([solution.phonon_state for solution in solutions], axis=0)
    worst = ("residual", "lanczos_error", "estimator_shift")
    return Answer(
        bath=fit.centre,
        cutoff=cutoff,
        current=current,
        conductance=conductance,
        occupations=(up, down, double),
        phonon_number=space.phonons.number(phonon_state, junction.g / junction.omega_b),
        phonon_distribution=space.phonons.distribution(phonon_state),
        self_energies=np.mean([item.self_energy(omega) for item in solved], axis=0)[None],
        converged=all(solution.converged for solution in solutions),
        measures={name: max(getattr(solution, name) for solution in solutions) for name in worst}
        | {
            "top_phonon_weight": space.phonons.top_weight(phonon_state),
            "spin_asymmetry": float(abs(up - down)),
            "sum_rule_error": abs(spectral_weight - 1),
        },
    )
