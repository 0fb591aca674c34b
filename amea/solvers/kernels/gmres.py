"""Restarted GMRES for complex vectors, with little overhead a step."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular

from amea.solvers.kernels.compiling import kernel
from amea.solvers.kernels.simd import aligned_zeros


@kernel()
def _rotate(
    column: np.ndarray, cosines: np.ndarray, sines: np.ndarray, right: np.ndarray, step: int
) -> float:
    """Keeps the Hessenberg matrix triangular by Givens rotations. Returns the residual's length."""
    for i in range(step + 1):
        if i == step:
            length = np.hypot(abs(column[i]), abs(column[i + 1])) + 1e-300
            cosines[i], sines[i] = column[i] / length, column[i + 1] / length
            right[i], right[i + 1] = np.conj(cosines[i]) * right[i], -sines[i] * right[i]
        upper = np.conj(cosines[i]) * column[i] + np.conj(sines[i]) * column[i + 1]
        column[i], column[i + 1] = upper, cosines[i] * column[i + 1] - sines[i] * column[i]
    return abs(right[step + 1])


class Gmres:
    """Holds the basis, which one solve after another uses again."""

    def __init__(self, length: int, dtype: np.dtype, restart: int) -> None:
        self._basis = aligned_zeros((restart + 1, length), dtype)

    def solve(
        self, apply: Callable[[np.ndarray, np.ndarray], None], source: np.ndarray, goal: float, most: int
    ) -> tuple[np.ndarray, float]:
        """x with |source − Ax| ≤ `goal`, and that residual. It stops short after `most` steps, or a stall.

        `apply(v, out)` sets out = Av.
        """
        basis, restart = self._basis, len(self._basis) - 1
        solution, basis[0] = aligned_zeros(source.shape, source.dtype), source
        while (residual := float(np.linalg.norm(basis[0]))) > goal and most > 0:
            start = residual
            basis[0] *= 1 / start
            columns, (cosines, sines, right) = (
                np.zeros((restart, restart + 1), complex),
                np.zeros((3, restart + 1), complex),
            )
            right[0] = start
            for step in range(min(restart, most)):
                known, new = basis[: step + 1], basis[step + 1]
                apply(basis[step], new)
                columns[step, : step + 1] = overlaps = (known @ new.conj()).conj()
                new -= overlaps @ known
                columns[step, step + 1] = length = float(np.sqrt(np.vdot(new, new).real))
                residual = _rotate(columns[step], cosines, sines, right, step)
                if not residual > goal:
                    break
                new *= 1 / length
            count = step + 1
            most -= count
            if not np.isfinite(residual):
                return solution, np.inf
            weights = solve_triangular(columns[:count, :count].T, right[:count], check_finite=False)
            solution += weights.astype(source.dtype) @ basis[:count]
            if residual <= goal or residual > 0.9 * start:
                break
            apply(solution, basis[0])
            np.subtract(source, basis[0], out=basis[0])
        return solution, residual
