"""The rows of one sector and the links between them. Nothing here depends on the molecule."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from amea.kernels.compiling import kernel
from amea.solvers.polaron.kernel import CODE_BITS, DESCEND, DOWN, UP
from amea.solvers.polaron.states import SpinStates

LINK_COUNTS = np.array([1, 2, 0.5])
"""How often a link counts upwards. In a folded sector, either of its rows may stand for two."""
# A link's code is 3·(4·mode + 2·side + (1 if its sign is minus)) + its place in `LINK_COUNTS`.

OCCUPATIONS = (np.arange(16) >> np.array([[[3], [2]], [[1], [0]]])) & 1
"""Of each of a row's 16 electron states, with the axes [spin, side, state]."""
CHARGES = OCCUPATIONS.sum(axis=0)
_BATCH = 256
_LEAVES = 64  # added to their tier, so that they come last


@kernel()
def _moves(above: np.ndarray, modes: np.ndarray, signs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each state, the links to its neighbours below, and their count."""
    states, sides, poles = above.shape
    moves, counts = np.empty((states, sides * poles * 2), np.uint32), np.zeros(states, np.int64)
    for state in range(states):
        for side in range(sides):
            for pole in range(poles):
                upper = above[state, side, pole]
                if upper >= 0:
                    code = 4 * modes[state, side, pole] + 2 * side + signs[state, side, pole]
                    moves[upper, counts[upper]] = state << CODE_BITS | 3 * code
                    counts[upper] += 1
    return moves, counts


@kernel()
def _link(
    first: np.ndarray,
    second: np.ndarray,
    offsets: np.ndarray,
    places: np.ndarray,
    folded: bool,
    spins: tuple,
    links: np.ndarray,
) -> None:
    filled = 0
    for row in range(len(first)):
        for spin in range(2):
            moves, counts = spins[spin]
            state = second[row] if spin else first[row]
            for i in range(counts[state]):
                lower, code = np.int64(moves[state, i] >> CODE_BITS), moves[state, i] % (1 << CODE_BITS)
                one, two = (first[row], lower) if spin else (lower, second[row])
                if folded:
                    one, two = max(one, two), min(one, two)
                    code += (one == two) + 2 * (first[row] == second[row])
                links[filled] = places[offsets[one] + two] << CODE_BITS | code
                filled += 1


@dataclass(frozen=True, eq=False)
class HierarchySector:
    """Row r pairs state `first[r]` of `spins[0]` with state `second[r]` of `spins[1]`.

    The `head` rows, of tier 0, come first. The `inner` ones include them, rise in tier, and have a link
    upwards. The rest are leaves. A `folded` sector uses ρ[u, v] = ρ[v, u] and keeps u ≥ v. Row r's links
    downwards begin at starts[r], and `electrons[r]` is its place in `OCCUPATIONS`. Each of the `runs` is a
    range of rows in one tier, and the left and the right charge that they share.
    """

    spins: tuple[SpinStates, SpinStates]
    budget: int
    folded: bool
    first: np.ndarray
    second: np.ndarray
    electrons: np.ndarray
    head: int
    inner: int
    runs: np.ndarray
    starts: np.ndarray
    links: np.ndarray
    offsets: np.ndarray
    places: np.ndarray
    _plans: dict[tuple, np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.first)

    def row(self, one: np.ndarray, two: np.ndarray) -> np.ndarray:
        """The rows of pairs that are kept."""
        if self.folded:
            one, two = np.maximum(one, two), np.minimum(one, two)
        return self.places[self.offsets[one] + two]

    def plan(self, mode: int, first: int, last: int, displaced: bool) -> np.ndarray:
        """For `kernel.run_rows`, on these rows. It skips X unless the oscillators are `displaced`."""
        if (key := (mode, first, last, displaced)) not in self._plans:
            runs = self.runs[(self.runs[:, 0] >= first) & (self.runs[:, 1] <= last)]
            self._plans[key] = plan = np.full((len(runs), 5), mode)
            plan[:, 1:] = runs[::-1] if mode >= DESCEND else runs
            if not displaced:
                plan[:, 3:] = 1
        return self._plans[key]

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Σ values[j] over each row's modes."""
        return self.spins[0].sums(values).take(self.first) + self.spins[1].sums(values).take(self.second)

    def parts(self) -> tuple[tuple[SpinStates, np.ndarray], ...]:
        return (self.spins[0], self.first), (self.spins[1], self.second)

    @cached_property
    def first_tier(self) -> np.ndarray:
        return np.flatnonzero(sum(spin.tiers.take(state) for spin, state in self.parts()) == 1)

    @cached_property
    def spare(self) -> np.ndarray:
        """What each row has left of the budget."""
        return self.budget - self.spins[0].costs.take(self.first) - self.spins[1].costs.take(self.second)


def build_sector(one: SpinStates, two: SpinStates, budget: int, folded: bool = False) -> HierarchySector:
    counts = np.searchsorted(two.costs, budget - one.costs, side="right")
    if folded:
        counts = np.minimum(counts, np.arange(len(counts)) + 1)
    offsets = np.concatenate([[0], np.cumsum(counts)])
    first = np.repeat(np.arange(len(counts)), counts)
    second = np.arange(offsets[-1]) - offsets[first]

    step = np.minimum(one.cheapest_step[first], two.cheapest_step[second])
    is_leaf = one.costs[first] + two.costs[second] + step > budget
    tiers = one.tiers[first] + two.tiers[second] + _LEAVES * is_leaf
    electrons = (4 * (one.keys & 3))[first] + (two.keys & 3)[second]
    kinds = (9 * tiers + (3 * CHARGES[0] + CHARGES[1])[electrons]).astype(np.uint16)
    order = np.argsort(kinds, kind="stable")
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    first, second, electrons = first[order], second[order], electrons[order]
    sizes = np.bincount(kinds)
    present, ends = np.flatnonzero(sizes), np.cumsum(sizes)
    runs = np.column_stack([(ends - sizes)[present], ends[present], present % 9 // 3, present % 3])

    spins = tuple(_moves(spin.above, spin.modes, spin.signs) for spin in (one, two))
    starts = np.concatenate([[0], np.cumsum(spins[0][1][first] + spins[1][1][second])])
    links = np.empty(starts[-1], np.uint32)
    _link(first, second, offsets, places, folded, spins, links)
    head, inner = int(sizes[:9].sum()), int(sizes[: 9 * _LEAVES].sum())
    return HierarchySector(
        (one, two),
        budget,
        folded,
        first,
        second,
        electrons,
        head,
        inner,
        runs,
        starts,
        links,
        offsets,
        places,
    )


@kernel(fastmath=True, error_model="numpy")
def _add_rates(
    rows: tuple,
    steps: np.ndarray,
    costs: np.ndarray,
    all_keys: np.ndarray,
    energies: np.ndarray,
    weights: np.ndarray,
    rates: np.ndarray,
) -> None:
    """The innermost loop runs over a batch of rows, so that the compiler can use vector registers."""
    (state, electrons, spare, diagonal), poles = rows, len(costs) // 2
    real, imaginary, keys = np.empty(_BATCH), np.empty(_BATCH), np.empty(_BATCH, np.int64)
    for first in range(0, len(state), _BATCH):
        left, total = spare[first : first + _BATCH], rates[first : first + _BATCH]
        for side in range(2):
            for i in range(len(total)):
                own = diagonal[first + i] + steps[side, electrons[first + i]]
                real[i], imaginary[i], keys[i] = own.real, own.imag, all_keys[state[first + i]]
            for minus in range(poles):
                plus = minus + poles
                of_minus = energies[minus], weights[side, minus], costs[minus], 4 << minus
                of_plus = energies[plus], weights[side, plus], costs[plus], 4 << plus
                for i in range(len(total)):
                    takes_plus = (keys[i] >> 1 - side & 1) == side
                    energy, weight, cost, bit = of_plus if takes_plus else of_minus
                    a, b = real[i] + energy.real, imaginary[i] + energy.imag
                    rate = (weight.imag * a - weight.real * b) / (a * a + b * b)
                    total[i] += rate if (keys[i] & bit == 0) & (cost > left[i]) else 0.0


def escape_rates(
    sector: HierarchySector,
    costs: np.ndarray,
    diagonal: np.ndarray,
    steps: np.ndarray,
    energies: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """Im Σ η_j/(diagonal + step + e_j) over each row's upper neighbours that were left out.

    `steps` has the axes of `OCCUPATIONS`.
    """
    rates = np.zeros(len(sector))
    for (spin, state), step in zip(sector.parts(), steps, strict=True):
        rows = state, sector.electrons, sector.spare, diagonal
        _add_rates(rows, step, costs, spin.keys, energies, weights, rates)
    return rates


@kernel(fastmath=True, error_model="numpy")
def kept_rates(starts: np.ndarray, links: np.ndarray, table: np.ndarray, diagonal: np.ndarray) -> np.ndarray:
    """Im Σ UL/diagonal over each row's upper neighbours that were kept."""
    rates, loops = np.zeros(len(diagonal)), table[:, DOWN] * table[:, UP]
    for row in range(len(diagonal)):
        inverse = diagonal[row].conjugate() * (1 / (diagonal[row].real ** 2 + diagonal[row].imag ** 2))
        for i in range(starts[row], starts[row + 1]):
            rates[links[i] >> CODE_BITS] += (loops[links[i] % (1 << CODE_BITS)] * inverse).imag
    return rates
