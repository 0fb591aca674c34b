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

from amea.kernels.compiling import kernel
from amea.kernels.tiles import (
    SIDE,
    STRIP,
    TILE,
    empty,
    empty_block,
    empty_tiles,
    length,
    product,
    read,
    read_block,
    read_column,
    read_like,
    times_i,
    write,
    write_block,
)

PRODUCT, JUMPS, RISE, LEAVES, SOLVE, DESCEND, LIFT = range(7)
CODE_BITS = 10  # a link is its lower row << CODE_BITS | code
DOWN, UP = range(2)  # its values in L and in U are table[code, DOWN] and table[code, UP]

# The first blocks of `work`. Real matrices hold each number twice, to multiply complex ones lane by lane.
X_TRANSPOSED, LADDER, X, DECAY, FROM_ABOVE, FROM_BELOW, SCRATCH = range(7)
_BATCH_TILES = 32  # rows go through each stage together, so that none waits for its own last result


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
            one = two = empty_block(work)
            for k in range(side):
                column, b = read_column(work, left + i + 2 * k, stride), right + j + k * stride
                one, two = (
                    one + column * read_block(work, b, 0),
                    two + column * read_block(work, b + STRIP, 0),
                )
            write_block(work, target + i + j, stride, one)
            write_block(work, target + i + j + STRIP, stride, two)
        if paired < stride:
            even = odd = empty_block(work)
            for k in range(0, side, 2):
                a, b = left + i + 2 * k, right + paired + k * stride
                even = even + read_column(work, a, stride) * read_block(work, b, 0)
                odd = odd + read_column(work, a + 2, stride) * read_block(work, b + stride, 0)
            write_block(work, target + i + paired, stride, even + odd)


@njit(inline="always")
def _displace(
    work: np.ndarray, matrix: int, on_left: bool, here: int, there: int, count: int, side: int
) -> None:
    """Multiplies each of a batch's rows by X or by its transpose."""
    size = 2 * side * side
    if side > SIDE:
        left, right = (matrix, here) if on_left else (here, matrix)
        left_step, right_step = (0, size) if on_left else (size, 0)
        for i in range(count):
            _multiply(work, left + i * left_step, right + i * right_step, there + i * size, side)
        return
    x = read(work, matrix)
    if on_left:
        for at in range(0, count * size, size):
            write(work, there + at, product(x, read(work, here + at)))
    else:
        for at in range(0, count * size, size):
            write(work, there + at, product(read(work, here + at), x))


@njit(inline="always")
def _divide(work: np.ndarray, here: int, there: int, diagonal: complex, size: int) -> None:
    """By diagonal + ω_b(n − m) − i·decay."""
    for at in range(0, size, TILE):
        tile = read(work, here + at)
        real = read(work, LADDER * size + at) + diagonal.real
        imaginary = diagonal.imag - read(work, DECAY * size + at)
        write(
            work,
            there + at,
            (tile * real - times_i(tile) * imaginary) / (real * real + imaginary * imaginary),
        )


@njit(inline="always")
def _own_product(
    work: np.ndarray, here: int, there: int, diagonal: complex, mode: int, damped: bool, side: int
) -> None:
    """With the same, and with the damping's jumps."""
    size, step = 2 * side * side, 2 * side + 2
    for at in range(0, size, TILE):
        tile = empty(work) if mode == JUMPS else read(work, here + at)
        turned = tile * (diagonal.imag - read(work, DECAY * size + at))
        if damped:
            turned = turned + read(work, FROM_ABOVE * size + at) * read(work, here + at + step)
            turned = turned + read(work, FROM_BELOW * size + at) * read(work, here + at - step)
        write(work, there + at, tile * (read(work, LADDER * size + at) + diagonal.real) + times_i(turned))


@njit(inline="always")
def gathered(structure: tuple, row: int, x: np.ndarray, at: int, size: int, real: Any, imaginary: Any) -> Any:
    """The tiles of Lx that are `at` this place in the row, plus the tiles real + i·imaginary."""
    starts, links, table, real_links = structure
    i, stop = np.uint64(starts[np.uint64(row)]), np.uint64(starts[np.uint64(row + 1)])
    while i < stop:
        value = table[links[i] & np.uint32((1 << CODE_BITS) - 1), DOWN]
        tiles = read_like(x, np.int64(links[i] >> CODE_BITS) * size + at, real)
        real = real + tiles * value.real
        if real_links != DOWN:
            imaginary = imaginary + tiles * value.imag
        i += np.uint64(1)
    return real + times_i(imaginary)


@njit(inline="always")
def _scatter(structure: tuple, row: int, q: np.ndarray, at: int, size: int, tiles: Any) -> None:
    """q −= U·tiles, which are `at` this place in the row."""
    starts, links, table, real_links = structure
    i, stop = np.uint64(starts[np.uint64(row)]), np.uint64(starts[np.uint64(row + 1)])
    turned = tiles if real_links == UP else times_i(tiles)
    while i < stop:
        value = table[links[i] & np.uint32((1 << CODE_BITS) - 1), UP]
        lower = np.int64(links[i] >> CODE_BITS) * size + at
        changed = read_like(q, lower, tiles) - tiles * value.real
        write(q, lower, changed if real_links == UP else changed - turned * value.imag)
        i += np.uint64(1)


