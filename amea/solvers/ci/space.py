"""The CI space: bit strings for each spin, and their products up to a total number of pairs.

Bits 0 … N−1 are the particle modes and bits N … 2N−1 the hole modes, which the reference state fills.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations

import numpy as np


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

    def excitations(self) -> np.ndarray:
        """[state, mode]: whether the mode holds a particle or a hole."""
        occupied = self.states[:, None] >> np.arange(self.modes) & 1
        return occupied != (np.arange(self.modes) >= self.modes // 2)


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
    """Products of a `first` and a `second` spin's states, beginning with the least excited one.

    Row r is the product of `first_state[r]` and `second_state[r]`. Conversely, states α and β, the second
    with k pairs, make row `rows[offsets[α, k] + β]`, which is −1 if the state was left out.
    """

    first: SpinSpace
    second: SpinSpace
    first_state: np.ndarray
    second_state: np.ndarray
    offsets: np.ndarray
    rows: np.ndarray

    @property
    def size(self) -> int:
        return len(self.first_state)

    @property
    def pairs(self) -> np.ndarray:
        return self.first.pairs[self.first_state] + self.second.pairs[self.second_state]

    def row(self, first_state: np.ndarray, second_state: np.ndarray) -> np.ndarray:
        return self.rows[self.offsets[first_state, self.second.pairs[second_state]] + second_state]

    def restricted(self, kept: np.ndarray) -> Sector:
        """The rows `kept` of a whole sector, in that order."""
        place = np.full(self.size, -1, np.int32)
        place[kept] = np.arange(len(kept))
        first, second = self.first_state[kept], self.second_state[kept]
        return replace(self, first_state=first, second_state=second, rows=place[self.rows])


@cache
def sector(sites: int, added: int, most_pairs: int) -> Sector:
    """The steady state's sector if `added` is 0; the Green's function's, on the first spin, if it is 1."""
    most_pairs = min(most_pairs, 2 * sites)
    first, second = spin_space(sites, added, most_pairs), spin_space(sites, 0, most_pairs)
    offsets = np.zeros((len(first.states), most_pairs + 1), np.int64)
    first_state, second_state, size = [], [], 0
    for total in range(most_pairs + 1):
        for k in range(total + 1):
            rows, columns = np.arange(len(first.states))[first.span(k)], second.span(total - k)
            width = columns.stop - columns.start
            offsets[rows, total - k] = size + width * np.arange(len(rows)) - columns.start
            first_state.append(np.repeat(rows, width))
            second_state.append(np.tile(np.arange(columns.start, columns.stop), len(rows)))
            size += width * len(rows)
    alpha, beta = np.concatenate(first_state), np.concatenate(second_state)
    # The spin with more pairs runs fastest, so that most of a row's entries stay in the processor's cache.
    own, other = first.pairs[alpha], second.pairs[beta]
    order = np.lexsort((np.where(own + added > other, beta, alpha), own, own + other))
    return Sector(first, second, alpha[order], beta[order], offsets, np.argsort(order).astype(np.int32))


@dataclass(frozen=True, eq=False)
class HermitianSector:
    """The steady state's sector. ρ = ρ† swaps particles with holes, so half of its rows follow from the rest.

    The first `head` rows are the reference state and all single excitations. Up to `independent` comes one
    row of each mirror pair; row r's partner is `partner[r]`, with ρ[partner, m, n] = sign·ρ[r, n, m]*.
    """

    sector: Sector
    head: int
    independent: int
    partner: np.ndarray
    sign: np.ndarray


@cache
def hermitian_sector(sites: int, most_pairs: int) -> HermitianSector:
    whole = sector(sites, 0, most_pairs)
    spin, full = whole.first, (1 << sites) - 1
    particles, holes = spin.states & full, full ^ spin.states >> sites
    mirror = spin.index[holes | (full ^ particles) << sites]
    parity = np.bitwise_count((particles ^ holes) & 0xAAAAAAAA).astype(int)  # Σ of the excited modes' numbers
    partner = whole.row(mirror[whole.first_state], mirror[whole.second_state])
    follows = (partner < np.arange(whole.size)) & (whole.pairs > 1)
    ordered = whole.restricted(np.argsort(follows, kind="stable"))
    first, second = ordered.first_state, ordered.second_state
    return HermitianSector(
        sector=ordered,
        head=int(np.count_nonzero(whole.pairs <= 1)),
        independent=int(np.count_nonzero(~follows)),
        partner=ordered.row(mirror[first], mirror[second]),
        sign=((-1) ** (parity[first] + parity[second])).astype(np.int8),
    )
