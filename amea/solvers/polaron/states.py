"""One spin's part of a row: a set J of modes, with the level's occupation a on the left and b on the right.

Each spin's Liouvillian is even in the fermions, so iL is one operator for each spin plus a diagonal.
A row is a pair of states, and stays if their modes' costs add up to no more than a budget.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from amea.kernels.compiling import kernel

LEFT_OUT, BLOCKED = -1, -2
_NO_STEP = 1 << 40  # beyond any budget


@dataclass(frozen=True, eq=False)
class SpinStates:
    """The states within the budget, cheapest first. `keys` is 4·(J as bits) + 2a + b.

    Adding mode `modes` flips a (side 0) or b (side 1), and leads to the state `above`, with the sign `signs`.
    These three have the axes [state, side, pole]. `cheapest_step` is the least cost of a kept step up.
    """

    keys: np.ndarray
    costs: np.ndarray
    above: np.ndarray
    modes: np.ndarray
    signs: np.ndarray
    cheapest_step: np.ndarray

    @cached_property
    def tiers(self) -> np.ndarray:
        return np.bitwise_count(self.keys >> 2).astype(np.int64)

    @cached_property
    def _order(self) -> np.ndarray:
        return np.argsort(self.keys)

    def find(self, keys: np.ndarray) -> np.ndarray:
        return _places(self.keys, self._order, keys)

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Σ_{j∈J} values[j]."""
        return _sums(self.keys, values.astype(complex, copy=False))


@kernel()
def _sums(keys: np.ndarray, values: np.ndarray) -> np.ndarray:
    sums = np.zeros(len(keys), np.complex128)
    for state, key in enumerate(keys):
        for mode, value in enumerate(values):
            if key >> 2 + mode & 1:
                sums[state] += value
    return sums


@kernel()
def _place(keys: np.ndarray, order: np.ndarray, wanted: int) -> int:
    """Of a key, by bisection along the `order` that sorts them."""
    low, high = 0, len(keys) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if keys[order[middle]] < wanted else (low, middle)
    return order[low] if keys[order[low]] == wanted else LEFT_OUT


@kernel()
def _places(keys: np.ndarray, order: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    places = np.empty(len(wanted), np.int64)
    for i, key in enumerate(wanted):
        places[i] = _place(keys, order, key)
    return places


@kernel()
def _steps_up(
    keys: np.ndarray, spare: np.ndarray, costs: np.ndarray, added: int, order: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The last four fields of `SpinStates`. `spare` is what each state has left of the budget."""
    poles = len(costs) // 2
    above, modes = np.empty((len(keys), 2, poles), np.int64), np.empty((len(keys), 2, poles), np.int64)
    signs, cheapest = np.empty_like(above), np.full(len(keys), _NO_STEP)
    below = np.zeros(2 * poles + 1, np.int64)  # how many of a state's modes come before each
    for state, key in enumerate(keys):
        for mode in range(2 * poles):
            below[mode + 1] = below[mode] + (key >> 2 + mode & 1)
        for side in range(2):
            takes_plus = key & 1 if side else 1 - (key >> 1 & 1)  # an empty left side or a full right side
            q = side * (below[-1] + 1 + added)
            for pole in range(poles):
                mode = modes[state, side, pole] = poles * takes_plus + pole
                signs[state, side, pole] = (below[mode] + q) & 1
                upper = BLOCKED if key & 4 << mode else LEFT_OUT
                if upper == LEFT_OUT and costs[mode] <= spare[state]:
                    upper = _place(keys, order, (key | 4 << mode) ^ 2 >> side)
                    cheapest[state] = min(cheapest[state], costs[mode])
                above[state, side, pole] = upper
    return above, modes, signs, cheapest


@kernel()
def _subsets(costs: np.ndarray, budget: int) -> tuple[np.ndarray, np.ndarray]:
    """The sets within the budget, as bits, and their costs."""
    sets, totals = [0], [0]
    for mode, cost in enumerate(costs):
        for earlier in range(len(sets)):
            if totals[earlier] + cost <= budget:
                sets.append(sets[earlier] | 1 << mode)
                totals.append(totals[earlier] + cost)
    return np.array(sets), np.array(totals)


def spin_states(costs: np.ndarray, budget: int, added: int) -> SpinStates:
    """a − b = (+ modes) − (− modes) + `added`, which is 1 for the spin of a Green's function."""
    poles = len(costs) // 2
    sets, totals = _subsets(costs, budget)
    excess = added + np.bitwise_count(sets >> poles).astype(int) - np.bitwise_count(sets % (1 << poles))
    chosen = [(excess == a - b, 2 * a + b) for a in (0, 1) for b in (0, 1)]
    keys = np.concatenate([4 * sets[fits] + level for fits, level in chosen])
    totals = np.concatenate([totals[fits] for fits, _ in chosen])
    order = np.lexsort((keys, totals))
    keys, totals = keys[order], totals[order]

    return SpinStates(keys, totals, *_steps_up(keys, budget - totals, costs, added, np.argsort(keys)))


def clamped(costs: np.ndarray, budget: int) -> np.ndarray:
    """No mode costs more than half the budget, so that tiers 0 to 2 are whole."""
    return np.minimum(costs, budget // 2)


@kernel()
def count_rows(costs: np.ndarray, budget: int) -> float:
    """The rows of the Green's function's sector, for `clamped` costs."""
    poles = len(costs) // 2
    ways = np.zeros((budget + 1, 2 * poles + 5))  # by cost, and by (+ modes) − (− modes)
    zero = poles + 2
    ways[0, zero] = 1
    for mode, cost in enumerate(costs):
        charge = -1 if mode < poles else 1
        for total in range(budget, cost - 1, -1):
            for excess in range(1, ways.shape[1] - 1):
                ways[total, excess] += ways[total - cost, excess - charge]
    rows = partners = 0.0
    for total in range(budget + 1):
        steady, excited = ways[total], ways[budget - total]
        partners += steady[zero - 1] + 2 * steady[zero] + steady[zero + 1]
        rows += partners * (excited[zero - 2] + 2 * excited[zero - 1] + excited[zero])
    return rows


def budget_for(costs: np.ndarray, rows: int) -> int:
    """The largest budget that gives at most `rows` rows, unless tier 2 alone has more."""
    low, high = 2 * int(costs.min()), 2 * int(costs.sum())
    while 2 * low < high and count_rows(clamped(costs, 2 * low), 2 * low) <= rows:
        low *= 2  # a large budget is slow to count
    high = min(high, 2 * low)
    while low < high:
        middle = (low + high + 1) // 2
        fits = count_rows(clamped(costs, middle), middle) <= rows
        low, high = (middle, high) if fits else (low, middle - 1)
    return low
