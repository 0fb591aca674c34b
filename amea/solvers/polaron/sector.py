"""The rows of one sector and the links between them. Nothing here depends on the molecule."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from amea.solvers.kernels.compiling import kernel
from amea.solvers.polaron.kernel import CODE_BITS
from amea.solvers.polaron.states import BLOCKED, SpinStates

# A link's code is 8·mode + 4·side + 2·(1 if its sign is minus) + (1 if it leads to the tier below).


@kernel()
def _row_of(offsets: np.ndarray, one: int, two: int, folded: bool) -> int:
    """The place of a pair of states among those kept, or −1."""
    if folded and two > one:
        one, two = two, one
    return offsets[one] + two if min(one, two) >= 0 and offsets[one] + two < offsets[one + 1] else -1


@kernel()
def _moves(above: np.ndarray, modes: np.ndarray, signs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each state and direction (down, up), the links to its neighbours, and their count.

    Those upwards come cheapest first.
    """
    states, sides, poles = above.shape
    moves, counts = np.empty((states, 2, 2 * sides * poles), np.int64), np.zeros((states, 2), np.int64)
    for state in range(states):
        for side in range(sides):
            for pole in range(poles):
                upper = above[state, side, pole]
                if upper >= 0:
                    code = 8 * modes[state, side, pole] + 4 * side + 2 * signs[state, side, pole]
                    moves[upper, 0, counts[upper, 0]] = state << CODE_BITS | code + 1
                    counts[upper, 0] += 1
    for state in range(states):
        for i in range(counts[state, 0]):
            lower, code = moves[state, 0, i] >> CODE_BITS, moves[state, 0, i] % (1 << CODE_BITS)
            moves[lower, 1, counts[lower, 1]] = state << CODE_BITS | code - 1
            counts[lower, 1] += 1
    return moves, counts


@kernel()
def _link(
    first: np.ndarray,
    second: np.ndarray,
    offsets: np.ndarray,
    places: np.ndarray,
    folded: bool,
    spins: tuple,
    most: int,
) -> tuple[np.ndarray, np.ndarray]:
    starts, links, filled = np.zeros(2 * len(first) + 1, np.int64), np.empty(most, np.uint32), 0
    for row in range(len(first)):
        for direction in range(2):
            for spin in range(2):
                moves, counts = spins[spin]
                state = second[row] if spin else first[row]
                for i in range(counts[state, direction]):
                    other, code = moves[state, direction, i] >> CODE_BITS, moves[state, direction, i]
                    pair = _row_of(
                        offsets, first[row] if spin else other, other if spin else second[row], folded
                    )
                    if pair < 0:
                        break  # the rest cost even more
                    links[filled] = places[pair] << CODE_BITS | code % (1 << CODE_BITS)
                    filled += 1
            starts[2 * row + direction + 1] = filled
    return starts, links[:filled]


@dataclass(frozen=True, eq=False)
class HierarchySector:
    """Row r pairs state `first[r]` of `spins[0]` with state `second[r]` of `spins[1]`.

    The `head` rows, of tier 0, come first. The `inner` ones include them, rise in tier, and have a link
    upwards. The rest are leaves. A `folded` sector uses ρ[u, v] = ρ[v, u] and keeps u ≥ v. Row r's links
    downwards begin at starts[2r], and those upwards at starts[2r + 1].
    """

    spins: tuple[SpinStates, SpinStates]
    budget: int
    folded: bool
    first: np.ndarray
    second: np.ndarray
    head: int
    inner: int
    starts: np.ndarray
    links: np.ndarray
    offsets: np.ndarray
    places: np.ndarray

    def __len__(self) -> int:
        return len(self.first)

    def row(self, one: np.ndarray, two: np.ndarray) -> np.ndarray:
        """The rows of pairs that are kept."""
        if self.folded:
            one, two = np.maximum(one, two), np.minimum(one, two)
        return self.places[self.offsets[one] + two]

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Σ values[j] over each row's modes."""
        return self.spins[0].sums(values)[self.first] + self.spins[1].sums(values)[self.second]

    def occupations(self) -> np.ndarray:
        """0 or 1, with the axes [spin, side, row]."""
        levels = [(spin.keys & 3).astype(np.uint8)[state] for spin, state in self.parts()]
        return np.array([[level >> 1, level & 1] for level in levels])

    def parts(self) -> tuple[tuple[SpinStates, np.ndarray], ...]:
        return (self.spins[0], self.first), (self.spins[1], self.second)


def build_sector(one: SpinStates, two: SpinStates, budget: int, folded: bool = False) -> HierarchySector:
    counts = np.searchsorted(two.costs, budget - one.costs, side="right")
    if folded:
        counts = np.minimum(counts, np.arange(len(counts)) + 1)
    offsets = np.concatenate([[0], np.cumsum(counts)])
    first = np.repeat(np.arange(len(counts)), counts)
    second = np.arange(offsets[-1]) - offsets[first]

    def cheapest_step(spin: SpinStates) -> np.ndarray:
        return np.where(spin.above >= 0, spin.costs[spin.above], 2 * budget + 1).min(axis=(1, 2)) - spin.costs

    step = np.minimum(cheapest_step(one)[first], cheapest_step(two)[second])
    is_leaf = one.costs[first] + two.costs[second] + step > budget
    tiers = one.tiers[first] + two.tiers[second]
    last_tier = np.iinfo(np.uint8).max  # so that the leaves come last
    order = np.argsort(np.where(is_leaf, last_tier, tiers).astype(np.uint8), kind="stable")
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    first, second = first[order], second[order]
    spins = tuple(_moves(spin.above, spin.modes, spin.signs) for spin in (one, two))
    downwards = int(spins[0][1][first, 0].sum() + spins[1][1][second, 0].sum())
    starts, links = _link(first, second, offsets, places, folded, spins, (3 if folded else 2) * downwards)
    head, inner = int(np.sum(tiers == 0)), int(np.sum(~is_leaf))
    return HierarchySector(
        (one, two), budget, folded, first, second, head, inner, starts, links, offsets, places
    )


@kernel(fastmath=True, error_model="numpy")
def _add_rates(
    state: np.ndarray,
    spare: np.ndarray,
    gaps: np.ndarray,
    costs: np.ndarray,
    tables: tuple,
    energies: np.ndarray,
    weights: np.ndarray,
    rates: np.ndarray,
) -> None:
    above, modes = tables
    for row in range(len(state)):
        here, total = state[row], 0.0
        for side in range(2):
            start = modes[here, side, 0]
            for pole in range(above.shape[2]):
                gap, weight = gaps[side, row] + energies[start + pole], weights[side, start + pole]
                missing = (above[here, side, pole] != BLOCKED) & (costs[start + pole] > spare[row])
                total += (
                    missing * (weight.imag * gap.real - weight.real * gap.imag) / (gap.real**2 + gap.imag**2)
                )
        rates[row] += total


def escape_rates(
    sector: HierarchySector,
    costs: np.ndarray,
    gaps: list[np.ndarray],
    energies: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """Im Σ η_j/(gap + e_j) over each row's upper neighbours that were left out; gaps[spin][side, row]."""
    spare = sector.budget - sum(spin.costs[state] for spin, state in sector.parts())
    rates = np.zeros(len(sector))
    for (spin, state), gap in zip(sector.parts(), gaps, strict=True):
        _add_rates(state, spare, gap, costs, (spin.above, spin.modes), energies, weights, rates)
    return rates
