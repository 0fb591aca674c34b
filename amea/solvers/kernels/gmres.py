"""Restarted GMRES for complex vectors, with little overhead a step."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import get_blas_funcs
from scipy.linalg.lapack import ztrtrs

from amea.solvers.kernels.compiling import kernel
from amea.solvers.kernels.simd import aligned_empty, aligned_zeros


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
        self._basis = aligned_empty((restart + 1, length), dtype)
        self._columns = np.zeros((restart, restart + 1), complex)
        self._gemv, self._dot = get_blas_funcs(("gemv", "dotc"), dtype=dtype)

    def solve(
        self, apply: Callable[[np.ndarray, np.ndarray], None], source: np.ndarray, goal: float, most: int
    ) -> tuple[np.ndarray, float]:
        """x with |source − Ax| ≤ `goal`, and that residual. It stops short after `most` steps, or a stall.

        `apply(v, out)` sets out = Av.
        """
        basis, columns, gemv, dot = self._basis, self._columns, self._gemv, self._dot
        solution, basis[0], restart = aligned_zeros(source.shape, source.dtype), source, len(columns)
        while (residual := math.sqrt(dot(basis[0], basis[0]).real)) > goal and most > 0:
            start = residual
            basis[0] *= 1 / start
            cosines, sines, right = np.zeros((3, restart + 1), complex)
            right[0] = start
            for step in range(min(restart, most)):
                known, new = basis[: step + 1].T, basis[step + 1]
                apply(basis[step], new)
                columns[step, : step + 1] = overlaps = gemv(1, known, new, trans=2)
                gemv(-1, known, overlaps, 1, new, overwrite_y=True)
                columns[step, step + 1] = length = math.sqrt(dot(new, new).real)
                residual = _rotate(columns[step], cosines, sines, right, step)
                if not residual > goal:
                    break
                new *= 1 / length
            count = step + 1
            most -= count
            if not math.isfinite(residual):
                return solution, np.inf
            weights = ztrtrs(columns[:count, :count].T, right[:count])[0]
            gemv(1, basis[:count].T, weights, 1, solution, overwrite_y=True)
            if residual <= goal or residual > 0.9 * start:
                break
            apply(solution, basis[0])
            np.subtract(source, basis[0], out=basis[0])
        return solution, residual
