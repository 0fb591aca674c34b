"""Restarted GMRES for complex vectors of whole tiles, with little overhead a step."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numba import njit

from amea.kernels.compiling import kernel
from amea.kernels.simd import aligned_empty, aligned_zeros
from amea.kernels.tiles import TILE, empty, read, summed, times_i, write

_CHUNK = 64 * TILE  # floats of one vector that stay in the cache while the basis passes by
_CANCELLING = 0.1  # if less of a vector is left, rounding has tilted it, and the iteration would stall


@njit(inline="always")
def _overlap(basis: np.ndarray, one: int, other: int, count: int) -> complex:
    """Of `count` floats from two places, the first conjugated."""
    straight = crossed = empty(basis)
    for at in range(0, count, TILE):
        left, right = read(basis, one + at), read(basis, other + at)
        straight, crossed = straight + left * right, crossed + times_i(left) * right
    real, imaginary = summed(straight), summed(crossed)
    return complex(real[0] + real[1], imaginary[0] + imaginary[1])


@kernel(nogil=True, _nrt=False)
def norm(vector: np.ndarray) -> float:
    square = 0.0
    for first in range(0, len(vector), _CHUNK):
        square += _overlap(vector, first, first, min(_CHUNK, len(vector) - first)).real
    return math.sqrt(square)


@kernel(nogil=True, _nrt=False)
def _subtract(basis: np.ndarray, weights: np.ndarray, count: int, target: np.ndarray) -> float:
    """target −= Σ weights·basis, over `count` vectors. Returns its new length."""
    length, square = len(target), 0.0
    for first in range(0, length, _CHUNK):
        last = min(first + _CHUNK, length)
        for i in range(count):
            real, imaginary = weights[i].real, weights[i].imag
            for at in range(first, last, TILE):
                tile = read(basis, i * length + at)
                write(target, at, read(target, at) - tile * real - times_i(tile) * imaginary)
        square += _overlap(target, first, first, last - first).real
    return math.sqrt(square)


@njit(inline="always")
def _orthonormalise(basis: np.ndarray, step: int, column: np.ndarray, overlaps: np.ndarray) -> None:
    """Makes vector `step` + 1 a unit vector at right angles to those before.

    `column` gets its coordinates, and `overlaps` is scratch.
    """
    length, new, removed = basis.shape[1], basis[step + 1], 0.0
    for i in range(step + 1):
        column[i] = 0
    for _ in range(2):
        for i in range(step + 1):
            overlaps[i] = 0
        for first in range(0, length, _CHUNK):
            count = min(_CHUNK, length - first)
            for i in range(step + 1):
                overlaps[i] += _overlap(basis, i * length + first, (step + 1) * length + first, count)
        column[step + 1] = size = _subtract(basis, overlaps, step + 1, new)
        for i in range(step + 1):
            column[i] += overlaps[i]
            removed += abs(overlaps[i]) ** 2
        if size**2 > _CANCELLING**2 * removed:
            break
    for at in range(0, length, TILE):
        write(new, at, read(new, at) * (1 / size))


@njit(inline="always")
def _rotate(column: np.ndarray, rotations: np.ndarray, step: int) -> float:
    """Keeps the Hessenberg matrix triangular by Givens rotations. Returns the residual's length."""
    cosines, sines, right = rotations[0], rotations[1], rotations[2]
    for i in range(step + 1):
        if i == step:
            length = np.hypot(abs(column[i]), abs(column[i + 1])) + 1e-300
            cosines[i], sines[i] = column[i] / length, column[i + 1] / length
            right[i], right[i + 1] = np.conj(cosines[i]) * right[i], -sines[i] * right[i]
        upper = np.conj(cosines[i]) * column[i] + np.conj(sines[i]) * column[i + 1]
        column[i], column[i + 1] = upper, cosines[i] * column[i + 1] - sines[i] * column[i]
    return abs(right[step + 1])


@kernel(nogil=True, error_model="numpy", _nrt=False)
def _advance(
    basis: np.ndarray, step: int, columns: np.ndarray, rotations: np.ndarray, overlaps: np.ndarray
) -> float:
    _orthonormalise(basis, step, columns[step], overlaps)
    return _rotate(columns[step], rotations, step)


@kernel(nogil=True, _nrt=False)
def _add_best(
    basis: np.ndarray, columns: np.ndarray, right: np.ndarray, count: int, solution: np.ndarray
) -> None:
    """Adds the combination of `count` vectors with the least residual. `right` is used up."""
    for i in range(count - 1, -1, -1):
        right[i] = -right[i] * columns[i, i].conjugate() * (1 / (abs(columns[i, i]) ** 2 + 1e-300))
        for j in range(i):
            right[j] += columns[i, j] * right[i]
    _subtract(basis, right, count, solution)


class Gmres:
    """Holds the basis, which one solve after another uses again. Vectors are flat and real."""

    def __init__(self, length: int, dtype: np.dtype, restart: int) -> None:
        self._basis = aligned_empty((restart + 1, length), dtype)
        self._columns = np.zeros((restart, restart + 1), complex)

    def solve(
        self,
        apply: Callable[[np.ndarray, np.ndarray], None],
        source: np.ndarray,
        goal: float,
        most: int,
        guess: np.ndarray | None = None,
    ) -> tuple[np.ndarray, float]:
        """x with |source − Ax| ≤ `goal`, and that residual. It stops short after `most` steps, or a stall.

        `apply(v, out)` sets out = Av. A `guess` is the first direction searched, so a poor one costs a step.
        """
        basis, columns, overlaps = self._basis, self._columns, np.empty(len(self._basis), complex)
        solution, basis[0], restart = aligned_zeros(source.shape, source.dtype), source, len(columns)
        while (residual := norm(basis[0])) > goal and most > 0:
            start = residual
            basis[0] *= 1 / start
            rotations = np.zeros((3, restart + 1), complex)
            rotations[2, 0] = start
            for step in range(min(restart, most)):
                apply(basis[step] if step or guess is None else guess, basis[step + 1])
                residual = _advance(basis, step, columns, rotations, overlaps)
                if not residual > goal:
                    break
            count = step + 1
            most -= count
            if not math.isfinite(residual):
                return solution, np.inf
            if guess is not None:
                basis[0], guess = guess, None
            _add_best(basis, columns, rotations[2], count, solution)
            if residual <= goal or residual > 0.9 * start:
                break
            apply(solution, basis[0])
            np.subtract(source, basis[0], out=basis[0])
        return solution, residual
