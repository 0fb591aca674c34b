"""The steady state, iLρ = 0 with Tr ρ = 1, and its linear response to the bias."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from amea.bath.residues import ResidueBath
from amea.solvers.polaron.head import Head
from amea.solvers.polaron.hierarchy import Hierarchy
from amea.solvers.polaron.liouvillian import Liouvillian
from amea.solvers.polaron.molecule import Molecule
from amea.solvers.polaron.preconditioner import Sweeper

_ROUNDS = 6


class SteadyState:
    """`state` has the axes [row, n, m]. `residual` is the true one, as an estimate of the error of ρ."""

    def __init__(
        self, hierarchy: Hierarchy, molecule: Molecule, goal: float, tick: Callable[[], None]
    ) -> None:
        self._liouvillian = Liouvillian(hierarchy, hierarchy.steady, molecule)
        self._head, self.molecule, self._tick = Head(self._liouvillian, hierarchy.gamma), molecule, tick
        self._exact = self._liouvillian.operator(np.complex128)
        # A weakly coupled phonon relaxes at a rate that single precision cannot tell from zero.
        self._use(np.complex128 if 0 < molecule.g < 0.01 * molecule.omega_b else np.complex64)
        self.state, self.residual = self._solve(self._liouvillian.zeros(np.complex128), 1, goal)
        self.state /= self.phonon_distribution().sum()

    def _use(self, dtype: type) -> None:
        self._operator = self._liouvillian.operator(dtype)
        self._sweeper = Sweeper(self._liouvillian, dtype, self._tick, self._head)

    def _solve(self, drive: np.ndarray, trace: float, goal: float) -> tuple[np.ndarray, float]:
        """iLρ = −drive. Residuals are taken in double precision, and corrections in single if that works.

        Without a trace, `goal` is relative to the drive.
        """
        state, head = self._liouvillian.zeros(np.complex128), self._liouvillian.sector.head
        before, scale = np.inf, 1.0
        for attempt in range(_ROUNDS):
            defect = -(self._exact.add_product(state, drive.copy()) if attempt else drive)
            defect[:head] += self._head.trace_defect(state, trace)
            lifted = self._sweeper.lift(self._operator, 0, defect.astype(self._operator.dtype))
            residual = self._sweeper.length(lifted)
            if not attempt and not trace:
                scale = residual
            if not goal * scale < residual < np.inf or attempt == _ROUNDS - 1:
                break
            if residual > 0.1 * before:
                if self._operator.dtype == np.complex128:
                    break
                self._use(np.complex128)
                lifted = lifted.astype(np.complex128)
            aim = max(0.7 * goal * scale, 30 * np.finfo(self._operator.dtype).eps * residual)
            state += self._sweeper.finish(self._operator, 0, lifted, aim)[0]
            before = residual
        return state, residual / scale if scale else 0.0

    def response(self, slope: ResidueBath, goal: float) -> tuple[np.ndarray, float]:
        """∂ρ/∂φ and its relative residual."""
        return self._solve(self._liouvillian.variation(np.complex128, slope) @ self.state, 0, goal)

    def release(self) -> None:
        """Frees the work space, once no response is wanted any more."""
        del self._sweeper

    def _molecule_states(self) -> np.ndarray:
        """ρ_∅ of each head row, in its own eigenstates, counted as often as it occurs."""
        return self._head.eigenstates(self.state) * self._head.multiplicity[:, None, None]

    def occupations(self) -> tuple[float, float, float]:
        """n↑, n↓ and ⟨n↑n↓⟩."""
        sector = self._liouvillian.sector
        weights = np.trace(self._molecule_states(), axis1=1, axis2=2).real
        up, down = sector.occupations()[:, 0, : sector.head]
        if sector.folded:
            return (float(weights @ (up + down)) / 2,) * 2 + (float(weights @ (up * down)),)
        return float(weights @ up), float(weights @ down), float(weights @ (up * down))

    def phonon_number(self) -> float:
        return sum(map(self.molecule.phonon_number, self._molecule_states(), self._head.charges.tolist()))

    def phonon_distribution(self) -> np.ndarray:
        """Of the polaron's own phonons."""
        return self._molecule_states().sum(axis=0).diagonal().real.copy()
