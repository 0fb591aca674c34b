"""Σ^R and Im Σ^K on the real axis, from one Bi-Lanczos run for each spin that needs one."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from amea.model.symmetry import is_particle_hole_symmetric
from amea.solvers import transport
from amea.solvers.backend.interface import Answer
from amea.solvers.backend.lanczos import ContinuedFraction, converge, two_sided
from amea.solvers.backend.model import Accuracy, Tick
from amea.solvers.polaron import budget
from amea.solvers.polaron.budget import Size
from amea.solvers.polaron.estimate import ROW_GROWTH, Plan
from amea.solvers.polaron.evaluation import ROUGH_GOAL, STEADY_GOAL, molecule_of
from amea.solvers.polaron.green import Resolvent
from amea.solvers.polaron.hierarchy import Hierarchy
from amea.solvers.polaron.liouvillian import Liouvillian
from amea.solvers.polaron.molecule import Molecule
from amea.solvers.polaron.steady import SteadyState
from amea.solvers.polaron.trials import Trials

_LANCZOS, _KELDYSH = 2e-3, 0.01
_FAITHFUL, _ROUGH = 0.03, 0.1  # how near the best current a space must be, for Σ and for its correction

Terms = dict[Size, int]
"""Σ is the sum of the solves of these sizes, each with its sign."""


def green_function(
    hierarchy: Hierarchy, molecule: Molecule, state: np.ndarray, spin: int, omega: np.ndarray,
    accuracy: Accuracy, tick: Tick, anchors: Iterable[complex] = (),
) -> ContinuedFraction:  # fmt: skip
    """G^R and Im G^K of the auxiliary system, converged on `omega`. `molecule` has `spin` first.

    It must also agree with a direct solve at each of the `anchors`.
    """
    resolvent = Resolvent(
        hierarchy, molecule, hierarchy.source(state.astype(np.complex64), spin), ROUGH_GOAL, lambda: tick(0)
    )
    known = {z: resolvent(z)[0] for z in anchors}
    del resolvent
    liouvillian = Liouvillian(hierarchy, hierarchy.excited, molecule)
    left = liouvillian.trace(np.complex128).ravel()
    retarded, keldysh = (hierarchy.source(state, spin, sign).ravel() for sign in (1, -1))
    products = [liouvillian.operator(np.complex128, transposed).add_product for transposed in (False, True)]
    recurrence = two_sided(products[0], products[1], left, retarded, keldysh)
    return converge(recurrence, left @ retarded, omega, accuracy, tick, known)


def affordable_terms(trials: Trials, plan: Plan, tolerance: float) -> Terms:
    """Bi-Lanczos takes far more products than the current does, so it gets spaces of its own.

    As for the current, many rows at the working cutoff get a correction from the probe, for the side bands.
    """
    junction, best = trials.junction, trials[plan.ladder[-1]].values
    watched = 0 if junction.bias else 1
    tried = [size for size in trials.done if size.cutoff == plan.working and trials[size].converged]
    tried.sort(key=lambda size: (size.rows, size.sites))

    def fits(size: Size, share: float) -> bool:
        """Within this share of the point's budget."""
        in_time = budget.spectrum_seconds(junction, size) <= share * budget.seconds_allowed(tolerance)
        return in_time and trials.has_room(1.5 * budget.bytes_for(junction, size))

    def smallest_within(error: float, sites: int = 0) -> Size:
        near = (
            size
            for size in tried
            if abs(trials[size].values[watched] - best[watched]) <= error * abs(best[watched])
        )
        return next(size for size in near if size.sites >= sites)

    first_look, faithful = tolerance == 1, smallest_within(_FAITHFUL)
    least = next(size for size in tried if size.sites >= plan.sites) if plan.working < 7 else tried[0]
    main = next((size for size in tried[::-1] if size.sites >= plan.sites and fits(size, 1 / 7)), least)
    if not first_look and faithful.rows > main.rows and fits(faithful, 1):
        main = faithful
    probe, cutoff = (
        plan.probe(plan.working) if first_look else min(smallest_within(_ROUGH), main, key=tried.index),
        plan.shown,
    )
    if trials.request.cutoff is None:
        higher = (each for each in budget.CUTOFFS[::-1] if plan.working < each <= plan.shown)
        share = 0.2 if first_look else 0.5
        cutoff = next((each for each in higher if fits(probe._replace(cutoff=each), share)), plan.working)
    if cutoff == plan.working:
        return {main: 1}
    # Where few rows will do, one solve is no dearer than three, and sharp side bands need not add up.
    alone = smallest_within(_FAITHFUL / 3, plan.sites)._replace(cutoff=cutoff)
    if not first_look and alone.rows <= ROW_GROWTH * (probe.rows + 1) and fits(alone, 0.5):
        return {alone: 1}
    return {probe._replace(cutoff=cutoff): 1} | ({} if main == probe else {probe: -1, main: 1})


def _self_energies(
    trials: Trials, size: Size, grid: np.ndarray, accuracy: Accuracy, tick: Tick
) -> tuple[np.ndarray, float, float]:
    """[spin, Σ^R or Im Σ^K, grid], the steady state's residual, and Bi-Lanczos's error.

    Σ^R = 1/G₀ − 1/G and Im Σ^K = Im G^K/|G|² − Im Δ^K, all of the auxiliary system.
    """
    junction, hierarchy, omega = trials.junction, trials.hierarchy(size), trials.request.omega
    steady = SteadyState(hierarchy, molecule_of(junction, size.cutoff), STEADY_GOAL, lambda: tick(0))
    steady.release()
    # Close above a Fermi edge, and above the side bands of one addition energy.
    peak = junction.detuning + abs(junction.effective_U) / 2 + junction.polaron_shift / 2
    anchors = [junction.mu_right + 1j * float(np.clip(3 * junction.temperature, 0.1, 0.3)), peak + 0.3j]
    fractions: list[ContinuedFraction] = []
    greens = []
    for spin in range(2 if junction.field else 1):
        if spin and is_particle_hole_symmetric(junction):
            retarded, keldysh = fractions[0](-grid)
            greens.append((-retarded.conj(), -keldysh))
            continue
        molecule = molecule_of(junction, size.cutoff, spin)
        fractions.append(
            green_function(hierarchy, molecule, steady.state, spin, omega, accuracy, tick, anchors)
        )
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
    accuracy = Accuracy(
        residual=STEADY_GOAL, lanczos=_LANCZOS, keldysh=_KELDYSH, window=transport.window_reach(junction)
    )
    grid, measure = transport.quadrature(junction)
    parts: list[tuple[np.ndarray, float, float]] = []

    def tick(done: float) -> None:
        request.progress("Green's function", start + (1 - start) * (len(parts) + max(done, 0)) / len(terms))

    for size in terms:
        # Bi-Lanczos can nearly break down. Another space gives it another path.
        for attempt in (size, size._replace(rows=size.rows * 2 // 3)):
            part = _self_energies(trials, attempt, np.concatenate([grid, request.omega]), accuracy, tick)
            if part[2] <= 3 * _LANCZOS or not request.method.is_adaptive:
                break
        parts.append(part)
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
