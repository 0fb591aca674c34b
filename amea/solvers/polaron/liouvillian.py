"""iL on one sector: the numbers that go on its links and its diagonal, and the kernel's passes over them."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, Literal

import numpy as np

from amea.bath.residues import ResidueBath
from amea.kernels.simd import aligned_empty, aligned_zeros
from amea.solvers.polaron import kernel
from amea.solvers.polaron.hierarchy import Hierarchy
from amea.solvers.polaron.modes import Modes
from amea.solvers.polaron.molecule import Molecule
from amea.solvers.polaron.sector import (
    CHARGES,
    LINK_COUNTS,
    OCCUPATIONS,
    HierarchySector,
    escape_rates,
    kept_rates,
)

_REAL: dict[str, np.dtype] = {"F": np.dtype(np.float32), "D": np.dtype(np.float64)}
OwnTerms = Literal["whole", "transposed", "damping", "none"]

# All are empirical.
_LEFT_OUT_WIDTH, _KEPT_WIDTH = 1.5, 3.0  # in Γ, of the rows one tier up
# Times the golden rule, for each of `OCCUPATIONS`. Where the two charges differ by an even number, part of
# what leaves a row would return to it. Those rows are the slow ones, and too much damping blurs a Kondo peak.
_CLOSURE_STRENGTH = np.where((CHARGES[0] - CHARGES[1]) % 2, 1.15, 0.8)


def link_table(upwards: np.ndarray, downwards: np.ndarray) -> np.ndarray:
    """The two values of each code, from those of the links up, [mode], and down, [side, mode]."""
    table = np.empty((len(upwards), 2, 2, len(LINK_COUNTS), 2), complex)
    table[:, :, 0, :, kernel.DOWN] = downwards.T[:, :, None]
    table[:, :, 0, :, kernel.UP] = upwards[:, None, None] * LINK_COUNTS
    table[:, :, 1] = -table[:, :, 0]
    return table.reshape(-1, 2)


def flat(vector: np.ndarray) -> np.ndarray:
    """A contiguous complex vector as the kernel takes it: a real view of the same memory."""
    return vector.ravel().view(_REAL[vector.dtype.char])


@lru_cache(maxsize=24)
def _first_blocks(molecule: Molecule, own: OwnTerms) -> np.ndarray:
    """Of the kernel's `work`: X, and these of the phonon's own terms."""
    ladder, decay, from_above, from_below = molecule.own_terms * (own != "none")
    if own == "transposed":
        from_above, from_below = np.roll(from_below, -1, (0, 1)), np.roll(from_above, 1, (0, 1))
    blocks, kept = np.zeros((kernel.SCRATCH, molecule.side, molecule.side)), slice(molecule.states)
    blocks[[kernel.X_TRANSPOSED, kernel.X], kept, kept] = molecule.displacements[::2]
    blocks[kernel.LADDER, kept, kept] = ladder * (own != "damping")
    blocks[[kernel.DECAY, kernel.FROM_ABOVE, kernel.FROM_BELOW], kept, kept] = decay, from_above, from_below
    return (1 + 1j) * blocks


class Liouvillian:
    """`diagonal` is E_a − E_b + Σe_j, less i·`closure`. The preconditioner takes i·`shifts` off it too."""

    def __init__(self, hierarchy: Hierarchy, sector: HierarchySector, molecule: Molecule) -> None:
        modes, gamma = hierarchy.modes, hierarchy.gamma
        self.sector, self.molecule, self.modes = sector, molecule, modes
        self.table = link_table(modes.scales, modes.weights / modes.scales)
        left, right = molecule.energy(*OCCUPATIONS)
        self.diagonal = (left - right).take(sector.electrons) + sector.sums(modes.energies)
        self.closure = np.zeros(len(sector))
        if molecule.U or molecule.g:  # without interaction the hierarchy ends at tier 2
            self.closure = self._closure(hierarchy.costs, _LEFT_OUT_WIDTH * gamma)
        self.diagonal.imag -= self.closure
        # The leaves' elimination is exact only if the preconditioner has all of their own term.
        self.inner = len(sector) if molecule.damping else sector.inner
        # The rate into the tier above stands in for that tier, as in an incomplete LU decomposition.
        rates = kept_rates(sector.starts, sector.links, self.table, self.diagonal - 1j * _KEPT_WIDTH * gamma)
        self.shifts = np.maximum(rates, 0)

    def _closure(self, costs: np.ndarray, width: float) -> np.ndarray:
        """The rate at which a row decays into the rows that were left out.

        The level shift that goes with it is dropped: the vertex corrections, also left out, would cancel it.
        """
        molecule, (first, second) = self.molecule, OCCUPATIONS
        flipped = np.array([molecule.energy(1 - first, second), molecule.energy(first, 1 - second)])
        steps = (flipped - molecule.energy(first, second) + molecule.relaxation) * [[1], [-1]]
        rates = escape_rates(
            self.sector,
            costs,
            self.diagonal,
            steps - 1j * width,
            self.modes.energies,
            self.modes.weights,
        )
        return _CLOSURE_STRENGTH.take(self.sector.electrons) * np.maximum(rates, 0)

    def plan(self, mode: int, first: int = 0, last: int | None = None) -> np.ndarray:
        """For `kernel.run_rows`, on these rows. They begin and end with a run."""
        displaced = self.molecule.g != 0 and self.molecule.cutoff != 0
        return self.sector.plan(mode, first, len(self.sector) if last is None else last, displaced)

    def empty(self, dtype: Any, rows: int | None = None) -> np.ndarray:
        side = self.molecule.side
        return aligned_empty((len(self.sector) if rows is None else rows, side, side), dtype)

    def zeros(self, dtype: Any, rows: int | None = None) -> np.ndarray:
        side = self.molecule.side
        return aligned_zeros((len(self.sector) if rows is None else rows, side, side), dtype)

    def trace(self, dtype: Any, rows: int | None = None) -> np.ndarray:
        """The left vector of Tr[d y_∅], in the Green's function's sector."""
        vector, diagonal = self.zeros(dtype, rows), np.arange(self.molecule.states)
        vector[: self.sector.head, diagonal, diagonal] = 1
        return vector

    def operator(self, dtype: Any, transposed: bool = False) -> Operator:
        table = self.table[:, :: -1 if transposed else 1]
        return Operator(self, dtype, table, self.diagonal, "transposed" if transposed else "whole")

    def damping(self) -> Operator:
        """The damping's part of iL."""
        return Operator(self, np.complex128, 0 * self.table, 0 * self.diagonal, "damping")

    def tunnelling(self) -> Operator:
        """In tier 0, its product with ρ is H_T ρ: the left half of the commutator."""
        table = self.table.reshape(len(self.modes.energies), 2, -1) * [[1], [0]]
        return Operator(self, np.complex128, table.reshape(-1, 2), 0 * self.diagonal, "none")

    def counting(self, is_counted: np.ndarray, order: int) -> Operator:
        """∂ⁿiL/∂sⁿ, where an electron that leaves a counted site gives e^(s/2) on either side of ρ."""
        halves = np.concatenate([is_counted, -1 * is_counted]) / 2
        steps = halves[:, None, None, None] * np.array([1, -1])[:, None, None] * np.ones(2)
        steps[..., kernel.DOWN] *= -1
        table = self.table.reshape(len(halves), 2, -1, 2) * steps**order
        return Operator(self, np.complex128, table.reshape(-1, 2), 0 * self.diagonal, "none")

    def slopes(self, bath_slope: ResidueBath) -> tuple[np.ndarray, np.ndarray]:
        """∂table/∂φ, which has only links downwards, and ∂diagonal/∂φ. The scales and the closure stay."""
        slope = Modes.of(bath_slope)
        table = link_table(np.zeros(len(slope.energies)), slope.weights / self.modes.scales)
        return table, self.sector.sums(slope.energies)

    def variation(self, dtype: Any, bath_slope: ResidueBath) -> Operator:
        """∂iL/∂φ, from that of the bath."""
        operator = Operator(self, dtype, *self.slopes(bath_slope), "none")
        operator.product_plan = self.sector.plan(kernel.PRODUCT, 0, len(self.sector), displaced=False)
        return operator


