"""Σ^R and Im Σ^K on the real axis, from one Bi-Lanczos run for each spin that needs one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from amea import transport
from amea.backend.interface import Answer
from amea.backend.lanczos import ContinuedFraction, converge, two_sided
from amea.backend.model import Accuracy, Tick
from amea.polaron import budget
from amea.polaron.budget import Size
from amea.polaron.estimate import Plan
from amea.polaron.evaluation import STEADY_GOAL, is_particle_hole_symmetric, molecule_of
from amea.polaron.hierarchy import Hierarchy
from amea.polaron.liouvillian import Liouvillian
from amea.polaron.molecule import Molecule
from amea.polaron.steady import SteadyState
from amea.polaron.trials import Trials

_LANCZOS = 2e-3

Terms = dict[Size, int]
"""Σ is the sum of the solves of these sizes, each with its sign."""


def green_function(
    hierarchy: Hierarchy, molecule: Molecule, state: np.ndarray, spin: int, omega: np.ndarray,
    accuracy: Accuracy, tick: Tick,
) -> ContinuedFraction:  # fmt: skip
    """G^R and Im G^K of the auxiliary system, converged on `omega`. `molecule` has `spin` first."""
    liouvillian = Liouvillian(hierarchy, hierarchy.excited, molecule)
    left = liouvillian.trace(np.complex128).ravel()
    retarded, keldysh = (hierarchy.source(state, spin, sign).ravel() for sign in (1, -1))
    products = [liouvillian.operator(np.complex128, transposed).add_product for transposed in (False, True)]
    recurrence = two_sided(products[0], products[1], left, retarded, keldysh)
    return converge(recurrence, left @ retarded, omega, accuracy, tick)


def affordable_terms(trials: Trials, plan: Plan, tolerance: float) -> Terms:
    """Bi-Lanczos takes far more products than the current does, so it gets spaces of its own.

    As for the current, many rows at the working cutoff get a correction from the probe, for the side bands.
    """
    junction, allowed = trials.junction, budget.seconds_allowed(tolerance) / 7

    def fits(size: Size) -> bool:
        in_time = budget.spectrum_seconds(junction, size) <= allowed
        return in_time and trials.has_room(1.5 * budget.bytes_for(junction, size))

    def probe(cutoff: int) -> Size:
        return Size(plan.coarse, plan.first_rows, cutoff)

    sizes = [Size(plan.sites, plan.rows(rung), plan.working) for rung in range(plan.rung, 0, -1)]
    main, cutoff = (
        next(filter(fits, sizes), sizes[-1] if plan.working < 7 else probe(plan.working)),
        plan.shown,
    )
    if trials.request.cutoff is None:
        allowed *= 1.5 if tolerance == 1 else 3
        higher = (each for each in budget.CUTOFFS[::-1] if plan.working < each <= plan.shown)
        cutoff = next((each for each in higher if fits(probe(each))), plan.working)
    if cutoff == plan.working:
        return {main: 1}
    return {probe(cutoff): 1} | ({} if main == probe(plan.working) else {probe(plan.working): -1, main: 1})


def _self_energies(
    trials: Trials, size: Size, grid: np.ndarray, accuracy: Accuracy, tick: Tick
) -> tuple[np.ndarray, float, float]:
    """[spin, Σ^R or Im Σ^K, grid], the steady state's residual, and Bi-Lanczos's error.

    Σ^R = 1/G₀ − 1/G and Im Σ^K = Im G^K/|G|² − Im Δ^K, all of the auxiliary system.
    """
    junction, hierarchy, omega = trials.junction, trials.hierarchy(size), trials.request.omega
    steady = SteadyState(hierarchy, molecule_of(junction, size.cutoff), STEADY_GOAL, lambda: tick(0))
    steady.release()
    fractions: list[ContinuedFraction] = []
    greens = []
    for spin in range(2 if junction.field else 1):
        if spin and is_particle_hole_symmetric(junction):
            retarded, keldysh = fractions[0](-grid)
            greens.append((-retarded.conj(), -keldysh))
            continue
        molecule = molecule_of(junction, size.cutoff, spin)
        fractions.append(green_function(hierarchy, molecule, steady.state, spin, omega, accuracy, tick))
        greens.append(fractions[-1](grid))
    free, (empty, filled) = (
        grid - junction.level - hierarchy.bath.hybridization(grid),
        hierarchy.bath.parts(grid),
    )
    self_energies = [
        (free - shift - 1 / retarded, keldysh / np.abs(retarded) ** 2 - 2 * (filled - empty))
        for (retarded, keldysh), shift in zip(greens, junction.zeeman_shifts, strict=False)
    ]
    return np.array(self_energies), steady.residual, max(fraction.error for fraction in fractions)


def with_spectra(trials: Trials, answer: Answer, terms: Terms) -> Answer:
    request, junction, start = trials.request, trials.junction, trials.share
    accuracy = Accuracy(residual=STEADY_GOAL, lanczos=_LANCZOS, window=transport.window_reach(junction))
    grid, measure = transport.quadrature(junction)
    parts: list[tuple[np.ndarray, float, float]] = []

    def tick(done: float) -> None:
        request.progress("Green's function", start + (1 - start) * (len(parts) + max(done, 0)) / len(terms))

    for size in terms:
        parts.append(_self_energies(trials, size, np.concatenate([grid, request.omega]), accuracy, tick))
    total = np.sum([sign * part[0] for sign, part in zip(terms.values(), parts, strict=True)], axis=0)
    residual, error = np.max([part[1:] for part in parts], axis=0).tolist()

    shifted = total[:, 0, : len(grid)] + junction.zeeman_shifts[: len(total), None]
    green = transport.green(junction, grid, shifted).mean(axis=0)
    # The spectrum's own current, or its G at zero bias, tells how well it matches the refined numbers.
    own, refined = (
        (transport.current(junction, green), answer.current)
        if junction.bias
        else (transport.conductance(junction, green), answer.conductance)
    )
    missed_phonons = answer.phonon_distribution[max(size.cutoff for size in terms) + 1 :].sum()
    measures = {
        "lanczos_error": error,
        "residual": max(residual, answer.measures["residual"]),
        "sum_rule_error": abs(float(-green.imag @ measure / np.pi) - 1),
        "spectrum_error": max(abs(own - refined) / (abs(refined) + 1e-300), float(missed_phonons)),
    }
    return replace(
        answer,
        self_energies=total[..., len(grid) :],
        converged=accuracy.accepts(residual, error),
        measures=answer.measures | measures,
    )
