"""The Green's function's sector: all states up to some number of pairs, and the weightiest of the next."""

from __future__ import annotations

import numpy as np

from amea.ci.lindbladian import SpinOperators, Spins
from amea.ci.model import AuxiliaryModel
from amea.ci.space import Sector, sector


def _log_influence(model: AuxiliaryModel, operators: SpinOperators) -> np.ndarray:
    """For each mode, how readily it is excited times how strongly it acts back on the impurity."""
    star = model.star[0]
    reach = np.abs(star[0, 1:]) / (np.abs(star.diagonal()[1:]) + 1)
    excitation = np.abs(operators.keldysh[1 : model.sites]) / 2 + reach
    return np.tile(np.log(np.concatenate([[0.5], excitation * reach + 1e-12])), 2)


def green_sector(model: AuxiliaryModel, spins: Spins, pairs: int, extra_states: int) -> Sector:
    """All states with up to `pairs`, and the `extra_states` with one more whose modes matter most."""
    if not extra_states:
        return sector(model.sites, 1, pairs)
    whole = sector(model.sites, 1, pairs + 1)
    first, second = (
        space.excitations() @ _log_influence(model, operators)
        for space, operators in zip((whole.first, whole.second), spins, strict=True)
    )
    score = np.where(whole.pairs <= pairs, np.inf, first[whole.first_state] + second[whole.second_state])
    wanted = min(np.count_nonzero(whole.pairs <= pairs) + extra_states, whole.size)
    return whole.restricted(score >= np.partition(score, -wanted)[-wanted] - 1e-6)
