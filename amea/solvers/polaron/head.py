"""Tier 0 of the steady state, which holds the slow relaxation, solved exactly together with tier 1."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from amea.solvers.polaron.kernel import CODE_BITS
from amea.solvers.polaron.liouvillian import SWEEP_WIDTH, Liouvillian

MOST_DENSE = 500  # unknowns; beyond them the fastest coherences get only their diagonal


class Head:
    """S = D₀ − U D̃₁⁻¹ L + |source⟩Tr, in the molecule's eigenstates. The last term makes Tr ρ = 1."""

    def __init__(self, liouvillian: Liouvillian, gamma: float) -> None:
        self._liouvillian, sector, molecule = liouvillian, liouvillian.sector, liouvillian.molecule
        rows, states = sector.head, molecule.states
        self.charges = liouvillian.charges[0, :rows]
        self.multiplicity = np.where(sector.folded & (self.charges == 1), 2, 1)
        self._bases = molecule.displacements[self.charges]
        self._trace = (self.multiplicity[:, None, None] * np.eye(states)).ravel()
        self._source = -1j * gamma * self._trace / self._trace.sum()
        ladder, decay, *_ = molecule.own_terms
        self._diagonal = np.tile(ladder - 1j * (decay + SWEEP_WIDTH * gamma), (rows, 1, 1)).ravel()
        distance = np.abs(np.subtract.outer(np.arange(states), np.arange(states)))
        slow = (
            distance <= max(MOST_DENSE / (2 * rows * states), 1)
            if rows * states**2 > MOST_DENSE
            else distance >= 0
        )
        self._slow = np.flatnonzero(np.tile(slow.ravel(), rows))
        matrix = self._schur(*np.nonzero(slow)) + np.outer(self._source[self._slow], self._trace[self._slow])
        self._factors = lu_factor(matrix, overwrite_a=True, check_finite=False)

    def _paths(self) -> dict[tuple[int, ...], np.ndarray]:
        """Σ U·L/D̃₁ from one head row to another, by the charges of the row between them."""
        liouvillian, sector = self._liouvillian, self._liouvillian.sector
        ladder, decay, *_ = liouvillian.molecule.own_terms
        columns, codes = np.divmod(sector.links[: sector.starts[2 * sector.head]], 1 << CODE_BITS)
        origins = np.repeat(np.arange(sector.head), np.diff(sector.starts[: 2 * sector.head + 1 : 2]))
        own = (liouvillian.diagonal - liouvillian.shifts)[columns, None, None] + ladder - 1j * decay
        terms = liouvillian.table[codes, None, None] / own
        paths: dict[tuple[int, ...], np.ndarray] = {}
        for origin, between, term in zip(origins.tolist(), columns.tolist(), terms, strict=True):
            charges = liouvillian.charges[:, between].tolist()
            for link in sector.links[sector.starts[2 * between] : sector.starts[2 * between + 1]].tolist():
                end, code = divmod(link, 1 << CODE_BITS)
                key = (origin, end, *charges)
                paths[key] = paths.get(key, 0) + term * liouvillian.table[code]
        return paths

    def _schur(self, n: np.ndarray, m: np.ndarray) -> np.ndarray:
        molecule, rows = self._liouvillian.molecule, len(self.charges)
        matrix = np.zeros((rows, len(n), rows, len(n)), complex)
        ladder, decay, from_above, from_below = molecule.own_terms[:, n, m, None]
        step = np.where(n[:, None] - m[:, None] == n - m, n - n[:, None], molecule.states + 1)
        for row in range(rows):
            matrix[row, :, row] = (ladder - 1j * decay) * (step == 0)
            matrix[row, :, row] += 1j * (from_above * (step == 1) + from_below * (step == -1))
        for (origin, end, *charges), path in self._paths().items():
            left, right = (
                [self._bases[row].T @ molecule.displacements[charge] for row in (origin, end)]
                for charge in charges
            )
            left_pairs, right_pairs = (
                (a[:, None] * b).reshape(-1, molecule.states) for a, b in (left, right)
            )
            whole = (left_pairs @ path) @ right_pairs.T
            matrix[origin, :, end] -= whole[
                n[:, None] * molecule.states + n, m[:, None] * molecule.states + m
            ]
        return matrix.reshape(rows * len(n), -1)

    def eigenstates(self, vector: np.ndarray) -> np.ndarray:
        """The head's rows in the eigenstates of their charge, without padding."""
        kept = slice(self._liouvillian.molecule.states)
        return self._bases.mT @ vector[: len(self.charges), kept, kept] @ self._bases

    def _stored(self, flat: np.ndarray) -> np.ndarray:
        molecule = self._liouvillian.molecule
        padded = np.zeros((len(self.charges), molecule.side, molecule.side), complex)
        padded[:, : molecule.states, : molecule.states] = (
            self._bases @ flat.reshape(self._bases.shape) @ self._bases.mT
        )
        return padded

    def trace_defect(self, state: np.ndarray, trace: float) -> np.ndarray:
        """|source⟩(trace − Tr state)."""
        return self._stored(self._source * (trace - self._trace @ self.eigenstates(state).ravel()))

    def solve(self, vector: np.ndarray, state: np.ndarray | None = None) -> np.ndarray:
        """S⁻¹[vector + (D₀ + |source⟩Tr) state]."""
        right = self.eigenstates(vector)
        if state is not None:
            rho = self.eigenstates(state)
            ladder, decay, from_above, from_below = self._liouvillian.molecule.own_terms
            right += (ladder - 1j * decay) * rho + self._source.reshape(rho.shape) * (
                self._trace @ rho.ravel()
            )
            right[:, :-1, :-1] += 1j * from_above[:-1, :-1] * rho[:, 1:, 1:]
            right[:, 1:, 1:] += 1j * from_below[1:, 1:] * rho[:, :-1, :-1]
        flat = right.ravel()
        solved = flat / self._diagonal
        solved[self._slow] = lu_solve(self._factors, flat[self._slow], check_finite=False)
        return self._stored(solved)
