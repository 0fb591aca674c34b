"""How a current heats the phonon: its distribution in each charge state, from Pauli's master equation.

The arrays have one row for each point of a map. A transition's rates are listed by the phonons that it
leaves behind, from −(N − 1) to N − 1 for N states, in units of the rate at which a lead fills an empty level.
"""

from __future__ import annotations

import numpy as np
from scipy.special import eval_genlaguerre, gammaln

_FLOOR = 1e-100  # on every rate, so that no state is cut off from the others


def franck_condon(huang_rhys: float, states: int) -> np.ndarray:
    """|⟨m|D(√S)|n⟩|², between the phonon's states of two neighbouring charges.

    >>> franck_condon(1.0, 3)[:, 0].round(3)  # Poisson's weights
    array([0.368, 0.368, 0.184])
    """
    numbers = np.arange(states)
    low, gap = np.minimum.outer(numbers, numbers), np.abs(np.subtract.outer(numbers, numbers))
    size = np.exp(gammaln(low + 1) - gammaln(low + gap + 1) - huang_rhys) * huang_rhys**gap
    return size * eval_genlaguerre(low, gap, huang_rhys) ** 2


def line_weights(
    overlaps: np.ndarray, hops: tuple[np.ndarray, ...], damping: float, bose: float
) -> list[np.ndarray]:
    """For the charges 0, 1 and 2, the chance that a hop out of it leaves each number of phonons behind.

    `hops` are the rates 0 → 1, 1 → 0, 1 → 2 and 2 → 1 before the `overlaps`. The phonon also relaxes at the
    rate `damping` towards the mean number `bose`.
    """
    states = len(overlaps)
    numbers = np.arange(states)
    left_behind = np.subtract.outer(numbers, numbers) + states - 1
    fill_1, empty_1, fill_2, empty_2 = ((hop[:, left_behind] + _FLOOR) * overlaps for hop in hops)
    down, up = damping * (bose + 1) * numbers[1:], damping * bose * numbers[1:]
    # The charges 0 and 2 are reached from 1 alone, so their populations are linear in its.
    none, two = _populations(empty_1, fill_1, down, up), _populations(fill_2, empty_2, down, up)
    one = _steady(fill_1 @ none + empty_2 @ two + np.diag(down, 1) + np.diag(up, -1))
    by_line = np.zeros((states, 2 * states - 1))
    by_line[numbers, left_behind] = overlaps
    found = ((none @ one[..., None])[..., 0], one, (two @ one[..., None])[..., 0])
    return [each @ by_line / each.sum(axis=1, keepdims=True) for each in found]


def _populations(entering: np.ndarray, leaving: np.ndarray, down: np.ndarray, up: np.ndarray) -> np.ndarray:
    """Of a charge's states, for each state that feeds it. The balance is tridiagonal in the phonon's number.

    Each pivot is kept as what `escapes` plus the rate upwards, so that nothing is subtracted.
    """
    escapes, found, up = leaving.sum(axis=1), entering.copy(), np.r_[up, 0]
    for number in range(1, len(up)):
        pivot = escapes[:, number - 1] + up[number - 1]
        escapes[:, number] += down[number - 1] * escapes[:, number - 1] / pivot
        found[:, number] += (up[number - 1] / pivot)[:, None] * found[:, number - 1]
    for number in reversed(range(len(up))):
        if number < len(down):
            found[:, number] += down[number] * found[:, number + 1]
        found[:, number] /= (escapes[:, number] + up[number])[:, None]
    return found


def _steady(rates: np.ndarray) -> np.ndarray:
    """The distribution that these rates [to, from] leave alone, found as that of the chain of jumps."""
    diagonal = np.arange(rates.shape[1])
    rates[:, diagonal, diagonal] = 0
    totals = rates.sum(axis=1)
    jumps = rates / totals[:, None]
    jumps[:, diagonal, diagonal] = -1
    jumps[:, 0] = 1
    return np.linalg.solve(jumps, (diagonal == 0).astype(float)).clip(0) / totals
