"""One spin's G^R(z) = Tr[d y_∅], where (z − iL)y = (−1)^t d†ρ + ρd†, at single points above the real axis."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from amea.bath.residues import ResidueBath
from amea.solvers.polaron.hierarchy import Hierarchy
from amea.solvers.polaron.liouvillian import Liouvillian
from amea.solvers.polaron.molecule import Molecule
from amea.solvers.polaron.preconditioner import Sweeper


def _row_products(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """In double precision, so that their sum does not pile up the rounding of single."""
    return (one.reshape(len(one), 1, -1) @ other.reshape(len(one), -1, 1)).ravel().astype(complex)


def _dot(one: np.ndarray, other: np.ndarray) -> complex:
    return complex(_row_products(one, other).sum())


class Sample(NamedTuple):
    """G, ∂G/∂z, ∂G/∂φ, and how much of G is due to the closure, to first order; at one z or at several.

    The errors of G and of ∂G/∂z are what the residuals would give if they met the slowest decay, Im z.
    """

    green: Any
    by_frequency: Any
    by_bias: Any
    by_closure: Any
    green_error: Any
    slope_error: Any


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
        self._source, self.goal, self.residual = source, goal, 0.0
        self._right, self._left = (liouvillian.operator(source.dtype, side) for side in (False, True))
        self._sweeper = Sweeper(liouvillian, source.dtype, tick)
        self._trace = liouvillian.trace(source.dtype)
        self._variation: tuple | None = None

    def vary(self, slope: ResidueBath, source: np.ndarray) -> None:
        """Sets how the bath and the source change with the bias."""
        self._variation = self._liouvillian.variation(source.dtype, slope), source

    def __call__(self, z: complex) -> Sample:
        sweeper, solutions, residuals = self._sweeper, [], []
        for operator, source in ((self._right, self._source), (self._left, self._trace)):
            lifted = sweeper.lift(operator, -z, source)
            length = sweeper.length(lifted)
            solution, residual = sweeper.finish(operator, -z, lifted, self.goal * length)
            self.residual = max(self.residual, residual / length)
            solutions.append(solution)
            residuals.append(residual)
        y, w = solutions  # both with the opposite sign
        head = self._liouvillian.sector.head
        defect = self._right.add_product(y, -self._source, -z)
        green = _dot(w, defect) - _dot(self._trace[:head], y[:head])
        by_bias = 0j
        if self._variation:
            operator, source = self._variation
            by_bias = _dot(w, operator.add_product(y, -source))
        overlaps = _row_products(w, y)
        by_closure = -1j * (overlaps @ self._liouvillian.closure)
        right, left = residuals
        slope_error = (right * sweeper.length(w) + left * sweeper.length(y)) / z.imag
        return Sample(green, -overlaps.sum(), by_bias, by_closure, right * left / z.imag, slope_error)
