"""iL on one sector: the numbers that go on its links and its diagonal, and the kernel's passes over them."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from amea.bath.residues import ResidueBath
from amea.solvers.kernels.simd import aligned_empty, aligned_zeros
from amea.solvers.polaron import kernel
from amea.solvers.polaron.hierarchy import Hierarchy
from amea.solvers.polaron.modes import Modes
from amea.solvers.polaron.molecule import Molecule
from amea.solvers.polaron.sector import HierarchySector, escape_rates

# All three are empirical. The widths are in units of Γ.
_NEIGHBOUR_WIDTH = 1.5  # of the rows that were left out
_CLOSURE_STRENGTH = 1.3  # the golden rule alone damps too little
SWEEP_WIDTH = 2.0  # stands in for the tier above, in the preconditioner


def link_table(upwards: np.ndarray, downwards: np.ndarray) -> np.ndarray:
    """The value of each code, from those of the links up, [mode], and down, [side, mode]."""
    table = np.empty((len(upwards), 2, 2, 2), complex)
    table[:, :, 0, 0], table[:, :, 0, 1] = upwards[:, None], downwards.T
    table[:, :, 1] = -table[:, :, 0]
    return table.ravel()


class Liouvillian:
    """`diagonal` is E_a − E_b + Σe_j, less i·`closure`; `shifts` is what the preconditioner takes off it."""

    def __init__(self, hierarchy: Hierarchy, sector: HierarchySector, molecule: Molecule) -> None:
        modes, gamma = hierarchy.modes, hierarchy.gamma
        self.sector, self.molecule, self.modes = sector, molecule, modes
        occupations = sector.occupations()
        self.charges = occupations.sum(axis=0, dtype=np.uint8)  # [side, row]
        self.table = link_table(modes.scales, modes.weights / modes.scales)
        left, right = molecule.energy(*occupations)
        self.diagonal = left - right + sector.sums(modes.energies)
        self.closure = np.zeros(len(sector))
        if molecule.U or molecule.g:  # without interaction the hierarchy ends at tier 2
            self.closure = self._closure(occupations, hierarchy.costs, gamma)
        self.diagonal -= 1j * self.closure
        # The leaves' elimination is exact only if the preconditioner has all of their own term.
        self.inner = len(sector) if molecule.damping else sector.inner
        self.shifts = np.where(np.arange(len(sector)) < self.inner, 1j * SWEEP_WIDTH * gamma, 0)

    def _closure(self, occupations: np.ndarray, costs: np.ndarray, gamma: float) -> np.ndarray:
        """The rate at which a row decays into the rows that were left out.

        The level shift that goes with it is dropped: the vertex corrections, also left out, would cancel it.
        """
        molecule, gaps = self.molecule, []
        for spin in (0, 1):
            flipped = occupations.copy()
            flipped[spin] ^= 1
            steps = molecule.energy(*flipped) - molecule.energy(*occupations) + molecule.relaxation
            gaps.append(self.diagonal - 1j * _NEIGHBOUR_WIDTH * gamma + steps * np.array([[1], [-1]]))
        rates = escape_rates(self.sector, costs, gaps, self.modes.energies, self.modes.weights)
        return _CLOSURE_STRENGTH * np.maximum(rates, 0)

    @cached_property
    def structure(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        displaced = self.molecule.g != 0 and self.molecule.cutoff > 0
        charges = self.charges if displaced else np.ones_like(self.charges)
        return self.sector.starts, self.sector.links, charges[0] << 2 | charges[1]

    def empty(self, dtype: Any, rows: int | None = None) -> np.ndarray:
        side = self.molecule.side
        return aligned_empty((len(self.sector) if rows is None else rows, side, side), dtype)

    def zeros(self, dtype: Any, rows: int | None = None) -> np.ndarray:
        side = self.molecule.side
        return aligned_zeros((len(self.sector) if rows is None else rows, side, side), dtype)

    def trace(self, dtype: Any) -> np.ndarray:
        """The left vector of Tr[d y_∅], in the Green's function's sector."""
        vector, diagonal = self.zeros(dtype), np.arange(self.molecule.states)
        vector[: self.sector.head, diagonal, diagonal] = 1
        return vector

    def operator(self, dtype: Any, transposed: bool = False) -> Operator:
        own = self.molecule.own_terms
        if transposed:
            own = np.array([own[0], own[1], np.roll(own[3], -1, (0, 1)), np.roll(own[2], 1, (0, 1))])
        table = self.table.reshape(-1, 2)[:, :: -1 if transposed else 1].ravel()
        return Operator(self, dtype, table, self.diagonal, own)

    def damping(self) -> Operator:
        """The damping's part of iL."""
        own = self.molecule.own_terms * [[[0]], [[1]], [[1]], [[1]]]
        return Operator(self, np.complex128, 0 * self.table, 0 * self.diagonal, own)

    def tunnelling(self) -> Operator:
        """In tier 0, its product with ρ is H_T ρ: the left half of the commutator."""
        table = self.table.reshape(-1, 2, 4) * [[1], [0]]
        return Operator(self, np.complex128, table.ravel(), 0 * self.diagonal, 0 * self.molecule.own_terms)

    def variation(self, dtype: Any, bath_slope: ResidueBath) -> Operator:
        """∂iL/∂φ, from that of the bath. The scales and the closure stay as they are."""
        slope = Modes.of(bath_slope)
        table = link_table(np.zeros(len(slope.energies)), slope.weights / self.modes.scales)
        operator = Operator(self, dtype, table, self.sector.sums(slope.energies), 0 * self.molecule.own_terms)
        starts, links, charges = self.structure
        operator.structure = starts, links, np.full_like(charges, 1 << 2 | 1)  # no X is needed
        return operator


