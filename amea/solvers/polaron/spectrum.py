"""Σ^R and Im Σ^K on the real axis, from one Bi-Lanczos run for each spin that needs one."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from amea.model.junction import Junction
from amea.model.leads import are_proportional
from amea.model.scales import error_scales
from amea.model.symmetry import is_particle_hole_symmetric, spin_count
from amea.solvers import transport
from amea.solvers.backend.interface import Answer
from amea.solvers.backend.lanczos import ContinuedFraction, ScrambledFraction, converge, scrambled, two_sided
from amea.solvers.backend.model import Accuracy, Tick
from amea.solvers.polaron import lines
from amea.solvers.polaron.bands import bands
from amea.solvers.polaron.budget import ROUGH_GOAL, Size
from amea.solvers.polaron.evaluation import STEADY_SHARE
from amea.solvers.polaron.green import Resolvent
from amea.solvers.polaron.hierarchy import Hierarchy
from amea.solvers.polaron.liouvillian import Liouvillian
from amea.solvers.polaron.molecule import Molecule, molecule_of
from amea.solvers.polaron.spectrum_terms import Sum, Terms
from amea.solvers.polaron.steady import SteadyState
from amea.solvers.polaron.trials import Trials

_LANCZOS, _KELDYSH = 2e-3, 5  # how steady G^R must be, and G^K in units of that
_NEAR_MISS = 1.5  # times that is not worth a second run
_CHECK_HEIGHTS = 0.1, 0.3  # a direct solve is slow below the first, and blind to detail above the second
_EDGE_WIDTH, _SIDE_BAND_HEIGHT = 3, 0.25  # in T, and in ω_b


class SpectralSolve(NamedTuple):
    """One solve's [spin, Σ^R or Im Σ^K, grid], its steady state's residual, and Bi-Lanczos's error."""

    self_energies: np.ndarray
    residual: float
    error: float
    occupations: tuple[float, float, float]
    phonon_number: float


def green_function(
    hierarchy: Hierarchy,
    molecule: Molecule,
    state: np.ndarray,
    spin: int,
    omega: np.ndarray,
    accuracy: Accuracy,
    tick: Tick,
    checks: Iterable[complex] = (),
) -> ContinuedFraction:
    """G^R and Im G^K of the auxiliary system, converged on `omega`. `molecule` has `spin` first.

    It must also agree with a direct solve at each frequency of `checks`. If it does not, or if the
    recurrence nearly breaks down, a scrambled start gives it another path.
    """
    resolvent = Resolvent(
        hierarchy, molecule, hierarchy.source(state.astype(np.complex64), spin), ROUGH_GOAL, lambda: tick(0)
    )
    known = {z: resolvent(z)[0] for z in checks}
    del resolvent
    liouvillian = Liouvillian(hierarchy, hierarchy.excited, molecule)
    left = liouvillian.trace(np.complex128).ravel()
    retarded, keldysh = (hierarchy.source(state, spin, sign).ravel() for sign in (1, -1))
    products = [liouvillian.operator(np.complex128, transposed).add_product for transposed in (False, True)]
    best = ContinuedFraction(0, np.zeros((0, 5), complex), np.inf)
    for start, kind in ((two_sided, ContinuedFraction), (scrambled, ScrambledFraction)):
        recurrence = start(products[0], products[1], left, retarded, keldysh)
        found = converge(recurrence, left @ retarded, omega, accuracy, tick, known, kind)
        best = best if best.error < found.error else found
        if best.error <= _NEAR_MISS * accuracy.lanczos:
            break
    return best


def _checks(junction: Junction, steady: SteadyState) -> list[complex]:
    """Close above a Fermi edge, and above the strongest side band.

    Bi-Lanczos can rest on the side bands' smooth envelope, so the second must be low enough to see them.
    """
    weights = lines.weights(steady.molecule, steady.populations())
    peak = lines.energies(steady.molecule).flat[weights.argmax()]
    spacing = junction.omega_b if junction.has_phonon else np.inf
    edge, side_bands = np.clip(
        [_EDGE_WIDTH * junction.temperature, _SIDE_BAND_HEIGHT * spacing], *_CHECK_HEIGHTS
    )
    return [junction.mu_right + 1j * edge, peak + 1j * side_bands]


