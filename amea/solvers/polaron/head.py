"""Tier 0 of the steady state, which holds the slow relaxation, solved exactly together with tier 1."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import zgetrf, zgetrs

from amea.solvers.polaron.kernel import CODE_BITS, DOWN, UP
from amea.solvers.polaron.liouvillian import Liouvillian
from amea.solvers.polaron.molecule import Molecule
from amea.solvers.polaron.sector import CHARGES, OCCUPATIONS

MOST_DENSE = 500  # unknowns; beyond them the fastest coherences get only their diagonal
_MOST_KEPT_STATES = 24  # with more, the overlaps that are kept between solves would take tens of MB
_FAST_WIDTH = 2.0  # in Γ: stands in for tier 1 there


def _pairs(molecule: Molecule, start: int, end: int, between: int) -> np.ndarray:
    """⟨n|k⟩⟨k|n′⟩ for the oscillators of three charges, with the axes [(n, n′), k]."""
    one, other = (molecule.displacements[each].T @ molecule.displacements[between] for each in (start, end))
    return (one[:, None] * other).reshape(-1, molecule.states)


_kept_pairs = lru_cache(maxsize=48)(_pairs)


class Head:
    """S = D₀ − U D̃₁⁻¹ L + |source⟩Tr, in the molecule's eigenstates. The last term makes Tr ρ = 1.

    D₀ includes further `rates` between the populations, as `lines.rate_matrix` gives them.
    """

    def __init__(self, liouvillian: Liouvillian, gamma: float, rates: np.ndarray | None = None) -> None:
        self._liouvillian, sector, molecule = liouvillian, liouvillian.sector, liouvillian.molecule
        rows, states = sector.head, molecule.states
        self.charges = CHARGES[0, sector.electrons[:rows]]
        self.multiplicity = np.where(sector.folded & (self.charges == 1), 2, 1)
        up, down = OCCUPATIONS[:, 0, sector.electrons[:rows]]
        self._states = up + 2 * down
        # [electron state, row] is 1 where the row stands for the state. A folded row stands for ↑ and ↓.
        same = self.charges == np.array([[0], [1], [1], [2]]) if sector.folded else np.eye(4)[:, self._states]
        self._stands_for = same.astype(float)
        self._rates = self._between_rows(np.zeros((4, states, 4, states)) if rates is None else rates)
        self._bases = molecule.displacements[self.charges].astype(complex)
        self._inverses = self._bases.mT.copy()
        self._trace = (self.multiplicity[:, None, None] * np.eye(states)).ravel()
        self._source = -1j * gamma * self._trace / self._trace.sum()
        ladder, decay, *_ = molecule.own_terms
        self._diagonal = np.tile(ladder - 1j * (decay + _FAST_WIDTH * gamma), (rows, 1, 1)).ravel()
        distance = np.abs(np.subtract.outer(np.arange(states), np.arange(states)))
        slow = (
            distance <= max(MOST_DENSE / (2 * rows * states), 1)
            if rows * states**2 > MOST_DENSE
            else distance >= 0
        )
        self._slow = np.flatnonzero(np.tile(slow.ravel(), rows))
        matrix = self._schur(*np.nonzero(slow))
        self._own, self._populations = ladder - 1j * decay, np.flatnonzero(self._trace)
        on_diagonal = np.flatnonzero(self._trace[self._slow])
        normalising = np.outer(self._source[self._populations], self._trace[self._populations])
        self._between_populations = 1j * self._rates + normalising
        matrix[np.ix_(on_diagonal, on_diagonal)] += self._between_populations
        self._factors = zgetrf(matrix.T, overwrite_a=True)[:2]

    def _between_rows(self, rates: np.ndarray) -> np.ndarray:
        folded = np.einsum("anbm,br->anrm", rates[self._states], self._stands_for)
        return folded.reshape(len(folded) * folded.shape[1], -1)

    def populations(self, state: np.ndarray) -> np.ndarray:
        """The diagonal of ρ_∅, with the axes [electron state, phonons]."""
        return self._stands_for @ self.eigenstates(state).diagonal(axis1=1, axis2=2).real

    def flow(self, state: np.ndarray, rates: np.ndarray | None = None) -> np.ndarray:
        """What the head's own rates, or these, add to iLρ."""
        matrix = self._rates if rates is None else self._between_rows(rates)
        change = np.zeros(len(self._trace), complex)
        change[self._populations] = 1j * (matrix @ self.eigenstates(state).take(self._populations))
        return self._stored(change)

    def _paths(self) -> dict[tuple, np.ndarray]:
        """Σ U·L/D̃₁ from one head row to another, by the charges of the row between them."""
        liouvillian, sector = self._liouvillian, self._liouvillian.sector
        ladder, decay, *_ = liouvillian.molecule.own_terms
        # A row of tier 1 has one mode, and a link down for each side.
        between = sector.first_tier
        lower, codes = np.divmod(sector.links[sector.starts[between] + [[0], [1]]], 1 << CODE_BITS)
        own = (
            (liouvillian.diagonal[between] - 1j * liouvillian.shifts[between])[:, None, None]
            + ladder
            - 1j * decay
        )
        loops = liouvillian.table[codes, UP][:, None] * liouvillian.table[codes, DOWN]
        terms, origins, ends = loops[..., None, None] / own, lower[:, None], lower
        shape = (sector.head, sector.head, 3, 3)
        keys = np.ravel_multi_index((origins, ends, *CHARGES[:, sector.electrons[between]]), shape)
        kinds = np.unique(keys)
        sums = np.tensordot(kinds[:, None, None, None] == keys, terms, 3)
        return dict(zip(map(tuple, np.transpose(np.unravel_index(kinds, shape)).tolist()), sums, strict=True))

    def _schur(self, n: np.ndarray, m: np.ndarray) -> np.ndarray:
        molecule, rows = self._liouvillian.molecule, len(self.charges)
        places = (n[:, None] * molecule.states + n) * molecule.states**2 + m[:, None] * molecule.states + m
        matrix = np.zeros((rows, len(n), rows, len(n)), complex)
        ladder, decay, from_above, from_below = molecule.own_terms[:, n, m, None]
        step = np.where(n[:, None] - m[:, None] == n - m, n - n[:, None], molecule.states + 1)
        for row in range(rows):
            matrix[row, :, row] = (ladder - 1j * decay) * (step == 0)
            matrix[row, :, row] += 1j * (from_above * (step == 1) + from_below * (step == -1))

        pairs = _kept_pairs if molecule.states <= _MOST_KEPT_STATES else _pairs
        for (origin, end, *charges), path in self._paths().items():
            left, right = (pairs(molecule, self.charges[origin], self.charges[end], each) for each in charges)
            # The real factor acts on real and imaginary parts alike.
            both = (left @ (path @ right.T).view(float)).view(complex)
            matrix[origin, :, end] -= both.take(places)
        return matrix.reshape(rows * len(n), -1)

    def eigenstates(self, vector: np.ndarray) -> np.ndarray:
        """The head's rows in the eigenstates of their charge, without padding."""
        kept = slice(self._liouvillian.molecule.states)
        return self._inverses @ vector[: len(self.charges), kept, kept].astype(complex) @ self._bases

    def _stored(self, flat: np.ndarray) -> np.ndarray:
        molecule = self._liouvillian.molecule
        stored = self._bases @ flat.reshape(self._bases.shape) @ self._inverses
        padding = molecule.side - molecule.states
        return np.pad(stored, ((0, 0), (0, padding), (0, padding))) if padding else stored

    def trace_defect(self, state: np.ndarray, trace: float) -> np.ndarray:
        """|source⟩(trace − Tr state)."""
        return self._stored(self._source * (trace - self._trace @ self.eigenstates(state).ravel()))

    def solve(self, vector: np.ndarray, state: np.ndarray | None = None) -> np.ndarray:
        """S⁻¹[vector + (D₀ + |source⟩Tr) state]."""
        right = self.eigenstates(vector)
        flat, molecule = right.reshape(-1), self._liouvillian.molecule
        if state is not None:
            rho = self.eigenstates(state)
            right += self._own * rho
            flat[self._populations] += self._between_populations @ rho.take(self._populations)
            if molecule.damping:
                _, _, from_above, from_below = molecule.own_terms
                right[:, :-1, :-1] += 1j * from_above[:-1, :-1] * rho[:, 1:, 1:]
                right[:, 1:, 1:] += 1j * from_below[1:, 1:] * rho[:, :-1, :-1]
        solved = flat / self._diagonal
        solved[self._slow] = zgetrs(*self._factors, flat[self._slow], trans=1)[0]
        return self._stored(solved)