@njit(inline="always")
def _take(mode: int, first: int, last: int, vectors: tuple, work: np.ndarray, here: int) -> None:
    """Puts at `here` what the own terms act on, for these floats of the vectors. Lx is there, if needed."""
    v, x, q, out = vectors
    for place in range(first, last, TILE):
        at = here + place - first
        if mode == LIFT:
            tile = read(v, place)
        elif mode == DESCEND:
            tile = read(q, place)
            write(out, place, read(out, place) + tile)
        elif mode <= JUMPS:
            if mode == PRODUCT:
                write(q, place, read(q, place) + read(work, at))
            tile = read(x, place)
        else:
            tile = read(v, place) - read(work, at)
            if mode == RISE:
                write(q, place, read(work, at))
                write(out, place, tile)
        write(work, at, tile)


@njit(inline="always")
def _give(mode: int, row: int, vectors: tuple, shift: float, work: np.ndarray, here: int, size: int) -> None:
    """Stores what the row's own term has left at `here`. A product leaves −x there, to be scattered."""
    _, x, q, _ = vectors
    for at in range(0, size, TILE):
        place, tile = row * size + at, read(work, here + at)
        if mode <= JUMPS:
            write(q, place, read(q, place) + tile)
            write(work, here + at, empty(x) - read(x, place))
        else:
            write(x, place, tile)
            if mode == RISE:
                write(q, place, read(q, place) + times_i(tile) * shift)


@njit(inline="always")
def _run(
    plan: np.ndarray,
    structure: tuple,
    own: tuple,
    vectors: tuple,
    work: np.ndarray,
    side: int,
    nothing: Any,
) -> None:
    """`nothing` is as many empty tiles as follow a link together."""
    (diagonal, shifts, offset, damped), (_, x, q, _) = own, vectors
    size, batch = 2 * side * side, _batch_rows(side)
    for step in range(len(plan)):
        mode, first, last = plan[step, 0], plan[step, 1], plan[step, 2]
        for begin in range(first, last, batch):
            count, here, there = min(batch, last - begin), SCRATCH * size, (SCRATCH + batch) * size
            if mode != JUMPS and mode < DESCEND:
                for i in range(count):
                    for at in range(0, size, length(nothing)):
                        lower = gathered(structure, begin + i, x, at, size, nothing, nothing)
                        write(work, here + i * size + at, lower)
            if mode != LEAVES:
                _take(mode, begin * size, (begin + count) * size, vectors, work, here)
            # M → X^(1 − left) M X^(right − 1) leads to the row's eigenstates, and the last two stages back.
            for stage in range(5):
                on_left = stage % 3 == 0
                charge = plan[step, 3 if on_left else 4]
                if stage == 2 and mode <= JUMPS:
                    for i in range(count):
                        value = diagonal[np.uint64(begin + i)] + offset
                        _own_product(work, here + i * size, there + i * size, value, mode, damped, side)
                elif stage == 2:
                    for i in range(count):
                        row = np.uint64(begin + i)
                        value = diagonal[row] + offset
                        shifted = type(value)(complex(value.real, value.imag - shifts[row]))
                        _divide(work, here + i * size, there + i * size, shifted, size)
                elif charge == 1:
                    continue
                else:
                    matrix = size * (2 - charge if on_left == (stage < 2) else charge)
                    _displace(work, matrix, on_left, here, there, count, side)
                here, there = there, here
            if mode != LEAVES and mode < DESCEND:
                for i in range(count):
                    _give(mode, begin + i, vectors, shifts[np.uint64(begin + i)], work, here + i * size, size)
            if mode in (PRODUCT, LEAVES) or mode >= DESCEND:
                for i in range(count):
                    for at in range(0, size, length(nothing)):
                        _scatter(
                            structure, begin + i, q, at, size, read_like(work, here + i * size + at, nothing)
                        )


@kernel(nogil=True, error_model="numpy", _nrt=False)  # no reference counts
def run_rows(
    plan: np.ndarray,
    starts: np.ndarray,
    links: np.ndarray,
    table: np.ndarray,
    real_links: int,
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
    structure, vectors = (starts, links, table, real_links), (v, x, q, out)
    own = diagonal, shifts, diagonal.dtype.type(offset), damped
    if side == SIDE:  # a constant size lets the compiler unroll everything
        _run(plan, structure, own, vectors, work, SIDE, empty(x))
    elif side == 2 * SIDE:
        _run(plan, structure, own, vectors, work, 2 * SIDE, empty_tiles(x, 2))
    else:
        _run(plan, structure, own, vectors, work, side, empty(x))
