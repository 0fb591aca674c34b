"""One pass over the rows of the hierarchy.

A row holds a phonon matrix, padded to whole tiles. All rows are stored in the oscillator basis of the singly
occupied molecule. There a link is a plain number, and only a row's own term needs X: on the left if its left
state is empty or full, and likewise on the right.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import njit

from amea.solvers.kernels.compiling import kernel
from amea.solvers.kernels.tiles import SIDE, STRIP, TILE, empty, read, read_column, times_i, write

PRODUCT, JUMPS, RISE, LEAVES, DESCEND, SOLVE = range(6)

# The blocks of `work`. Real matrices hold each number twice, so that they multiply complex ones lane by lane.
X_TRANSPOSED, FIRST, X, SECOND, LADDER, DECAY, FROM_ABOVE, FROM_BELOW = range(8)
BLOCKS = 8
CODE_BITS = 9  # a link is column << CODE_BITS | code, and its value is table[code]


@njit(inline="always")
def _multiply(work: np.ndarray, left: int, right: int, target: int, side: int) -> None:
    stride = 2 * side
    for i in range(0, side * stride, SIDE * stride):
        for j in range(0, stride, STRIP):
            even = odd = empty(work)
            for k in range(0, side, 2):
                a, b = left + i + 2 * k, right + j + k * stride
                even = even + read_column(work, a, stride) * read(work, b, 0)
                odd = odd + read_column(work, a + 2, stride) * read(work, b + stride, 0)
            write(work, target + i + j, stride, even + odd)


@njit(inline="always")
def _change_basis(work: np.ndarray, here: int, left: int, right: int, side: int) -> int:
    """M → X^(left − 1) M X^(1 − right), from one scratch block to either; returns where it ends up."""
    size = 2 * side * side
    if left != 1:
        there = (FIRST + SECOND) * size - here
        _multiply(work, left * size, here, there, side)
        here = there
    if right != 1:
        there = (FIRST + SECOND) * size - here
        _multiply(work, here, (2 - right) * size, there, side)
        here = there
    return here


@njit(inline="always")
def _gather(
    links: np.ndarray, table: np.ndarray, begin: int, end: int, x: np.ndarray, at: int, size: int
) -> Any:
    real = imaginary = empty(x)
    i, stop = np.uint64(begin), np.uint64(end)
    while i < stop:
        value = table[links[i] & np.uint32((1 << CODE_BITS) - 1)]
        tile = read(x, np.int64(links[i] >> CODE_BITS) * size + at, STRIP)
        real, imaginary = real + tile * value.real, imaginary + tile * value.imag
        i += np.uint64(1)
    return real + times_i(imaginary)


@njit(inline="always")
def _own_term(work: np.ndarray, here: int, diagonal: complex, mode: int, damped: bool, side: int) -> int:
    """Multiplies or divides by diagonal + ω_b(n − m) − i·decay. A product also gets the damping's jumps."""
    size, step = 2 * side * side, 2 * side + 2
    there = (FIRST + SECOND) * size - here
    for at in range(0, size, TILE):
        tile = read(work, here + at, STRIP)
        real = read(work, LADDER * size + at, STRIP) + diagonal.real
        imaginary = diagonal.imag - read(work, DECAY * size + at, STRIP)
        if mode > JUMPS:
            tile = (tile * real - times_i(tile) * imaginary) / (real * real + imaginary * imaginary)
        else:
            if mode == JUMPS:
                tile = empty(work)
            turned = tile * imaginary
            if damped:
                turned = turned + read(work, FROM_ABOVE * size + at, STRIP) * read(
                    work, here + at + step, STRIP
                )
                turned = turned + read(work, FROM_BELOW * size + at, STRIP) * read(
                    work, here + at - step, STRIP
                )
            tile = tile * real + times_i(turned)
        write(work, there + at, STRIP, tile)
    return there


@njit(inline="always")
def _run(
    mode: int,
    first: int,
    last: int,
    structure: tuple,
    values: tuple,
    work: np.ndarray,
    side: int,
    damped: bool,
    v: np.ndarray,
    x: np.ndarray,
    q: np.ndarray,
    out: np.ndarray,
) -> None:
    starts, links, charges = structure
    table, diagonal, offset, shifts = values
    size = 2 * side * side
    lower, upper = 1 if mode == DESCEND else 0, 2 if mode in (PRODUCT, DESCEND) else 1
    for step in range(first, last):
        row = np.uint64(first + last - 1 - step if mode == DESCEND else step)
        begin, end = starts[2 * row + lower], starts[2 * row + upper]
        base, here = np.int64(row) * size, FIRST * size
        for at in range(0, size, TILE):
            tile = _gather(links, table, begin, begin if mode == JUMPS else end, x, at, size)
            if mode <= JUMPS:
                write(out, base + at, STRIP, read(out, base + at, STRIP) + tile)
                tile = read(x, base + at, STRIP)
            elif mode == RISE:
                write(q, base + at, STRIP, tile)
                tile = read(v, base + at, STRIP) - tile
                write(out, base + at, STRIP, tile)
            elif mode == DESCEND:
                tile = read(q, base + at, STRIP) - tile
                write(out, base + at, STRIP, read(out, base + at, STRIP) + tile)
            elif mode == SOLVE:
                tile = read(v, base + at, STRIP) - tile
            write(work, here + at, STRIP, tile)
        left, right = int(charges[row]) >> 2, int(charges[row]) & 3
        own = diagonal[row] + offset if mode == PRODUCT else diagonal[row] + offset - shifts[row]
        here = _change_basis(work, here, 2 - left, 2 - right, side)
        here = _own_term(work, here, own, mode, damped, side)
        here = _change_basis(work, here, left, right, side)
        for at in range(0, size, TILE):
            tile = read(work, here + at, STRIP)
            if mode <= JUMPS:
                write(out, base + at, STRIP, read(out, base + at, STRIP) + tile)
                continue
            write(x, base + at, STRIP, tile)
            if mode == RISE:
                rest = tile * shifts[row].real + times_i(tile) * shifts[row].imag
                write(q, base + at, STRIP, read(q, base + at, STRIP) + rest)


@kernel(nogil=True, error_model="numpy", _nrt=False)  # no reference counts
def run_rows(
    mode: int,
    first: int,
    last: int,
    structure: tuple,
    values: tuple,
    work: np.ndarray,
    side: int,
    damped: bool,
    v: np.ndarray,
    x: np.ndarray,
    q: np.ndarray,
    out: np.ndarray,
) -> None:
    """Rows `first` to `last` of A = L + D + U, where L links to the tier below. D̃ = D − shift, without jumps.

    PRODUCT: out += Ax.
    JUMPS:   the same for the damping's jumps alone.
    RISE:    out = v − Lx, x = out/D̃ and q = Lx + shift·x.
    LEAVES:  x = Lx/D̃.
    DESCEND: p = q − Ux, x = p/D̃ and out += p, from the last row back.
    SOLVE:   x = (v − Lx)/D̃.
    """
    if side == SIDE:  # a constant size lets the compiler unroll everything
        _run(mode, first, last, structure, values, work, SIDE, damped, v, x, q, out)
    elif side == 2 * SIDE:
        _run(mode, first, last, structure, values, work, 2 * SIDE, damped, v, x, q, out)
    else:
        _run(mode, first, last, structure, values, work, side, damped, v, x, q, out)
