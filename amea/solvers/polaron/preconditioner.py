"""Solves (iL + offset)y = source by GMRES, preconditioned with one sweep up the tiers and one down.

With A = L + D + U the iteration runs on D̃(D̃ + U)⁻¹A(D̃ + L)⁻¹, which by Eisenstat's trick costs a single pass
over the links. On the leaves D̃ = D, so that matrix is 1 there and they drop out of the Krylov space.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from amea.solvers.kernels.gmres import Gmres
from amea.solvers.polaron.budget import KRYLOV_BYTES
from amea.solvers.polaron.head import Head
from amea.solvers.polaron.kernel import DESCEND, JUMPS, LEAVES, LIFT, RISE, SOLVE
from amea.solvers.polaron.liouvillian import Liouvillian, Operator, flat

MOST_STEPS = 150
_FEWEST_VECTORS, _MOST_VECTORS = 10, 50  # before a restart: fewer stall, and more are dear to orthogonalise


class Sweeper:
    """The work space for one sector. With a `head`, tier 0 is solved through its Schur complement."""

    def __init__(
        self, liouvillian: Liouvillian, dtype: Any, tick: Callable[[], None], head: Head | None = None
    ) -> None:
        self._head, self._tick = head, tick
        skipped, inner = liouvillian.sector.head if head else 0, liouvillian.inner
        self._skipped = skipped
        self._x, self._q = liouvillian.empty(dtype, inner), liouvillian.empty(dtype, inner)
        self._work = flat(self._x), flat(self._q)
        restart = int(np.clip(KRYLOV_BYTES / self._q.nbytes, _FEWEST_VECTORS, _MOST_VECTORS))
        self.gmres = Gmres(self._q.size, self._q.dtype, restart)
        middle = (JUMPS, skipped) if liouvillian.molecule.damping else (LEAVES, inner)
        passes = (RISE, skipped, inner), middle, (DESCEND, skipped, inner)
        self._sweep = np.vstack([liouvillian.plan(*each) for each in passes])
        self._lift, self._solve = liouvillian.plan(LIFT, skipped), liouvillian.plan(SOLVE, skipped)

    def _apply(self, operator: Operator, offset: complex, v: np.ndarray, out: np.ndarray) -> None:
        """out = D̃(D̃ + U)⁻¹A(D̃ + L)⁻¹v on the inner rows, or with the head's own solve in tier 0."""
        self._tick()
        (x, q), real = self._work, self._work[0].dtype
        if self._head:
            state, flow = self._x[: self._skipped], self._q[: self._skipped]
            state[:], flow[:] = v[: state.size].reshape(state.shape), 0
        operator.run(self._sweep, offset, v.view(real), x, q, out.view(real))
        if self._head:
            out[: state.size] = self._head.solve(flow, state).ravel()

    def lift(self, operator: Operator, offset: complex, source: np.ndarray) -> np.ndarray:
        """D̃(D̃ + U)⁻¹ source, the right side of the iteration, in place. The leaves stay as they are."""
        operator.run(self._lift, offset, *4 * [flat(source)])
        if self._head:
            source[: self._skipped] = self._head.solve(source[: self._skipped])
        return source

    def finish(
        self, operator: Operator, offset: complex, lifted: np.ndarray, goal: float
    ) -> tuple[np.ndarray, float]:
        """y, in place of the `lifted` source, and the length of the iteration's residual."""
        inner = lifted[: len(self._q)].reshape(-1)
        inner[:], residual = self.gmres.solve(
            lambda v, out: self._apply(operator, offset, v, out), inner, goal, MOST_STEPS
        )
        operator.run(self._solve, offset, *4 * [flat(lifted)])
        return lifted, residual

    def length(self, lifted: np.ndarray) -> float:
        inner = flat(lifted[: len(self._q)])
        return math.sqrt(inner @ inner)
