"""The fitted bath as decaying modes, and how much each of them matters."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from amea.bath.residues import ResidueBath

_COST_STEPS = 12  # to a factor of e
_LEAST_SPEED = 0.15  # added to |e|, so that the slowest modes do not take all the rows
_INFLUENCE_UNIT = 24  # in Γ; it sets what one more mode costs, and so how many tiers are kept


@dataclass(frozen=True, eq=False)
class Modes:
    """One spin's modes j: first the − mode of each pole z_k, which goes with d, and then the + ones.

    `energies` is e_j, and `weights` holds η_j and η̄_j, for the left and the right side of ρ.
    """

    energies: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, bath: ResidueBath) -> Modes:
        """(e, η, η̄) is (z, m, p) for a − mode and (−z*, p*, m*) for a + mode."""
        energies = np.concatenate([bath.poles, -bath.poles.conj()])
        return cls(energies, np.hstack([bath.residues, bath.residues[::-1].conj()]))

    @cached_property
    def scales(self) -> np.ndarray:
        """Each mode's rows are stored divided by this, which balances the links up and down."""
        return np.sqrt(np.abs(self.weights).max(axis=0) + 1e-30)

    def costs(self, gamma: float) -> np.ndarray:
        """−log of each mode's influence max(|η|, |η̄|)/|e|², in whole steps.

        The constants are empirical, and the error at equal rows hardly depends on them. Γ is divided out, so
        that the rows do not change with it.
        """
        speed = np.hypot(self.energies.imag, self.energies.real / 2) + _LEAST_SPEED
        influence = self.scales**2 / (_INFLUENCE_UNIT * gamma * speed**2)
        return np.round(_COST_STEPS * np.maximum(-np.log(influence), 1)).astype(np.int64)
