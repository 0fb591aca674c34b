"""One spin's G^R(z) = Tr[d y_∅], where (z − iL)y = (−1)^t d†ρ + ρd†, at single points above the real axis."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from amea.bath.residues import ResidueBath
from amea.polaron.hierarchy import Hierarchy
from amea.polaron.liouvillian import Liouvillian
from amea.polaron.molecule import Molecule
from amea.polaron.sweeps import Sweeper


def _dot(one: np.ndarray, other: np.ndarray) -> complex:
    """Row by row first, so that single precision does not pile up its rounding."""
    return complex(np.sum(one.reshape(len(one), 1, -1) @ other.reshape(len(one), -1, 1), dtype=complex))


class Resolvent:
    """Each point takes two rough solves, y from the right and w from the left.

    G = l·y + w·(residual of y) then errs only by the product of their errors, and the derivatives
    ∂G/∂z = −w·y and ∂G/∂φ = w·(∂source/∂φ + ∂iL/∂φ y) need no further solve.
    """

    def __init__(
        self,
        hierarchy: Hierarchy,
        molecule: Molecule,
        source: np.ndarray,
        goal: float,
        tick: Callable[[], None],
    ) -> None:
        self._liouvillian = liouvillian = Liouvillian(hierarchy, hierarchy.excited, molecule)
        self._source, self._goal, self.residual = source, goal, 0.0
        self._right, self._left = (liouvillian.operator(source.dtype, side) for side in (False, True))
        self._sweeper = Sweeper(liouvillian, source.dtype, tick)
        self._trace = liouvillian.trace(source.dtype)
        self._variation: tuple | None = None

    def vary(self, slope: ResidueBath, source: np.ndarray) -> None:
        """Sets how the bath and the source change with the bias."""
        self._variation = self._liouvillian.variation(source.dtype, slope), source

    def __call__(self, z: complex) -> tuple[complex, complex, complex]:
        """G, ∂G/∂z and ∂G/∂φ."""
        sweeper, solutions = self._sweeper, []
        for operator, source in ((self._right, self._source), (self._left, self._trace)):
            lifted = sweeper.lift(operator, -z, source)
            length = sweeper.length(lifted)
            solution, residual = sweeper.finish(operator, -z, lifted, self._goal * length)
            self.residual = max(self.residual, residual / length)
            solutions.append(solution)
        y, w = solutions  # both with the opposite sign
        head = self._liouvillian.sector.head
        defect = self._right.add_product(y, -self._source, -z)
        green = _dot(w, defect) - _dot(self._trace[:head], y[:head])
        by_bias = 0j
        if self._variation:
            operator, source = self._variation
            by_bias = _dot(w, operator.add_product(y, -source))
        return green, -_dot(w, y), by_bias
