"""The CI back end: reference state → steady state → Green's functions."""

from __future__ import annotations

import numpy as np

from amea.ci.green import green_function
from amea.ci.lindbladian import MEAN, Lindbladian, SpinOperators, spin_operators
from amea.ci.model import Accuracy, AuxiliaryModel, AuxiliarySolution, GreenFunction, Tick, Truncation
from amea.ci.space import SpinSpace, sector
from amea.ci.steady import steady_state


def spin_average(functions: list[GreenFunction]) -> GreenFunction:
    """The mean of both spins. Given one, the other is its particle-hole partner, G(ω) → −G(−ω)*."""

    def average(omega: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        retarded, keldysh = functions[0](omega)
        if len(functions) == 2:
            other_retarded, other_keldysh = functions[1](omega)
            return (retarded + other_retarded) / 2, (keldysh + other_keldysh) / 2
        other_retarded, other_keldysh = functions[0](-omega)
        return (retarded - other_retarded.conj()) / 2, (keldysh - other_keldysh) / 2

    return average


def _density_row(operators: SpinOperators, space: SpinSpace) -> np.ndarray:
    """⟨I|n on one spin's reference state and single excitations."""
    starts, columns, values = operators.on(space)
    row, entries = np.zeros(space.starts[2], complex), slice(*starts[MEAN, :2])
    row[columns[entries]] = values[entries]
    row[0] += operators.filling
    return row


DAMPING = [lambda model: 1.0 + 0.5 * abs(model.U) + model.g]


def solve_ci(
    model: AuxiliaryModel, truncation: Truncation, omega: np.ndarray, accuracy: Accuracy, *,
    symmetric: bool = False, start: np.ndarray | None = None, tick: Tick = lambda _: None,
) -> AuxiliarySolution:  # fmt: skip
    """Solve `model`, with G converged on `omega`. A particle-hole `symmetric` one needs one spin's G only."""
    phonons, steady = truncation.phonons, sector(model.sites, 0, truncation.order)
    spins = spin_operators(model, truncation.levels, phonons)
    lindbladian = Lindbladian(model, steady, spins, phonons, accuracy.dtype)
    for attempt in (1, 2.5, 6):
        damping = attempt * DAMPING[0](model)
        state, residual = steady_state(lindbladian, accuracy.residual, damping, start, lambda x: tick(x / 2))
        if residual <= accuracy.residual:
            break
        start = state if residual < 1 else None

    up, down = (_density_row(operators, steady.first) for operators in spins)
    low = np.zeros((len(up), len(down)), complex)
    for pairs in {(0, 0), (0, 1), (1, 0), (1, 1)} & set(steady.blocks):
        traced = lindbladian.unpack(steady.block(state, *pairs)) @ phonons.trace
        low[steady.first.span(pairs[0]), steady.second.span(pairs[1])] = traced
    phonon_state = lindbladian.unpack(state[0])
    del lindbladian

    fractions, count = [], 1 if symmetric else 2
    for spin in range(count):
        ordered = spins[spin], spins[1 - spin]
        excited = Lindbladian(
            model, sector(model.sites, 1, truncation.green_pairs), ordered, phonons, accuracy.dtype
        )

        def spin_tick(done: float, spin: int = spin) -> None:
            tick(0.5 + (spin + done) / (2 * count))

        fractions.append(
            green_function(excited, spins[spin], steady, state, spin, omega, accuracy.lanczos, spin_tick)
        )
    from amea.ci.steady import STATS

    STATS["lanczos"] = [len(f.steps) for f in fractions]
    return AuxiliarySolution(
        green=spin_average(list(fractions)),
        occupations=(float((up @ low[:, 0]).real), float((low[0] @ down).real)),
        double_occupancy=float((up @ low @ down).real),
        phonon_state=phonon_state,
        residual=residual,
        lanczos_error=max(fraction.error for fraction in fractions),
        steady_state=state,
        converged=accuracy.accepts(residual, max(fraction.error for fraction in fractions)),
    )
