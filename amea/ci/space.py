"""The CI space: bit strings for each spin, and their products up to a total number of pairs.

Bits 0 … N−1 are the particle modes and bits N … 2N−1 the hole modes, which the reference state fills.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
from scipy import sparse


@dataclass(frozen=True, eq=False)
class SpinSpace:
    """One spin's states in order of their pairs; those with k pairs begin at `starts[k]`."""

    modes: int
    states: np.ndarray
    pairs: np.ndarray
    starts: np.ndarray
    index: np.ndarray

    def span(self, pairs: int) -> slice:
        return slice(self.starts[pairs], self.starts[pairs + 1])

    def creation(self, amplitudes: np.ndarray, source: SpinSpace) -> sparse.csr_array:
        """Σ_a amplitudes[a] ξ̄_a, from the space with one fermion less."""
        bit = 1 << np.arange(self.modes)[:, None]
        target = np.where(source.states & bit, -1, self.index[source.states | bit])
        mode, column = np.nonzero((target >= 0) & (amplitudes != 0)[:, None])
        sign = (-1.0) ** np.bitwise_count(source.states[column] & (bit[mode, 0] - 1))
        shape = (len(self.states), len(source.states))
        return sparse.csr_array((sign * amplitudes[mode], (target[mode, column], column)), shape=shape)


@cache
def spin_space(sites: int, added: int, most_pairs: int) -> SpinSpace:
    """The states with `added` extra particles and up to `most_pairs` particle-hole pairs."""

    def masks(count: int) -> np.ndarray:
        return np.array([sum(1 << i for i in bits) for bits in combinations(range(sites), count)], np.int64)

    full = (1 << sites) - 1
    groups = [(masks(k + added)[:, None] | (full ^ masks(k)) << sites).ravel() for k in range(most_pairs + 1)]
    sizes = [len(group) for group in groups]
    states = np.concatenate(groups)
    index = np.full(1 << 2 * sites, -1, np.int32)
    index[states] = np.arange(len(states))
    return SpinSpace(
        2 * sites, states, np.repeat(np.arange(len(sizes)), sizes), np.cumsum([0, *sizes]), index
    )


@dataclass(frozen=True, eq=False)
class Sector:
    """Products of a `first` and a `second` spin's states, in order of their total pairs.

    Row r is the product of `first_state[r]` and `second_state[r]`. Conversely, states α and β, the second
    with k pairs, make row `offsets[α, k] + β`. `blocks` gives the rows of each (pairs, pairs).
    """

    first: SpinSpace
    second: SpinSpace
    most_pairs: int
    blocks: dict[tuple[int, int], slice]
    first_state: np.ndarray
    second_state: np.ndarray
    offsets: np.ndarray

    @property
    def size(self) -> int:
        return len(self.first_state)

    def block(self, vector: np.ndarray, first_pairs: int, second_pairs: int) -> np.ndarray:
        """A view of `vector` as [first state, second state, …]."""
        shape = np.diff(self.first.starts)[first_pairs], np.diff(self.second.starts)[second_pairs]
        return vector[self.blocks[first_pairs, second_pairs]].reshape(*shape, *vector.shape[1:])


@cache
def sector(sites: int, added: int, most_pairs: int) -> Sector:
    """The steady state's sector if `added` is 0; the Green's function's, on the first spin, if it is 1."""
    most_pairs = min(most_pairs, 2 * sites)
    first, second = spin_space(sites, added, most_pairs), spin_space(sites, 0, most_pairs)
    offsets = np.zeros((len(first.states), most_pairs + 1), np.int64)
    blocks, first_state, second_state, size = {}, [], [], 0
    for total in range(most_pairs + 1):
        for k in range(total + 1):
            rows, columns = np.arange(len(first.states))[first.span(k)], second.span(total - k)
            width = columns.stop - columns.start
            offsets[rows, total - k] = size + width * np.arange(len(rows)) - columns.start
            first_state.append(np.repeat(rows, width))
            second_state.append(np.tile(np.arange(columns.start, columns.stop), len(rows)))
            blocks[k, total - k] = slice(size, size + width * len(rows))
            size += width * len(rows)
    states = np.concatenate(first_state), np.concatenate(second_state)
    return Sector(first, second, most_pairs, blocks, *states, offsets)
