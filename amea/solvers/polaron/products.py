"""Sums of w·(a matrix)·y over all rows, for a matrix that needs no X. Nothing is stored on the way."""

from __future__ import annotations

import numpy as np
from numba import njit

from amea.kernels.compiling import kernel
from amea.kernels.tiles import TILE, empty, read, summed, times_i
from amea.solvers.polaron.kernel import UP, gathered

_SUMMED_TILES = 64  # in the vectors' own precision, before their sum goes on in double


@njit(inline="always")
def _product(straight: np.ndarray, crossed: np.ndarray) -> complex:
    """Σ one·other, from the lanes of one·other and of one·(i other)."""
    real, imaginary = summed(straight), summed(crossed)
    return complex(real[0] - real[1], imaginary[1] - imaginary[0])


@kernel(nogil=True, _nrt=False)
def overlap(one: np.ndarray, other: np.ndarray, weights: np.ndarray) -> complex:
    """Σ weights[row]·one·other, without conjugation. The vectors are flat and real."""
    size, total = len(one) // len(weights), 0j
    rows = max(_SUMMED_TILES * TILE // size, 1)
    for first in range(0, len(weights), rows):
        straight = crossed = empty(one)
        for row in range(first, min(first + rows, len(weights))):
            for at in range(row * size, (row + 1) * size, TILE):
                left, right = read(one, at) * weights[row], read(other, at)
                straight, crossed = straight + left * right, crossed + left * times_i(right)
        total += _product(straight, crossed)
    return total


@kernel(nogil=True, _nrt=False)
def projected(
    starts: np.ndarray,
    links: np.ndarray,
    table: np.ndarray,
    diagonal: np.ndarray,
    w: np.ndarray,
    y: np.ndarray,
    source: np.ndarray,
) -> complex:
    """w·[(L + diagonal)y − source], where L has the links to the tier below."""
    size, total = len(w) // len(diagonal), 0j
    rows = max(_SUMMED_TILES * TILE // size, 1)
    for first in range(0, len(diagonal), rows):
        straight = crossed = empty(w)
        for row in range(first, min(first + rows, len(diagonal))):
            own = diagonal[np.uint64(row)]
            for at in range(0, size, TILE):
                tile = read(y, row * size + at)
                real, imaginary = tile * own.real - read(source, row * size + at), tile * own.imag
                left = read(w, row * size + at)
                right = gathered((starts, links, table, UP), row, y, at, size, real, imaginary)
                straight, crossed = straight + left * right, crossed + left * times_i(right)
        total += _product(straight, crossed)
    return total
