"""The steady state, iLρ = 0 with Tr ρ = 1, and its linear response to the bias."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from amea.bath.residues import ResidueBath
from amea.kernels.simd import aligned_empty
from amea.solvers.polaron.guesses import SectorGuesses
from amea.solvers.polaron.head import Head
from amea.solvers.polaron.hierarchy import Hierarchy
from amea.solvers.polaron.liouvillian import Liouvillian, flat
from amea.solvers.polaron.molecule import Molecule
from amea.solvers.polaron.preconditioner import Sweeper

_ROUNDS = 6
_TRUSTED_GOAL = 1e-3  # a response this rough needs no check of its residual in double precision
_WEAK_COUPLING = 0.01  # g/ω_b, below which single precision cannot tell the phonon's relaxation from zero
_STALLED = 0.1  # a round that leaves more of the residual than this has met the rounding
_AIM = 0.7  # of the goal, since the true residual is a little above the iteration's
_MOST_GAIN = 30  # one round cuts the residual to so many units of the last place, at best


def _copy(vector: np.ndarray) -> np.ndarray:
    """In double precision."""
    copy = aligned_empty(vector.shape, np.complex128)
    flat(copy)[:] = flat(vector)
    return copy


class SteadyState:
    """`state` has the axes [row, n, m]. `residual` is the true one, as an estimate of the error of ρ."""

    def __init__(
        self,
        hierarchy: Hierarchy,
        molecule: Molecule,
        goal: float,
        tick: Callable[[], None],
        rates: np.ndarray | None = None,
        guesses: SectorGuesses | None = None,
    ) -> None:
        self._guesses = guesses or SectorGuesses()
        self.liouvillian = Liouvillian(hierarchy, hierarchy.steady, molecule)
        self._head, self.molecule, self._tick = (
            Head(self.liouvillian, hierarchy.gamma, rates),
            molecule,
            tick,
        )
        self._exact = self.liouvillian.operator(np.complex128)
        self._use(np.complex128 if 0 < molecule.g < _WEAK_COUPLING * molecule.omega_b else np.complex64)
        self.state, self.residual = self.driven(None, goal, "state")
        flat(self.state)[:] *= 1 / self.phonon_distribution().sum()

    def _use(self, dtype: type) -> None:
        self._operator = self.liouvillian.operator(dtype)
        self._sweeper = Sweeper(self.liouvillian, dtype, self._tick, self._head)

    def _lifted_defect(self, state: np.ndarray | None, drive: np.ndarray | None) -> tuple[np.ndarray, float]:
        """−(iLρ + drive) of `driven`, in the iteration's precision, and its length once it is lifted."""
        liouvillian, head, total = self.liouvillian, self.liouvillian.sector.head, drive
        if state is not None:
            total = self._exact @ state if drive is None else self._exact.add_product(state, _copy(drive))
            trace = 1 if drive is None else 0
            total[:head] += self._head.defect(state, trace)
        if total is None:
            defect = liouvillian.zeros(self._operator.dtype)
            return defect, self._sweeper.take_head(-self._head.defect(defect, 1))
        defect = liouvillian.empty(self._operator.dtype)
        np.negative(flat(total), out=flat(defect))
        return defect, self._sweeper.lift(self._operator, 0, defect)

    def driven(self, drive: np.ndarray | None, goal: float, label: str) -> tuple[np.ndarray, float]:
        """iLρ = −drive with Tr ρ = 0, where `goal` is relative to the drive; or without one, Tr ρ = 1.

        Residuals are taken in double precision, and the steps in single if that works. The `label` names the
        system, so that the next solve of it can start from this one.
        """
        state: np.ndarray | None = None
        sector = self.liouvillian.sector
        before, scale = np.inf, 1.0
        for attempt in range(_ROUNDS):
            defect, residual = self._lifted_defect(state, drive)
            if not attempt and drive is not None:
                scale = residual
            if not goal * scale < residual < np.inf or attempt == _ROUNDS - 1:
                break
            if residual > _STALLED * before:
                if self._operator.dtype == np.complex128:
                    break
                self._use(np.complex128)
                defect, residual = self._lifted_defect(state, drive)
            aim = max(_AIM * goal * scale, _MOST_GAIN * np.finfo(self._operator.dtype).eps * residual)
            guess = None if attempt else self._guesses.take(label, sector, self._sweeper.lifted)
            left, correction = self._sweeper.finish(self._operator, 0, defect, defect, aim, guess)
            if not attempt and left <= aim:
                self._guesses.offer(label, sector, correction)
                if drive is not None and goal >= _TRUSTED_GOAL:
                    return defect, left / scale
            state = _copy(defect) if state is None else np.add(state, defect, out=state)
            before = residual
        if state is None:
            state = self.liouvillian.zeros(np.complex128)
        return state, residual / scale if scale else 0.0

    def response(
        self, slope: ResidueBath, goal: float, rates_slope: np.ndarray | None = None
    ) -> tuple[np.ndarray, float]:
        """∂ρ/∂φ and its relative residual, from the derivatives of the bath and of the added rates."""
        dtype = self._operator.dtype if goal >= _TRUSTED_GOAL else np.complex128
        drive = self.liouvillian.variation(dtype, slope) @ self.state.astype(dtype, copy=False)
        if rates_slope is not None:
            drive[: self.liouvillian.sector.head] += self.flow(self.state, rates_slope)
        return self.driven(drive, goal, "response")

    def flow(self, vector: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """What these rates between the populations add to tier 0 of iLρ."""
        return self._head.flow(vector, rates)

    def populations(self, state: np.ndarray | None = None) -> np.ndarray:
        """Of the steady state, or of another vector, with the axes [electron state, phonons]."""
        return self._head.populations(self.state if state is None else state)

    def release(self) -> None:
        """Frees the work space, once no response is wanted any more."""
        del self._sweeper

    def _molecule_states(self) -> np.ndarray:
        """ρ_∅ of each head row, in its own eigenstates, counted as often as it occurs."""
        return self._head.eigenstates(self.state) * self._head.multiplicity[:, None, None]

    def occupations(self) -> tuple[float, float, float]:
        """n↑, n↓ and ⟨n↑n↓⟩."""
        _, up, down, double = self.populations().sum(axis=1).tolist()
        return up + double, down + double, double

    def phonon_number(self) -> float:
        return sum(map(self.molecule.phonon_number, self._molecule_states(), self._head.charges.tolist()))

    def damping_power(self) -> float:
        """−Tr[H D(ρ)], which the damping takes from the phonon, and from the tunnelling that it dresses."""
        molecule, liouvillian = self.molecule, self.liouvillian
        if not molecule.damping:
            return 0.0
        change = -1j * (liouvillian.damping() @ self.state)
        own = molecule.omega_b * self.populations(change).sum(axis=0) @ np.arange(molecule.states)
        return -float(own + self.populations(liouvillian.tunnelling() @ change).sum())

    def phonon_distribution(self) -> np.ndarray:
        """Of the polaron's own phonons."""
        return self.populations().sum(axis=0)
