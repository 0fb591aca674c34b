"""The matrix-free kernel: iL = A⊗1 + 1⊗ω_b(n − m) + S⊗(x − x̃) + D⊗(x + x̃)/2, one fermion row at a time.

A vector is [fermion state, real or imaginary part, phonon state], the last axis padded to whole registers.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numba import njit

from amea.kernels.compiling import kernel
from amea.kernels.simd import add_product, lanes_of, load, store, zero
from amea.solvers.ci.assembly import PARTS

PRODUCT, TRANSFER, BACKWARD, FORWARD = range(4)


def _gatherer(registers: int) -> Callable:
    @njit(inline="always")
    def gather(
        columns: np.ndarray,
        values: np.ndarray,
        begin: int,
        end: int,
        x: np.ndarray,
        source: int,
        scratch: np.ndarray,
        target: int,
    ) -> None:
        """scratch[target:] = Σ value·x[column, :, source:], summed in registers."""
        width = x.shape[2]
        re = im = other_re = other_im = zero(x, registers)
        i, stop = np.uint64(begin), np.uint64(end)
        while registers <= 2 and i + np.uint64(1) < stop:  # a second pair of sums hides the adder's latency
            j = i + np.uint64(1)
            re, im = add_product(x, 2 * width * columns[i] + source, width, values[i], re, im)
            other_re, other_im = add_product(
                x, 2 * width * columns[j] + source, width, values[j], other_re, other_im
            )
            i = j + np.uint64(1)
        while i < stop:
            re, im = add_product(x, 2 * width * columns[i] + source, width, values[i], re, im)
            i += np.uint64(1)
        store(scratch, target, re + other_re if registers <= 2 else re)
        store(scratch, target + width, im + other_im if registers <= 2 else im)

    return gather


_gather1, _gather2, _gather3, _gather4, _gather5 = (_gatherer(registers) for registers in range(1, 6))


@kernel(nogil=True, error_model="numpy", _nrt=False)  # no reference counts
def run_rows(
    mode: int,
    matrix: tuple,
    phonon_tables: tuple,
    sweep: tuple,
    scale: float,
    keep: complex,
    x: np.ndarray,
    v: np.ndarray,
    t: np.ndarray,
    out: np.ndarray,
) -> None:
    """One pass over the rows of M, which is `matrix` with its phonon factors. d is `diagonal` + ω_b(n − m).

    PRODUCT:  out = scale·Mx + keep·out.
    TRANSFER: the same from one sector to another, where ω_b(n − m) has no place.
    BACKWARD: x = v − Mx/d from the last row up, for an upper triangle; the first `head` rows get Mx alone.
    FORWARD:  x = v − 2t − Mx/d from row `head` down, and out = t + x, for a lower triangle whose diagonal
              acts on −t.

    Both sweeps also write each row's Hermitian partner into x. `phonons` holds the diagonals `shifts` of
    x − x̃, those of (x + x̃)/2, and ω_b(n − m).
    """
    phonons, shifts, swapped, scratch = phonon_tables
    head, diagonal, partner, sign = sweep
    starts, columns, values = matrix
    rows, _, width = out.shape
    lanes = lanes_of(x)
    stride = shifts[3]
    margin = width  # zeros on both sides of the scratch rows, for shifted reads
    for count in range(head if mode == FORWARD else 0, rows):
        row = rows - 1 - count if mode == BACKWARD else count
        base = 2 * width * row
        if mode == FORWARD:
            for k in range(base, base + 2 * width, lanes):
                store(x, k, zero(x, 1) - load(t, k, 1))
        for part in range(PARTS):
            begin, end, k = starts[PARTS * row + part], starts[PARTS * row + part + 1], 0
            while k < width:
                left, target = (width - k) // lanes, margin + 2 * width * part + k
                registers = left if left <= 5 else 3 if left == 6 else 4
                if registers == 1:
                    _gather1(columns, values, begin, end, x, k, scratch, target)
                elif registers == 2:
                    _gather2(columns, values, begin, end, x, k, scratch, target)
                elif registers == 3:
                    _gather3(columns, values, begin, end, x, k, scratch, target)
                elif registers == 4:
                    _gather4(columns, values, begin, end, x, k, scratch, target)
                else:
                    _gather5(columns, values, begin, end, x, k, scratch, target)
                k += registers * lanes
        for k in range(0, width, lanes):
            re, im = load(scratch, margin + 4 * width + k, 1), load(scratch, margin + 5 * width + k, 1)
            more_re = more_im = zero(x, 1)
            for line in range(4):
                place = margin + k + (-stride, -1, 1, stride)[line]
                first, second = load(phonons, line * width + k, 1), load(phonons, (line + 4) * width + k, 1)
                re, im = re + first * load(scratch, place, 1), im + first * load(scratch, place + width, 1)
                more_re = more_re + second * load(scratch, place + 2 * width, 1)
                more_im = more_im + second * load(scratch, place + 3 * width, 1)
            re, im = re + more_re, im + more_im
            ladder, at_re, at_im = load(phonons, 8 * width + k, 1), base + k, base + width + k
            if mode in (PRODUCT, FORWARD):
                re = re + ladder * load(x, at_re, 1)
                im = im + ladder * load(x, at_im, 1)
            if mode in (PRODUCT, TRANSFER):
                old_re, old_im = load(out, at_re, 1), load(out, at_im, 1)
                store(out, at_re, re * scale + old_re * keep.real - old_im * keep.imag)
                store(out, at_im, im * scale + old_im * keep.real + old_re * keep.imag)
                continue
            if row >= head:
                d_re, d_im = ladder + diagonal[row].real, diagonal[row].imag
                inverse = 1 / (d_re * d_re + d_im * d_im)
                re, im = (
                    load(v, at_re, 1) - (re * d_re + im * d_im) * inverse,
                    load(v, at_im, 1) - (im * d_re - re * d_im) * inverse,
                )
            if mode == FORWARD:
                t_re, t_im = load(t, at_re, 1), load(t, at_im, 1)
                store(out, at_re, re - t_re)
                store(out, at_im, im - t_im)
                re, im = re - t_re * 2, im - t_im * 2
            store(x, at_re, re)
            store(x, at_im, im)
        if mode in (BACKWARD, FORWARD) and partner[row] >= rows:
            other, factor = np.uint64(partner[row]), x.dtype.type(sign[row])
            for k in range(len(swapped)):
                x[other, 0, k] = factor * x[np.uint64(row), 0, swapped[k]]
                x[other, 1, k] = -factor * x[np.uint64(row), 1, swapped[k]]


@kernel(error_model="numpy")
def divide(x: np.ndarray, diagonal: np.ndarray, ladder: np.ndarray, head: int) -> None:
    """x ← x/d below the first `head` rows."""
    for row in range(head, len(x)):
        for k in range(len(ladder)):
            d_re, d_im = diagonal[row].real + ladder[k], diagonal[row].imag
            re, im, norm = x[row, 0, k], x[row, 1, k], d_re * d_re + d_im * d_im
            x[row, 0, k], x[row, 1, k] = (re * d_re + im * d_im) / norm, (im * d_re - re * d_im) / norm
