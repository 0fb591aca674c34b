"""The assembled back end: LU and full diagonalisation where they fit, BiCG and Bi-Lanczos beyond."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import bicg, gmres

from amea.solvers.backend.lanczos import converge, improved_green, two_sided
from amea.solvers.backend.model import (
    Accuracy,
    AuxiliaryModel,
    AuxiliarySolution,
    GreenFunction,
    Tick,
    Truncation,
    spin_average,
)
from amea.solvers.exact.lindbladian import AssembledLindbladian, Blocks

LARGEST_DENSE = 1300


def _steady_state(
    matrix: sparse.csr_array, trace: np.ndarray, tolerance: float, tick: Tick
) -> tuple[np.ndarray, float]:
    """ρ and its relative residual; the trace condition is added to the first row."""
    condition = sparse.csr_array(trace[None, :])
    condition.resize(matrix.shape)
    system, source = (matrix + condition).tocsr(), np.eye(1, matrix.shape[0], dtype=complex)[0]
    scale = max(float(np.linalg.norm(matrix @ source)), 0.1)

    def residual(state: np.ndarray) -> float:
        return float(np.linalg.norm(system @ state - source) / scale)

    if len(source) <= LARGEST_DENSE:
        state = np.linalg.solve(system.toarray(), source)
    else:
        inverse = sparse.diags_array(1 / (system.diagonal() - 1j))
        options = {"rtol": 0, "atol": tolerance * scale / 2, "M": inverse, "callback": lambda _: tick(0.25)}
        state, _ = bicg(system, source, source, maxiter=3000, **options)
        if not residual(state) <= tolerance:
            state, _ = gmres(
                system, source, source, restart=200, maxiter=20, callback_type="pr_norm", **options
            )
    return state, residual(state)


def _lehmann(matrix: sparse.csr_array, left: np.ndarray, sources: np.ndarray) -> GreenFunction:
    levels, modes = np.linalg.eig(matrix.toarray())
    residues = (left @ modes)[:, None] * np.linalg.solve(modes, sources.T)
    return lambda omega: improved_green(*(1 / (omega[:, None] - levels) @ residues).T)


def _green(
    system: AssembledLindbladian,
    truncation: Truncation,
    first: int,
    state: np.ndarray,
    omega: np.ndarray,
    accuracy: Accuracy,
    tick: Tick,
) -> tuple[GreenFunction, float]:
    """One spin's G and its error; `state` has that spin first."""
    one, two, pairs = system.spins[first], system.spins[1 - first], truncation.green_pairs
    steady, excited = (
        system.blocks(first, 0, range(truncation.order + 1)),
        system.blocks(first, 1, range(pairs + 1)),
    )

    def create(operator: sparse.csr_array, rows: Blocks) -> np.ndarray:
        return (system.product(operator, two.identity, rows, steady) @ state).ravel()

    retarded, keldysh = create(one.retarded_source, excited), create(one.keldysh_source, excited)
    defect = np.zeros_like(retarded)
    if truncation.improved and (beyond := system.blocks(first, 1, range(pairs + 1, pairs + 2))):
        defect = system.matrix(first, excited, beyond) @ create(one.retarded_source, beyond)
    left = np.kron(
        system.product(one.annihilation, two.identity, steady[:1], excited).toarray()[0], system.phonons.trace
    )
    matrix, sources = system.matrix(first, excited, excited), np.array([retarded, keldysh, defect])
    if len(left) <= LARGEST_DENSE:
        return _lehmann(matrix, left, sources), 0.0
    transposed = matrix.T.tocsr()
    recurrence = two_sided(
        lambda x, out: np.add(out, matrix @ x, out),
        lambda x, out: np.add(out, transposed @ x, out),
        left,
        retarded,
        keldysh,
        defect,
    )
    fraction = converge(recurrence, left @ retarded, omega, accuracy, tick)
    return fraction, fraction.error


def _swap_spins(state: np.ndarray, blocks: Blocks, swapped: Blocks) -> np.ndarray:
    """Reorder from ↑ first to ↓ first."""

    def labels(space: Blocks) -> np.ndarray:
        return np.concatenate(
            [np.stack(np.meshgrid(a, b, indexing="ij"), -1).reshape(-1, 2) for a, b in space]
        )

    row = {(up, down): i for i, (up, down) in enumerate(labels(blocks))}
    return state[[row[up, down] for down, up in labels(swapped)]]


def solve_exact(
    model: AuxiliaryModel,
    truncation: Truncation,
    omega: np.ndarray,
    accuracy: Accuracy,
    *,
    symmetric: bool = False,
    tick: Tick = lambda _: None,
) -> AuxiliarySolution:
    """As `solve_ci`, without screening. Twice the sites in pairs is the whole space."""
    system, phonons = AssembledLindbladian(model, truncation), truncation.phonons
    blocks, swapped = (system.blocks(first, 0, range(truncation.order + 1)) for first in (0, 1))
    flat, residual = _steady_state(system.matrix(0, blocks, blocks), phonons.trace, accuracy.residual, tick)
    state = flat.reshape(-1, phonons.size)
    functions, errors = zip(
        *(
            _green(
                system,
                truncation,
                first,
                _swap_spins(state, blocks, swapped) if first else state,
                omega,
                accuracy,
                lambda done: tick(0.5 + done / 2),
            )
            for first in range(1 if symmetric else 2)
        ),
        strict=True,
    )

    def expectation(one: sparse.csr_array, two: sparse.csr_array) -> float:
        return float((system.product(one, two, blocks[:1], blocks) @ state @ phonons.trace)[0].real)

    up, down = system.spins
    return AuxiliarySolution(
        green=spin_average(list(functions)),
        occupations=(expectation(up.density, down.identity), expectation(up.identity, down.density)),
        double_occupancy=expectation(up.density, down.density),
        phonon_state=state[0]
        * (1 + (phonons.thermal_number or 0)) ** (-phonons.ladder / 2),  # `PhononBasis`'s scale
        residual=residual,
        lanczos_error=max(errors),
        estimator_shift=0.0,
        steady_state=state,
        converged=accuracy.accepts(residual, max(errors)),
    )
