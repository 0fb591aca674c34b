"""Passes over the rows of the hierarchy.

A row holds a phonon matrix, padded to whole tiles. All rows are stored in the oscillator basis of the singly
occupied molecule. There a link is a plain number, and only a row's own term needs X: on the left if its left
state is empty or full, and likewise on the right.

A row knows only its links to the tier below. It gathers from those rows and scatters back to them, so a sweep
never stores the leaves.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import njit

from amea.solvers.kernels.compiling import kernel
from amea.solvers.kernels.tiles import SIDE, STRIP, TILE, empty, read, read_column, times_i, write

PRODUCT, JUMPS, RISE, LEAVES, SOLVE, DESCEND, LIFT = range(7)
CODE_BITS = 10  # a link is its lower row << CODE_BITS | code
DOWN, UP = range(2)  # its values in L and in U are table[code, DOWN] and table[code, UP]

# The first blocks of `work`. Real matrices hold each number twice, to multiply complex ones lane by lane.
X_TRANSPOSED, LADDER, X, DECAY, FROM_ABOVE, FROM_BELOW, SCRATCH = range(7)
_BATCH_TILES = 16  # rows go through each stage together, so that none waits for its own last result


@njit(inline="always")
def _batch_rows(side: int) -> int:
    return max(_BATCH_TILES * SIDE * SIDE // (side * side), 1)


def work_blocks(side: int) -> int:
    """With two batches of scratch, and a margin for the damping's jumps."""
    return SCRATCH + 2 * _batch_rows.py_func(side) + 1


@njit(inline="always")
def _multiply(work: np.ndarray, left: int, right: int, target: int, side: int) -> None:
    """Two tiles at a time where the side allows it, since they share their loads from the left."""
    stride = 2 * side
    paired = stride - stride % (2 * STRIP)
    for i in range(0, side * stride, SIDE * stride):
        for j in range(0, paired, 2 * STRIP):
            one = two = empty(work)
            for k in range(side):
                column, b = read_column(work, left + i + 2 * k, stride), right + j + k * stride
                one, two = one + column * read(work, b, 0), two + column * read(work, b + STRIP, 0)
            write(work, target + i + j, stride, one)
            write(work, target + i + j + STRIP, stride, two)
        if paired < stride:
            even = odd = empty(work)
            for k in range(0, side, 2):
                a, b = left + i + 2 * k, right + paired + k * stride
                even = even + read_column(work, a, stride) * read(work, b, 0)
                odd = odd + read_column(work, a + 2, stride) * read(work, b + stride, 0)
            write(work, target + i + paired, stride, even + odd)


@njit(inline="always")
def _own_term(
    work: np.ndarray, here: int, there: int, diagonal: complex, mode: int, damped: bool, side: int
) -> None:
    """Multiplies or divides by diagonal + ω_b(n − m) − i·decay. A product also gets the damping's jumps."""
    size, step = 2 * side * side, 2 * side + 2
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
                above, below = read(work, here + at + step, STRIP), read(work, here + at - step, STRIP)
                turned = turned + read(work, FROM_ABOVE * size + at, STRIP) * above
                turned = turned + read(work, FROM_BELOW * size + at, STRIP) * below
            tile = tile * real + times_i(turned)
        write(work, there + at, STRIP, tile)


@njit(inline="always")
def gathered(structure: tuple, row: int, x: np.ndarray, at: int, size: int, real: Any, imaginary: Any) -> Any:
    """The tile of Lx that is `at` this place in the row, plus the tiles real + i·imaginary."""
    starts, links, table = structure
    i, stop = np.uint64(starts[np.uint64(row)]), np.uint64(starts[np.uint64(row + 1)])
    while i < stop:
        value = table[links[i] & np.uint32((1 << CODE_BITS) - 1), DOWN]
        tile = read(x, np.int64(links[i] >> CODE_BITS) * size + at, STRIP)
        real, imaginary = real + tile * value.real, imaginary + tile * value.imag
        i += np.uint64(1)
    return real + times_i(imaginary)


@njit(inline="always")
def _take(
    mode: int, row: int, structure: tuple, vectors: tuple, work: np.ndarray, here: int, size: int
) -> None:
    """Puts what the row's own term acts on at `here`."""
    v, x, q, out = vectors
    for at in range(0, size, TILE):
        place = row * size + at
        if mode == LIFT:
            tile = read(v, place, STRIP)
        elif mode == DESCEND:
            tile = read(q, place, STRIP)
            write(out, place, STRIP, read(out, place, STRIP) + tile)
        elif mode == JUMPS:
            tile = read(x, place, STRIP)
        else:
            tile = gathered(structure, row, x, at, size, empty(x), empty(x))
            if mode == PRODUCT:
                write(q, place, STRIP, read(q, place, STRIP) + tile)
                tile = read(x, place, STRIP)
            elif mode == RISE:
                write(q, place, STRIP, tile)
                tile = read(v, place, STRIP) - tile
                write(out, place, STRIP, tile)
            elif mode == SOLVE:
                tile = read(v, place, STRIP) - tile
        write(work, here + at, STRIP, tile)


