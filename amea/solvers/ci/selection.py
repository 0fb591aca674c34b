"""The Green's function's sector, screened down to the states that matter most."""

from __future__ import annotations

import numpy as np

from amea.solvers.backend.model import AuxiliaryModel
from amea.solvers.ci.lindbladian import SpinOperators, Spins
from amea.solvers.ci.space import Sector, sector


def _log_influence(model: AuxiliaryModel, operators: SpinOperators) -> np.ndarray:
    """For each mode, how readily it is excited times how strongly it acts back on the impurity."""
    star = model.star[0]
    reach = np.abs(star[0, 1:]) / (np.abs(star.diagonal()[1:]) + 1)
    excitation = np.abs(operators.keldysh[1 : model.sites]) / 2 + reach
    return np.tile(np.log(np.concatenate([[0.5], excitation * reach + 1e-12])), 2)


def _cache_friendly(whole: Sector, kept: np.ndarray) -> Sector:
    """Orders the rows so that those which differ by a busy mode, above all the impurity's, lie close."""
    excited = np.hstack(
        [
            whole.first.excitations()[whole.first_state[kept]],
            whole.second.excitations()[whole.second_state[kept]],
        ]
    )
    activity = excited.mean(axis=0)
    activity[:: whole.first.modes // 2] = np.inf
    return whole.restricted(kept[np.lexsort(excited[:, np.argsort(-activity, kind="stable")].T)])


def green_sector(model: AuxiliaryModel, spins: Spins, pairs: int, most_states: int) -> Sector:
    """The states with up to `pairs`, or about `most_states` of them, ranked by their modes' influence.

    States with at most one pair always stay. A `most_states` of 0 keeps all.
    """
    whole = sector(model.sites, 1, pairs)
    if not 0 < most_states < whole.size:
        return _cache_friendly(whole, np.arange(whole.size))
    first, second = (
        space.excitations() @ _log_influence(model, operators)
        for space, operators in zip((whole.first, whole.second), spins, strict=True)
    )
    score = np.where(whole.pairs <= 1, np.inf, first[whole.first_state] + second[whole.second_state])
    lowest = np.partition(score, -most_states)[-most_states] - 1e-6
    return _cache_friendly(whole, np.flatnonzero(score >= lowest))
