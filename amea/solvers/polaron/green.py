"""One spin's G^R(z) = Tr[d y_∅], where (z − iL)y = (−1)^t d†ρ + ρd†, at single points above the real axis."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from amea.bath.residues import ResidueBath
from amea.solvers.polaron.hierarchy import Hierarchy
from amea.solvers.polaron.kernel import overlap
from amea.solvers.polaron.liouvillian import Liouvillian, Operator, flat
from amea.solvers.polaron.molecule import Molecule
from amea.solvers.polaron.preconditioner import Sweeper


class Sample(NamedTuple):
    """G, ∂G/∂z, ∂G/∂φ, and how much of G is due to the closure, to first order; at one z or at several.

    The error of G is what the residuals would give if they met the slowest decay, Im z. For ∂G/∂z, the
    geometric mean of that decay and of the one that the solve itself met is used.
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
        self._trace = liouvillian.trace(source.dtype, liouvillian.sector.head)
        self._vectors = [liouvillian.empty(source.dtype) for _ in range(3)]
        self._closure = liouvillian.closure.astype(source.real.dtype)
        self._ones = np.ones_like(self._closure)
        self._variation: tuple | None = None

    def vary(self, slope: ResidueBath, source: np.ndarray) -> None:
        """Sets how the bath and the source change with the bias."""
        self._variation = self._liouvillian.variation(source.dtype, slope), source

    def _solve(self, operator: Operator, z: complex, lifted: np.ndarray) -> float:
        """In place. Returns the residual."""
        length = self._sweeper.length(lifted)
        _, residual = self._sweeper.finish(operator, -z, lifted, self.goal * length)
        self.residual = max(self.residual, residual / length)
        return residual

    def _projected(self, operator: Operator, source: np.ndarray, offset: complex = 0) -> complex:
        """w·[(operator + offset)y − source]."""
        y, w, defect = self._vectors
        np.negative(flat(source), out=flat(defect))
        return overlap(flat(w), flat(operator.add_product(y, defect, offset)), self._ones)

    def __call__(self, z: complex) -> Sample:
        sweeper, head = self._sweeper, len(self._trace)
        y, w, _ = self._vectors  # both with the opposite sign
        y[:] = self._source
        right = self._solve(self._right, z, sweeper.lift(self._right, -z, y))
        flat(w).fill(0)
        w[:head] = self._trace  # which is lifted already, since it has only tier 0
        left = self._solve(self._left, z, w)
        green = self._projected(self._right, self._source, -z) - (self._trace * y[:head]).sum(dtype=complex)
        by_bias = self._projected(*self._variation) if self._variation else 0j
        by_frequency = -overlap(flat(w), flat(y), self._ones)
        by_closure = -1j * overlap(flat(w), flat(y), self._closure)
        gain = min(sweeper.length(w) / float(np.linalg.norm(self._trace)), 1 / z.imag)
        slope_error = (right * sweeper.length(w) + left * sweeper.length(y)) * math.sqrt(gain / z.imag)
        return Sample(green, by_frequency, by_bias, by_closure, right * left / z.imag, slope_error)
