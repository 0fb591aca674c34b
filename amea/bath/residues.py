"""A bath given by its poles and their residues, which need not belong to a Lindblad system."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from amea.bath.poles import PoleBath


@dataclass(frozen=True, eq=False)
class ResidueBath:
    """a₁ = −Im Σ m_k/(ω − z_k) is the empty part of −Im Δ^R, and a₂ the filled part, with p for m.

    z is `poles`, with Im z < 0, and `residues` holds m and p. A derivative of a bath has the same fields.
    """

    poles: np.ndarray
    residues: np.ndarray

    @classmethod
    def of(cls, bath: PoleBath) -> ResidueBath:
        """m_k = −2iα_k Σ_l α_l*/(z_k − z_l*), and p_k the same with β."""
        amplitudes = np.array([bath.empty, bath.filled])
        pairs = 1 / (bath.poles - bath.poles.conj()[:, None])
        return cls(bath.poles, -2j * amplitudes * (amplitudes.conj() @ pairs))

    def scaled(self, gamma: float) -> ResidueBath:
        return ResidueBath(self.poles, gamma * self.residues)

    def parts(self, omega: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """a₁(ω) and a₂(ω)."""
        empty, filled = -(self.residues @ (1 / (omega - self.poles[:, None]))).imag
        return empty, filled

    def hybridization(self, z: np.ndarray) -> np.ndarray:
        """Δ^R = Σ (m_k + p_k)/(z − z_k), on or above the real axis."""
        return 1 / (z[:, None] - self.poles) @ self.residues.sum(axis=0)

    def hybridization_change(self, change: ResidueBath, z: np.ndarray) -> np.ndarray:
        """The change of Δ^R that goes with a small `change` of the poles and residues."""
        resolvent = 1 / (z[:, None] - self.poles)
        return resolvent @ change.residues.sum(axis=0) + resolvent**2 @ (
            self.residues.sum(axis=0) * change.poles
        )

    def parts_change(self, change: ResidueBath, omega: np.ndarray) -> np.ndarray:
        """The same for a₁(ω) and a₂(ω)."""
        resolvent = 1 / (omega - self.poles[:, None])
        return -(change.residues @ resolvent + (self.residues * change.poles) @ resolvent**2).imag
