"""Solves (iL + offset)y = source by GMRES, preconditioned with one sweep up the tiers and one down.

With A = L + D + U the iteration runs on D̃(D̃ + U)⁻¹A(D̃ + L)⁻¹, which by Eisenstat's trick costs a single pass
over the links. On the leaves D̃ = D, so that matrix is 1 there and they drop out of the Krylov space.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from amea.solvers.kernels.gmres import Gmres
from amea.solvers.polaron.budget import KRYLOV_BYTES
from amea.solvers.polaron.head import Head
from amea.solvers.polaron.kernel import DESCEND, SOLVE
from amea.solvers.polaron.liouvillian import Liouvillian, Operator

MOST_STEPS = 150
_FEWEST_VECTORS, _MOST_VECTORS = 10, 50  # before a restart: fewer stall, and more are dear to orthogonalise


class Sweeper:
    """The work space for one sector. With a `head`, tier 0 is solved through its Schur complement."""

    def __init__(
        self, liouvillian: Liouvillian, dtype: Any, tick: Callable[[], None], head: Head | None = None
    ) -> None:
        self._liouvillian, self._head, self._tick = liouvillian, head, tick
        self._skipped = liouvillian.sector.head if head else 0
        self._x, self._q = liouvillian.empty(dtype), liouvillian.empty(dtype, liouvillian.inner)
        restart = int(np.clip(KRYLOV_BYTES / self._q.nbytes, _FEWEST_VECTORS, _MOST_VECTORS))
        self.gmres = Gmres(self._q.size, self._q.dtype, restart)

    def _apply(self, operator: Operator, offset: complex, v: np.ndarray, out: np.ndarray) -> None:
        self._tick()
        operator.sweep(self._skipped, offset, v, self._x, self._q, out)
        if self._head:
            head = self._q[: self._skipped]
            v, out = (each[: head.size].reshape(head.shape) for each in (v, out))
            out[:] = self._head.solve(out, v)

    def lift(self, operator: Operator, offset: complex, source: np.ndarray) -> np.ndarray:
        """D̃(D̃ + U)⁻¹ source, the right side of the iteration. It equals `source` on the leaves."""
        lifted = self._liouvillian.zeros(operator.dtype)
        operator.run(DESCEND, 0, len(source), offset, source, self._x, source, lifted)
        if self._head:
            lifted[: self._skipped] = self._head.solve(lifted[: self._skipped])
        return lifted

    def finish(
        self, operator: Operator, offset: complex, lifted: np.ndarray, goal: float
    ) -> tuple[np.ndarray, float]:
        """y, in place of the `lifted` source, and the length of the iteration's residual."""
        inner = lifted[: len(self._q)].reshape(-1)
        inner[:], residual = self.gmres.solve(
            lambda v, out: self._apply(operator, offset, v, out), inner, goal, MOST_STEPS
        )
        operator.run(SOLVE, self._skipped, len(lifted), offset, lifted, lifted, lifted, lifted)
        return lifted, residual

    def length(self, lifted: np.ndarray) -> float:
        inner = lifted[: len(self._q)]
        return float(np.sqrt(np.vdot(inner, inner).real))
