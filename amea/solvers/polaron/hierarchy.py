"""The rows that one bath and one size give, for the steady state and for the Green's function."""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np

from amea.bath.residues import ResidueBath
from amea.kernels.compiling import kernel
from amea.kernels.simd import aligned_empty
from amea.solvers.polaron.modes import Modes
from amea.solvers.polaron.sector import HierarchySector, build_sector
from amea.solvers.polaron.states import budget_for, clamped, spin_states

_SHARED_ROWS, _SHARED_SPACES = 4500, 100  # about 50 MB together


class Hierarchy:
    """At most `rows` rows in the Green's function's sector. Without a field, the spins are `alike`.

    The modes' `costs` choose the rows. By default they are the bath's own.
    """

    def __init__(
        self, bath: ResidueBath, gamma: float, rows: int, alike: bool, costs: np.ndarray | None = None
    ) -> None:
        self.bath, self.modes, self.gamma = bath, Modes.of(bath), gamma
        build = _shared_space if rows <= _SHARED_ROWS else _Space
        costs = self.modes.costs(gamma) if costs is None else costs
        self._space = build(tuple(costs.tolist()), rows, alike)
        self.costs, self.steady, self.source = self._space.costs, self._space.steady, self._space.source

    @property
    def excited(self) -> HierarchySector:
        return self._space.excited


class _Space:
    """All that follows from the modes' costs, which the molecule and Γ do not change."""

    def __init__(self, mode_costs: tuple[int, ...], rows: int, alike: bool) -> None:
        costs = np.array(mode_costs)
        self._budget = budget_for(costs, rows)
        self.costs = clamped(costs, self._budget)
        self._states = spin_states(self.costs, self._budget, 0)
        self._origins: dict[int, list[tuple[np.ndarray, np.ndarray]]] = {}
        self.steady = build_sector(self._states, self._states, self._budget, folded=alike)

    @cached_property
    def excited(self) -> HierarchySector:
        """The first spin has one electron more on the left than on the right."""
        return build_sector(spin_states(self.costs, self._budget, 1), self._states, self._budget)

    def _find_origins(self, spin: int) -> list[tuple[np.ndarray, np.ndarray]]:
        """For d†ρ and for ρd†: the steady row behind each excited one, and its factor, 0 if there is none."""
        sector, states = self.excited, self.excited.spins[0]
        origins = []
        for flip, factors in [
            (2, (states.keys >> 1 & 1) * (-1.0) ** states.tiers),
            (1, 1.0 - (states.keys & 1)),
        ]:
            pair = np.where(factors, self._states.find(states.keys ^ flip), 0)[sector.first], sector.second
            rows = self.steady.row(*(pair[::-1] if spin else pair))
            origins.append((rows, factors.astype(np.float32)[sector.first]))
        return origins

    def source(self, state: np.ndarray, spin: int, sign: int = 1) -> np.ndarray:
        """(−1)^t d†ρ + sign·ρd†, where d belongs to the steady state's first or second `spin`."""
        if spin not in self._origins:
            self._origins[spin] = self._find_origins(spin)
        (left_rows, left), (right_rows, right) = self._origins[spin]
        source = aligned_empty((len(left), *state.shape[1:]), state.dtype)
        matrices = (each.view(each.real.dtype).reshape(len(each), -1) for each in (state, source))
        _combine(*matrices, left_rows, left, right_rows, sign * right)
        return source


_shared_space = lru_cache(_SHARED_SPACES)(_Space)


@kernel(fastmath=True)
def _combine(
    state: np.ndarray,
    out: np.ndarray,
    left_rows: np.ndarray,
    left: np.ndarray,
    right_rows: np.ndarray,
    right: np.ndarray,
) -> None:
    for row in range(len(out)):
        one, other = left_rows[row], right_rows[row]
        for i in range(out.shape[1]):
            out[row, i] = left[row] * state[one, i] + right[row] * state[other, i]