class Operator:
    """A matrix on a sector's links, in one precision. Vectors have the axes [row, n, m]."""

    def __init__(
        self, liouvillian: Liouvillian, dtype: Any, table: np.ndarray, diagonal: np.ndarray, own: np.ndarray
    ) -> None:
        molecule = liouvillian.molecule
        self.liouvillian, self.dtype, self.own = liouvillian, np.dtype(dtype), own
        self.structure, self._real = liouvillian.structure, np.finfo(dtype).dtype
        self._values = [array.astype(dtype) for array in (table, diagonal, liouvillian.shifts)]
        self._damped = bool(own[2:].any())
        blocks, kept = liouvillian.zeros(dtype, kernel.BLOCKS), slice(molecule.states)
        blocks[[kernel.X_TRANSPOSED, kernel.X], kept, kept] = (1 + 1j) * molecule.displacements[::2]
        blocks[kernel.LADDER :, kept, kept] = (1 + 1j) * own
        self._work = self._flat(blocks)

    def _flat(self, vector: np.ndarray) -> np.ndarray:
        return np.frombuffer(vector.data, self._real)

    def run(self, mode: int, first: int, last: int, offset: complex, *vectors: np.ndarray) -> None:
        """`kernel.run_rows` for this matrix plus `offset`, on v, x, q and out."""
        kernel.run_rows(mode, first, last, *self._matrix(offset), *map(self._flat, vectors))

    def sweep(self, skipped: int, offset: complex, *vectors: np.ndarray) -> None:
        """out = D̃(D̃ + U)⁻¹A(D̃ + L)⁻¹v on the inner rows. The first `skipped` get only their links upwards."""
        liouvillian, matrix = self.liouvillian, self._matrix(offset)
        inner, rows, head = (
            liouvillian.inner,
            len(liouvillian.sector),
            2 * liouvillian.molecule.side**2 * skipped,
        )
        v, x, q, out = map(self._flat, vectors)
        x[:head] = v[:head]
        kernel.run_rows(kernel.RISE, skipped, inner, *matrix, v, x, q, out)
        kernel.run_rows(kernel.LEAVES, inner, rows, *matrix, v, x, q, out)
        if self._damped:
            kernel.run_rows(kernel.JUMPS, skipped, rows, *matrix, v, x, q, q)
        q[:head] = out[:head] = 0
        kernel.run_rows(kernel.DESCEND, 0, inner, *matrix, v, x, q, out)

    def _matrix(self, offset: complex) -> tuple:
        table, diagonal, shifts = self._values
        values = table, diagonal, self.dtype.type(offset), shifts
        return self.structure, values, self._work, self.liouvillian.molecule.side, self._damped

    def add_product(self, x: np.ndarray, out: np.ndarray, offset: complex = 0) -> np.ndarray:
        """out += (matrix + offset)x."""
        self.run(kernel.PRODUCT, 0, len(self.liouvillian.sector), offset, x, x, x, out)
        return out

    def __matmul__(self, x: np.ndarray) -> np.ndarray:
        return self.add_product(x, self.liouvillian.zeros(self.dtype))