@njit(inline="always")
def _give(
    mode: int,
    row: int,
    structure: tuple,
    vectors: tuple,
    shifts: np.ndarray,
    work: np.ndarray,
    here: int,
    size: int,
) -> None:
    """Passes on what the row's own term has left at `here`."""
    starts, links, table = structure
    _, x, q, _ = vectors
    for at in range(0, size, TILE):
        place, tile = row * size + at, read(work, here + at, STRIP)
        if mode in (RISE, SOLVE):
            write(x, place, STRIP, tile)
            if mode == RISE:
                write(q, place, STRIP, read(q, place, STRIP) + times_i(tile) * shifts[np.uint64(row)])
            continue
        if mode <= JUMPS:
            write(q, place, STRIP, read(q, place, STRIP) + tile)
            if mode == JUMPS:
                continue
            tile = empty(x) - read(x, place, STRIP)
        turned = times_i(tile)
        i, stop = np.uint64(starts[np.uint64(row)]), np.uint64(starts[np.uint64(row + 1)])
        while i < stop:
            value = table[links[i] & np.uint32((1 << CODE_BITS) - 1), UP]
            lower = np.int64(links[i] >> CODE_BITS) * size + at
            write(q, lower, STRIP, read(q, lower, STRIP) - tile * value.real - turned * value.imag)
            i += np.uint64(1)


@njit(inline="always")
def _run(
    plan: np.ndarray,
    structure: tuple,
    own: tuple,
    vectors: tuple,
    work: np.ndarray,
    side: int,
    damped: bool,
) -> None:
    diagonal, shifts, offset = own
    size, batch = 2 * side * side, _batch_rows(side)
    for step in range(len(plan)):
        mode, first, last = plan[step, 0], plan[step, 1], plan[step, 2]
        for begin in range(first, last, batch):
            count, here, there = min(batch, last - begin), SCRATCH * size, (SCRATCH + batch) * size
            for i in range(count):
                _take(mode, begin + i, structure, vectors, work, here + i * size, size)
            # M → X^(1 − left) M X^(right − 1) leads to the row's eigenstates, and the last two stages back.
            for stage in range(5):
                on_left = stage % 3 == 0
                charge = plan[step, 3 if on_left else 4]
                if stage == 2:
                    for i in range(count):
                        row = np.uint64(begin + i)
                        value = diagonal[row] + offset
                        if mode != PRODUCT:
                            value -= np.complex64(1j) * shifts[row]
                        _own_term(work, here + i * size, there + i * size, value, mode, damped, side)
                elif charge == 1:
                    continue
                else:
                    matrix = size * (2 - charge if on_left == (stage < 2) else charge)
                    left, right = (matrix, here) if on_left else (here, matrix)
                    left_step, right_step = (0, size) if on_left else (size, 0)
                    for i in range(count):
                        _multiply(work, left + i * left_step, right + i * right_step, there + i * size, side)
                here, there = there, here
            for i in range(count):
                _give(mode, begin + i, structure, vectors, shifts, work, here + i * size, size)


@kernel(nogil=True, error_model="numpy", _nrt=False)  # no reference counts
def run_rows(
    plan: np.ndarray,
    starts: np.ndarray,
    links: np.ndarray,
    table: np.ndarray,
    diagonal: np.ndarray,
    shifts: np.ndarray,
    work: np.ndarray,
    side: int,
    damped: bool,
    offset: complex,
    v: np.ndarray,
    x: np.ndarray,
    q: np.ndarray,
    out: np.ndarray,
) -> None:
    """Parts of A = L + D + U, where L links to the tier below. D̃ = D − i·shift, without jumps.

    Each line of the `plan` is a mode, a range of rows that do not link to each other, and their two charges.

    PRODUCT: q += Ax.
    JUMPS:   the same for the damping's jumps alone.
    RISE:    out = v − Lx, x = out/D̃ and q = Lx + i·shift·x.
    LEAVES:  q −= U(Lx/D̃).
    SOLVE:   x = (v − Lx)/D̃.
    DESCEND: out += q and q −= U(q/D̃).
    LIFT:    q −= U(v/D̃).
    """
    structure, vectors = (starts, links, table), (v, x, q, out)
    own = diagonal, shifts, diagonal.dtype.type(offset)
    if side == SIDE:  # a constant size lets the compiler unroll everything
        _run(plan, structure, own, vectors, work, SIDE, damped)
    elif side == 2 * SIDE:
        _run(plan, structure, own, vectors, work, 2 * SIDE, damped)
    else:
        _run(plan, structure, own, vectors, work, side, damped)
