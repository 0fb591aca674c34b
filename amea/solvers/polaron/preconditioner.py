"""Solves (iL + offset)y = source by GMRES, preconditioned with one sweep up the tiers and one down.

With A = L + D + U the iteration runs on D̃(D̃ + U)⁻¹A(D̃ + L)⁻¹, which by Eisenstat's trick costs a single pass
over the links. On the leaves D̃ = D, so that matrix is 1 there and they drop out of the Krylov space.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from amea.kernels.gmres import Gmres, norm
from amea.solvers.polaron.budget import KRYLOV_BYTES
from amea.solvers.polaron.head import Head
from amea.solvers.polaron.kernel import DESCEND, JUMPS, LEAVES, LIFT, RISE, SOLVE
from amea.solvers.polaron.liouvillian import Liouvillian, Operator, flat

MOST_STEPS = 150
_FEWEST_VECTORS, _MOST_VECTORS = 10, 50  # before a restart: fewer stall, and more are dear to orthogonalise


class Solved(NamedTuple):
    """The length of the iteration's residual, and its solution less its right side, on the inner rows."""

    residual: float
    correction: np.ndarray


class Sweeper:
    """The work space for one sector. With a `head`, tier 0 is solved through its Schur complement."""

    def __init__(
        self, liouvillian: Liouvillian, dtype: Any, tick: Callable[[], None], head: Head | None = None
    ) -> None:
        self._head, self._tick = head, tick
        skipped, inner = liouvillian.sector.head if head else 0, liouvillian.inner
        self._skipped = skipped
        self._x, self._q, self.lifted = (liouvillian.empty(dtype, inner) for _ in range(3))
        self._work = flat(self._x), flat(self._q)
        restart = min(max(int(KRYLOV_BYTES / self._q.nbytes), _FEWEST_VECTORS), _MOST_VECTORS)
        self._gmres = Gmres(self._work[0].size, self._work[0].dtype, restart)
        middle = (JUMPS, skipped) if liouvillian.molecule.damping else (LEAVES, inner)
        passes = (RISE, skipped, inner), middle, (DESCEND, skipped, inner)
        self._sweep = np.concatenate([liouvillian.plan(*each) for each in passes])
        self._lift_inner, self._lift_leaves, self._solve_inner, self._solve_leaves = (
            liouvillian.plan(mode, *rows) for mode in (LIFT, SOLVE) for rows in ((skipped, inner), (inner,))
        )

    def _apply(self, operator: Operator, offset: complex, v: np.ndarray, out: np.ndarray) -> None:
        """out = D̃(D̃ + U)⁻¹A(D̃ + L)⁻¹v on the inner rows, or with the head's own solve in tier 0."""
        self._tick()
        x, q = self._work
        if self._head:
            state, flow = self._x[: self._skipped], self._q[: self._skipped]
            count = 2 * state.size
            x[:count], q[:count] = v[:count], 0
        operator.run(self._sweep, offset, v, x, q, out)
        if self._head:
            out[:count] = flat(self._head.solve(flow, state))

    def lift(self, operator: Operator, offset: complex, source: np.ndarray) -> float:
        """Makes `lifted` the right side of the iteration, D̃(D̃ + U)⁻¹ source, and returns its length."""
        self.lifted[:] = source[: len(self.lifted)]
        lifted = flat(self.lifted)
        operator.run(self._lift_leaves, offset, flat(source), lifted, lifted, lifted)
        operator.run(self._lift_inner, offset, *4 * [lifted])
        if self._head:
            self.lifted[: self._skipped] = self._head.solve(self.lifted[: self._skipped])
        return self.length(self.lifted)

    def take_head(self, source: np.ndarray) -> float:
        """As `lift`, for a source that has only tier 0."""
        self.lifted.fill(0)
        self.lifted[: len(source)] = self._head.solve(source) if self._head else source
        return self.length(self.lifted[: len(source)])

    def finish(
        self,
        operator: Operator,
        offset: complex,
        source: np.ndarray,
        y: np.ndarray,
        goal: float,
        correction: np.ndarray | None = None,
    ) -> Solved:
        """Solves for `y`, which may be the `source` itself. A similar solve's `correction` saves steps."""
        lifted = flat(self.lifted)
        guess = None if correction is None else lifted + flat(correction)
        v, residual = self._gmres.solve(
            partial(self._apply, operator, offset), lifted, goal, MOST_STEPS, guess
        )
        inner, out = v.view(y.dtype).reshape(self.lifted.shape), flat(y)
        y[: self._skipped] = inner[: self._skipped]
        operator.run(self._solve_inner, offset, v, out, out, out)
        operator.run(self._solve_leaves, offset, flat(source), out, out, out)
        inner -= self.lifted
        return Solved(residual, inner)

    def length(self, vector: np.ndarray) -> float:
        """On the inner rows."""
        return norm(flat(vector[: len(self._q)]))
