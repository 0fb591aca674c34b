"""The polaron back end: one solve of fixed size, or the adaptive quality's refinement; then the spectra."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from amea import transport
from amea.backend.interface import Answer, Request
from amea.backend.model import Accuracy
from amea.polaron import budget, spectrum
from amea.polaron.adaptive import Refinement
from amea.polaron.budget import Size
from amea.polaron.estimate import Estimate
from amea.polaron.evaluation import STEADY_GOAL, is_particle_hole_symmetric, molecule_of
from amea.polaron.steady import SteadyState
from amea.polaron.trials import Trials
from amea.scales import error_scales

_LANCZOS = 2e-3


def _answer(trials: Trials, size: Size, values: np.ndarray, distribution: np.ndarray, cutoff: int) -> Answer:
    """These numbers, with the diagnostics of the solve at `size`."""
    evaluation = trials[size]
    current, conductance, number, up, down, double = values.tolist()
    measures = {
        "residual": evaluation.residual,
        "lanczos_error": evaluation.green_residual * (not evaluation.converged),
        "top_phonon_weight": float(abs(distribution[-1])),
        "bath_sites": size.sites,
        "rows": size.rows,
    }
    return replace(
        Answer.failure(trials.request),
        bath=trials.bath(size.sites)[0],
        cutoff=cutoff,
        current=current,
        conductance=conductance,
        occupations=(up, down, double),
        phonon_number=number,
        phonon_distribution=distribution,
        converged=evaluation.converged,
        measures=measures,
    )


def _with_errors(trials: Trials, found: Estimate, tolerance: float) -> Answer:
    plan, junction = found.plan, trials.junction
    answer = _answer(trials, plan.ladder[-1], found.values, found.phonon_distribution, plan.shown)
    scales = error_scales(junction, *found.values[:3])
    parts = found.parts | {"cutoff": found.parts["cutoff"] + found.parts["mixed"] + found.parts["fixed"]}
    shares = {
        f"{name}_error": float(np.max((parts[name] / scales)[:2])) for name in ("rows", "cutoff", "bath")
    }
    # Two solves that agree this closely may do so by chance.
    least = max(min(tolerance / 4, 0.01), 3 * trials.window.error) * np.abs(found.values[:3])
    errors = np.maximum(found.errors, least) * [1, 1, junction.has_phonon]
    # A negative probability is an error of at least its size.
    errors[2] = max(errors[2], -found.values[2], -np.minimum(found.phonon_distribution, 0).sum())
    return replace(
        answer,
        phonon_number=max(answer.phonon_number, 0.0),
        errors=tuple(errors.tolist()),
        converged=answer.converged and bool(np.isfinite(errors).all()),
        measures=answer.measures | shares,
    )


def _spectrum_size(trials: Trials, found: Estimate, tolerance: float) -> Size:
    """Bi-Lanczos takes far more products than the current does, so it gets a space of its own."""
    plan, junction = found.plan, trials.junction
    allowed = budget.seconds_allowed(tolerance) / 4
    weights = np.abs(found.phonon_distribution)
    occupied = int(np.searchsorted(np.cumsum(weights), (1 - min(tolerance, 0.1) / 2) * weights.sum()))
    cutoff = min(max(plan.working, occupied + plan.working // 2) | 3, plan.shown)
    if trials.request.cutoff is not None:
        cutoff = plan.shown

    def fits(size: Size) -> bool:
        in_time = budget.spectrum_seconds(junction, size) <= allowed
        return in_time and trials.has_room(1.5 * budget.bytes_for(junction, size))

    sizes = [Size(plan.sites, plan.rows(rung), cutoff) for rung in range(plan.rung, 0, -1)]
    sizes += [Size(plan.coarse, plan.rows(rung), cutoff) for rung in (1, 0)]
    return next(filter(fits, sizes), sizes[-1])


def _with_spectra(trials: Trials, answer: Answer, size: Size) -> Answer:
    request, junction, omega = trials.request, trials.junction, trials.request.omega
    hierarchy, start = trials.hierarchy(size), trials.share
    steady = SteadyState(hierarchy, molecule_of(junction, size.cutoff), STEADY_GOAL, trials.tick)
    steady.release()
    accuracy = Accuracy(residual=STEADY_GOAL, lanczos=_LANCZOS, window=transport.window_reach(junction))
    spins = 2 if junction.field else 1
    runs = 1 if is_particle_hole_symmetric(junction) else spins
    fractions: list = []

    def tick(done: float) -> None:
        request.progress("Green's function", start + (1 - start) * (len(fractions) + max(done, 0)) / runs)

    for spin in range(runs):
        molecule = molecule_of(junction, size.cutoff, spin)
        fractions.append(
            spectrum.green_function(hierarchy, molecule, steady.state, spin, omega, accuracy, tick)
        )

    def self_energies(grid: np.ndarray) -> np.ndarray:
        greens = [fraction(grid) for fraction in fractions]
        if runs < spins:
            retarded, keldysh = fractions[0](-grid)
            greens.append((-retarded.conj(), -keldysh))
        levels = junction.level + junction.zeeman_shifts
        return np.array(
            [spectrum.self_energies(hierarchy, levels[spin], grid, greens[spin]) for spin in range(spins)]
        )

    grid, measure = transport.quadrature(junction)
    shifted = self_energies(grid)[:, 0] + junction.zeeman_shifts[:spins, None]
    green = transport.green(junction, grid, shifted).mean(axis=0)
    # The spectrum's own I/φ, or its G at zero bias, tells how well it matches the refined numbers.
    own, refined = (
        (transport.current(junction, green), answer.current)
        if junction.bias
        else (transport.conductance(junction, green), answer.conductance)
    )
    error = max(fraction.error for fraction in fractions)
    measures = {
        "lanczos_error": error,
        "residual": max(steady.residual, answer.measures["residual"]),
        "sum_rule_error": abs(float(-green.imag @ measure / np.pi) - 1),
        "spectrum_error": abs(own - refined) / (abs(refined) + 1e-300),
    }
    return replace(
        answer,
        self_energies=self_energies(omega),
        converged=accuracy.accepts(steady.residual, error),
        measures=answer.measures | measures,
    )


def solve(request: Request) -> Answer:
    trials, method = Trials(request), request.method
    if method.tolerance is None:
        size = Size(method.bath_sites, method.kept_rows, request.cutoff or 0)
        answer = _answer(trials, size, trials[size].values, trials[size].phonon_distribution, size.cutoff)
    else:
        found = Refinement(trials, method.tolerance).run()
        answer = _with_errors(trials, found, method.tolerance)
        size = (
            _spectrum_size(trials, found, method.tolerance) if len(request.omega) else found.plan.ladder[-1]
        )
    if len(request.omega) and answer.converged:
        answer = _with_spectra(trials, answer, size)
    return replace(answer, measures=answer.measures | {"short_of_memory": trials.short_of_memory})