def solve_spectrum(
    junction: Junction,
    hierarchy: Hierarchy,
    size: Size,
    rates: np.ndarray | None,
    omega: np.ndarray,
    grid: np.ndarray,
    accuracy: Accuracy,
    tick: Tick,
) -> SpectralSolve:
    """Σ^R = 1/G₀ − 1/G and Im Σ^K = Im G^K/|G|² − Im Δ^K on the `grid`, all of the auxiliary system.

    G settles on `omega`.
    """
    molecule, goal = molecule_of(junction, size.cutoff), STEADY_SHARE * size.goal
    steady = SteadyState(hierarchy, molecule, goal, lambda: tick(0), rates)
    steady.release()
    checks = _checks(junction, steady)
    fractions: list[ContinuedFraction] = []
    greens = []
    for spin in range(spin_count(junction)):
        if spin and is_particle_hole_symmetric(junction):
            retarded, keldysh = fractions[0](-grid)
            greens.append((-retarded.conj(), -keldysh))
            continue
        molecule = molecule_of(junction, size.cutoff, spin)
        fractions.append(
            green_function(hierarchy, molecule, steady.state, spin, omega, accuracy, tick, checks)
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
    error = max(fraction.error for fraction in fractions)
    return SpectralSolve(
        np.array(self_energies), steady.residual, error, steady.occupations(), steady.phonon_number()
    )


def _parts(
    trials: Trials, sizes: list[Size], grid: np.ndarray, accuracy: Accuracy
) -> dict[Size, SpectralSolve]:
    request, start = trials.request, trials.share
    parts: dict[Size, SpectralSolve] = {}

    def tick(done: float) -> None:
        request.progress("Green's function", start + (1 - start) * (len(parts) + max(done, 0)) / len(sizes))

    for size in sizes:
        hierarchy, rates = trials.hierarchy(size), trials.added(size).rates
        parts[size] = solve_spectrum(
            trials.junction, hierarchy, size, rates, request.omega, grid, accuracy, tick
        )
    return parts


def with_spectra(trials: Trials, answer: Answer, terms: Terms, steadiness: float = _LANCZOS) -> Answer:
    """The answer with Σ on the request's frequencies, and with bands if the terms have doubts."""
    omega, junction = trials.request.omega, trials.junction
    accuracy = Accuracy(
        residual=STEADY_SHARE * max(ROUGH_GOAL, *(size.goal for size in terms.total)),
        lanczos=steadiness,
        keldysh=_KELDYSH * steadiness,
        window=transport.window_reach(junction),
    )
    grid, measure = transport.quadrature(junction)
    parts = _parts(trials, terms.sizes, np.concatenate([grid, omega]), accuracy)

    def summed(signs: Sum) -> np.ndarray:
        return np.sum([sign * parts[size].self_energies for size, sign in signs.items()], axis=0)

    total = summed(terms.total)
    residual, error = (
        max(getattr(parts[size], name) for size in terms.total) for name in ("residual", "error")
    )
    shifted = total[:, 0, : len(grid)] + junction.zeeman_shifts[: len(total), None]
    green = transport.green(junction, grid, shifted).mean(axis=0)
    # The spectrum's own current, or its G at zero bias, tells how well it matches the refined numbers.
    name = "current" if junction.drive else "conductance"
    refined = error_scales(junction, vars(answer))[name]
    mismatch = abs(getattr(transport, name)(junction, green) - getattr(answer, name)) / refined
    mismatch *= are_proportional(junction)  # otherwise G^R does not give the current
    missed_phonons = answer.phonon_distribution[max(size.cutoff for size in terms.total) + 1 :].sum()
    measures = {
        "lanczos_error": error,
        "residual": max(residual, answer.measures["residual"]),
        "sum_rule_error": abs(float(-green.imag @ measure / np.pi) - 1),
        "spectrum_error": max(mismatch, float(missed_phonons)),
    }
    further = {}
    if terms.doubts and answer.errors:
        changes = [(summed(change)[:, 0, len(grid) :], share) for change, share in terms.doubts if change]
        bar = answer.errors[name] / refined
        further = bands(junction, omega, total[:, 0, len(grid) :], changes, mismatch + bar)
    return replace(
        answer,
        self_energies=total[..., len(grid) :],
        converged=accuracy.accepts(residual, error),
        measures=answer.measures | measures,
        further=answer.further | further,
    )
