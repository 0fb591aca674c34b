"""One spin's G^R(z) = Tr[d y_∅], where (z − iL)y = (−1)^t d†ρ + ρd†, at single points above the real axis."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from amea.bath.residues import ResidueBath
from amea.solvers.polaron.guesses import SectorGuesses
from amea.solvers.polaron.hierarchy import Hierarchy
from amea.solvers.polaron.liouvillian import Liouvillian, flat
from amea.solvers.polaron.molecule import Molecule
from amea.solvers.polaron.preconditioner import Solved, Sweeper
from amea.solvers.polaron.products import overlap, projected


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
        guesses: SectorGuesses | None = None,
    ) -> None:
        self._liouvillian = liouvillian = Liouvillian(hierarchy, hierarchy.excited, molecule)
        self._source, self.goal, self.residual = source, goal, 0.0
        self._right, self._left = (liouvillian.operator(source.dtype, side) for side in (False, True))
        self._sweeper = Sweeper(liouvillian, source.dtype, tick)
        self._trace = liouvillian.trace(source.dtype, liouvillian.sector.head)
        self._y, self._w = liouvillian.empty(source.dtype), liouvillian.empty(source.dtype)
        self._nothing = np.zeros(source.shape, source.dtype)  # the left source on the leaves
        self._closure = liouvillian.closure.astype(source.real.dtype)
        self._ones = np.ones_like(self._closure)
        self._shifted = liouvillian.table.astype(source.dtype), (1j * liouvillian.shifts).astype(source.dtype)
        self._variation: tuple | None = None
        self._guesses = guesses or SectorGuesses()

    def vary(self, slope: ResidueBath, source: np.ndarray) -> None:
        """Sets how the bath and the source change with the bias."""
        table, diagonal = self._liouvillian.slopes(slope)
        self._variation = table.astype(source.dtype), diagonal.astype(source.dtype), source

    def _solve(self, z: complex, from_left: bool) -> Solved:
        sweeper, sector = self._sweeper, self._liouvillian.sector
        if from_left:
            operator, source, vector = self._left, self._nothing, self._w
            length = sweeper.take_head(self._trace)
        else:
            operator, source, vector = self._right, self._source, self._y
            length = sweeper.lift(operator, -z, source)
        label = self._liouvillian.molecule.field, z, from_left
        guess = self._guesses.take(label, sector, sweeper.lifted)
        solved = sweeper.finish(operator, -z, source, vector, self.goal * length, guess)
        if solved.residual <= self.goal * length:
            self._guesses.offer(label, sector, solved.correction)
        self.residual = max(self.residual, solved.residual / length)
        return solved

    def _projected(self, table: np.ndarray, diagonal: np.ndarray, source: np.ndarray) -> complex:
        sector = self._liouvillian.sector
        return projected(sector.starts, sector.links, table, diagonal, *map(flat, (self._w, self._y, source)))

    def _green(self, left_correction: np.ndarray) -> complex:
        """w·[(iL − z)y − source] − l·y, in which w(D̃ + U) − l is the left iteration's correction."""
        source, inner = self._source, len(left_correction)
        if self._liouvillian.molecule.damping:
            source = source - self._right.jumps(self._y)
        upper = overlap(flat(left_correction), flat(self._y[:inner]), self._ones[:inner])
        return upper + self._projected(*self._shifted, source)

    def __call__(self, z: complex) -> Sample:
        sweeper, y, w = self._sweeper, self._y, self._w  # both with the opposite sign
        right = self._solve(z, from_left=False).residual
        left, correction = self._solve(z, from_left=True)
        by_bias = self._projected(*self._variation) if self._variation else 0j
        by_frequency = -overlap(flat(w), flat(y), self._ones)
        by_closure = -1j * overlap(flat(w), flat(y), self._closure)
        y_length, w_length = sweeper.length(y), sweeper.length(w)
        gain = min(w_length / sweeper.length(self._trace), 1 / z.imag)
        slope_error = (right * w_length + left * y_length) * math.sqrt(gain / z.imag)
        green = self._green(correction)
        return Sample(green, by_frequency, by_bias, by_closure, right * left / z.imag, slope_error)
