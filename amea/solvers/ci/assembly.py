"""Compiled loops that write out the sparse fermion matrices."""

from __future__ import annotations

import numpy as np

from amea.kernels.compiling import kernel

PARTS = 3  # each row lists its entries of the mean density, of the density difference, and of the rest


@kernel()
def _parity(bits: int) -> int:
    for shift in (16, 8, 4, 2, 1):
        bits ^= bits >> shift
    return bits & 1


@kernel()
def one_body(
    states: np.ndarray, index: np.ndarray, matrices: np.ndarray, constants: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """constant + Σ M_ab ξ̄_a ξ_b on one spin's states, for each M in `matrices`.

    Row r of operator k is `starts[k, r]:starts[k, r + 1]` of the columns and values.
    """
    count, modes = matrices.shape[:2]
    starts = np.zeros((count, len(states) + 1), np.int64)
    columns = np.empty(count * len(states) * (1 + modes * modes // 4), np.int32)
    values = np.empty(len(columns), np.complex128)
    size = 0
    for k in range(count):
        for row, state in enumerate(states):
            starts[k, row] = size
            diagonal = constants[k]
            for a in range(modes):
                if not state >> a & 1:
                    continue
                diagonal += matrices[k, a, a]
                rest = state ^ 1 << a
                for b in range(modes):
                    if state >> b & 1 or matrices[k, a, b] == 0 or index[rest | 1 << b] < 0:
                        continue
                    sign = 1 - 2 * _parity(rest & (((1 << a) - 1) ^ ((1 << b) - 1)))
                    columns[size], values[size] = index[rest | 1 << b], sign * matrices[k, a, b]
                    size += 1
            if abs(diagonal) > 1e-13:
                columns[size], values[size] = row, diagonal
                size += 1
        starts[k, -1] = size
    return starts, columns[:size], values[:size]


@kernel()
def creation(
    states: np.ndarray, index: np.ndarray, amplitudes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Σ v_a ξ̄_a for each v in `amplitudes`, laid out as by `one_body`; `index` has one fermion less."""
    count, modes = amplitudes.shape
    starts = np.zeros((count, len(states) + 1), np.int64)
    columns = np.empty(count * len(states) * modes, np.int32)
    values = np.empty(len(columns), np.complex128)
    size = 0
    for k in range(count):
        for row, state in enumerate(states):
            starts[k, row] = size
            for a in range(modes):
                if state >> a & 1 and amplitudes[k, a] != 0 and index[state ^ 1 << a] >= 0:
                    sign = 1 - 2 * _parity(state & ((1 << a) - 1))
                    columns[size], values[size] = index[state ^ 1 << a], sign * amplitudes[k, a]
                    size += 1
        starts[k, -1] = size
    return starts, columns[:size], values[:size]


@kernel()
def spin_products(
    terms: np.ndarray,
    factors: np.ndarray,
    first: tuple,
    second: tuple,
    target: tuple,
    source: tuple,
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
) -> bool:
    """Write Σ factor·(first operator ⊗ second operator) from one sector to another; False if out of room.

    Each of `terms` is (part, first operator, second operator), in order of the parts.
    """
    first_starts, first_columns, first_values = first
    second_starts, second_columns, second_values = second
    first_state, second_state = target
    first_pairs, second_pairs, offsets, rows = source
    most_pairs = offsets.shape[1] - 1
    place = np.full(len(rows), -1, np.int64)
    size = 0
    for row in range(len(first_state)):
        alpha, beta, term = first_state[row], second_state[row], 0
        for part in range(PARTS):
            begin = starts[PARTS * row + part] = size
            while term < len(terms) and terms[term, 0] == part:
                one, two = terms[term, 1], terms[term, 2]
                for i in range(first_starts[one, alpha], first_starts[one, alpha + 1]):
                    left, weight = first_columns[i], factors[term] * first_values[i]
                    for j in range(second_starts[two, beta], second_starts[two, beta + 1]):
                        right = second_columns[j]
                        if first_pairs[left] + second_pairs[right] > most_pairs:
                            continue
                        column = rows[offsets[left, second_pairs[right]] + right]
                        if column < 0:
                            continue
                        if place[column] < begin:
                            if size == len(columns):
                                return False
                            place[column], columns[size], values[size] = size, column, 0
                            size += 1
                        values[place[column]] += weight * second_values[j]
                term += 1
    starts[-1] = size
    return True


@kernel()
def transpose(starts: np.ndarray, columns: np.ndarray, values: np.ndarray) -> tuple:
    """The transpose of each part."""
    new_starts = np.zeros(len(starts) + 1, starts.dtype)
    for line in range(len(starts) - 1):
        for i in range(starts[line], starts[line + 1]):
            new_starts[PARTS * columns[i] + line % PARTS + 2] += 1
    for line in range(1, len(new_starts)):
        new_starts[line] += new_starts[line - 1]
    new_columns, new_values = np.empty_like(columns), np.empty_like(values)
    for line in range(len(starts) - 1):
        for i in range(starts[line], starts[line + 1]):
            slot = PARTS * columns[i] + line % PARTS + 1
            new_columns[new_starts[slot]], new_values[new_starts[slot]] = line // PARTS, values[i]
            new_starts[slot] += 1
    return new_starts[:-1], new_columns, new_values


@kernel()
def triangle(
    starts: np.ndarray, columns: np.ndarray, values: np.ndarray, partner: np.ndarray, head: int, upper: bool
) -> tuple:
    """The entries right of the diagonal, or all others; the first `head` rows count as one diagonal block.

    A column ranks with its mirror `partner`. Also returns the diagonal of the last part.
    """
    new_starts, new_columns, new_values = np.empty_like(starts), np.empty_like(columns), np.empty_like(values)
    diagonal = np.zeros(len(starts) // PARTS, values.dtype)
    size = 0
    for line in range(len(starts) - 1):
        new_starts[line], row = size, line // PARTS
        for i in range(starts[line], starts[line + 1]):
            if (min(columns[i], partner[columns[i]]) > max(row, head - 1)) == upper:
                new_columns[size], new_values[size] = columns[i], values[i]
                size += 1
            if columns[i] == row and line % PARTS == PARTS - 1:
                diagonal[row] = values[i]
    new_starts[-1] = size
    return (new_starts, new_columns[:size], new_values[:size]), diagonal
