"""The CI back end: reference state → steady state → Green's functions."""

from __future__ import annotations

import numpy as np

from amea.solvers.backend.lanczos import ContinuedFraction
from amea.solvers.backend.model import (
    Accuracy,
    AuxiliaryModel,
    AuxiliarySolution,
    Tick,
    Truncation,
    spin_average,
)
from amea.solvers.ci.green import green_function
from amea.solvers.ci.lindbladian import MEAN, Lindbladian, SpinOperators, Spins, spin_operators
from amea.solvers.ci.selection import green_sector
from amea.solvers.ci.space import SpinSpace, hermitian_sector
from amea.solvers.ci.steady import steady_state

HOPELESS = 0.01  # a residual above which the Green's functions are not worth their time
_PATIENCE, _HIGH_CUTOFF = 60, 9


def _density_row(operators: SpinOperators, space: SpinSpace) -> np.ndarray:
    """⟨I|n on one spin's states."""
    starts, columns, values = operators.on(space)
    row, entries = np.zeros(len(space.states), complex), slice(*starts[MEAN, :2])
    row[columns[entries]] = values[entries]
    row[0] += operators.filling
    return row


def _steady_state(
    model: AuxiliaryModel,
    truncation: Truncation,
    spins: Spins,
    accuracy: Accuracy,
    start: np.ndarray | None,
    tick: Tick,
) -> tuple[np.ndarray, float]:
    """Single precision first, since the true residual would expose its failure; then double, more damped."""
    space, phonons = hermitian_sector(model.sites, truncation.order), truncation.phonons
    # The sweeps stay stable if the damping matches what the diagonal leaves out.
    unshifted = abs(spins[0].filling + spins[1].filling - phonons.shift_occupation)
    damping = 1 + 0.35 * abs(model.U) + model.g * (0.8 + unshifted * np.sqrt(phonons.cutoff))
    attempts: list[tuple[type[np.floating], float]] = [
        (np.float32, damping),
        (np.float64, damping),
        (np.float64, 2 * damping),
    ]
    # Up to four phonon states fit one register in either precision.
    # The other two bases are too ill-conditioned for single.
    offset = phonons.shift_occupation != 0 and phonons.thermal_number is None
    single = phonons.size > 4 and offset and accuracy.residual > 1e-5
    # At a high cutoff products are dear, and a stall in the offset basis rarely ends.
    patience, residual = _PATIENCE if offset and phonons.cutoff >= _HIGH_CUTOFF else None, 0.0
    for dtype, shift in attempts[0 if single else 1 :]:
        if patience and residual > 0.2 and shift == damping:
            continue  # it made no headway, and rounding is not the cause
        lindbladian = Lindbladian(model, space.sector, spins, phonons, dtype, space.independent)
        state, residual = steady_state(lindbladian, space, accuracy.residual, shift, start, tick, patience)
        state = state[..., : phonons.size]
        if residual <= 2 * accuracy.residual:
            break
        start = state if residual < 1 else None
    return state, residual


def solve_ci(
    model: AuxiliaryModel,
    truncation: Truncation,
    omega: np.ndarray,
    accuracy: Accuracy,
    *,
    symmetric: bool = False,
    start: np.ndarray | None = None,
    tick: Tick = lambda _: None,
) -> AuxiliarySolution:
    """Solve `model`, with G converged on `omega`. A particle-hole `symmetric` one needs one spin's G only."""
    phonons, steady = truncation.phonons, hermitian_sector(model.sites, truncation.order).sector
    spins = spin_operators(model, truncation.levels, phonons)
    state, residual = _steady_state(model, truncation, spins, accuracy, start, lambda done: tick(done / 2))

    if not residual < HOPELESS:
        return AuxiliarySolution.failure(phonons, residual)

    fractions: list[ContinuedFraction] = []
    count = 1 if symmetric else 2
    for spin in range(count):
        ordered = spins[spin], spins[1 - spin]
        space = green_sector(model, ordered, truncation.green_pairs, truncation.green_states)
        lindbladian = Lindbladian(model, space, ordered, phonons, np.float64)
        source = lindbladian.zeros(steady.size)
        source[..., : phonons.size] = (
            state[steady.row(steady.second_state, steady.first_state)] if spin else state
        )
        fraction = green_function(
            lindbladian,
            steady,
            source,
            truncation.improved,
            omega,
            accuracy,
            lambda done: tick(0.5 + (len(fractions) + done) / (2 * count)),
        )
        fractions.append(fraction)

    low = steady.pairs <= 2
    traced = (state[low, 0] + 1j * state[low, 1]) @ phonons.trace
    first, second = steady.first_state[low], steady.second_state[low]
    up, down = _density_row(spins[0], steady.first)[first], _density_row(spins[1], steady.second)[second]
    lanczos_error = max(fraction.error for fraction in fractions)
    return AuxiliarySolution(
        green=spin_average(list(fractions)),
        occupations=(float((up * (second == 0) @ traced).real), float((down * (first == 0) @ traced).real)),
        double_occupancy=float((up * down @ traced).real),
        phonon_state=state[0, 0].astype(float) + 1j * state[0, 1],
        residual=residual,
        lanczos_error=lanczos_error,
        estimator_shift=max(
            fraction.estimator_shift(omega[np.abs(omega) <= accuracy.window]) for fraction in fractions
        ),
        steady_state=state,
        converged=accuracy.accepts(residual, lanczos_error),
    )