class Operator:
    """A matrix on a sector's links, in one precision. Vectors have the axes [row, n, m]."""

    def __init__(
        self, liouvillian: Liouvillian, dtype: Any, table: np.ndarray, diagonal: np.ndarray, own: OwnTerms
    ) -> None:
        molecule = liouvillian.molecule
        self.liouvillian, self.dtype = liouvillian, np.dtype(dtype)
        self.product_plan = liouvillian.plan(kernel.PRODUCT)
        blocks = _first_blocks(molecule, own)
        work = liouvillian.zeros(dtype, kernel.work_blocks(molecule.side))
        work[: len(blocks)] = blocks
        self._matrix = (
            liouvillian.sector.starts,
            liouvillian.sector.links,
            np.ascontiguousarray(table, dtype),
            kernel.DOWN if own == "transposed" else kernel.UP,
            np.ascontiguousarray(diagonal, dtype),
            np.ascontiguousarray(liouvillian.shifts, work.real.dtype),
            flat(work),
            molecule.side,
            bool(molecule.damping) and own != "none",
        )

    def run(self, plan: np.ndarray, offset: complex, *vectors: np.ndarray) -> None:
        """`kernel.run_rows` for this matrix plus `offset`, on the `flat` v, x, q and out."""
        kernel.run_rows(plan, *self._matrix, complex(offset), *vectors)

    def add_product(self, x: np.ndarray, out: np.ndarray, offset: complex = 0) -> np.ndarray:
        """out += (matrix + offset)x."""
        factor, product = flat(x), flat(out)
        self.run(self.product_plan, offset, factor, factor, product, product)
        return out

    def jumps(self, x: np.ndarray) -> np.ndarray:
        """The product of the damping's jumps alone."""
        out = self.liouvillian.zeros(self.dtype)
        self.run(self.liouvillian.plan(kernel.JUMPS), 0, flat(x), flat(x), flat(out), flat(out))
        return out

    def __matmul__(self, x: np.ndarray) -> np.ndarray:
        return self.add_product(x, self.liouvillian.zeros(self.dtype))
