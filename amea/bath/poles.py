"""A Lindblad bath in the form that the fit optimises: poles and two sets of amplitudes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular


@dataclass(frozen=True, eq=False)
class PoleBath:
    """a₁ = |Σ α_k/(ω − z_k)|² is the empty part of −Im Δ^R, and a₂ = |Σ β_k/(ω − z_k)|² the filled part.

    z is `poles`, with Im z < 0; α is `empty` and β is `filled`. Im Δ^K = 2(a₂ − a₁).
    """

    poles: np.ndarray
    empty: np.ndarray
    filled: np.ndarray

    @classmethod
    def from_vector(cls, vector: np.ndarray) -> PoleBath:
        position, log_width, re_empty, im_empty, re_filled, im_filled = vector.reshape(6, -1)
        return cls(position - 1j * np.exp(log_width), re_empty + 1j * im_empty, re_filled + 1j * im_filled)

    def to_vector(self) -> np.ndarray:
        """The 6 N_B unconstrained real numbers."""
        amplitudes = [self.empty.real, self.empty.imag, self.filled.real, self.filled.imag]
        return np.concatenate([self.poles.real, np.log(-self.poles.imag), *amplitudes])

    def parts(self, omega: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """a₁(ω) and a₂(ω)."""
        resolvent = 1 / (omega[:, None] - self.poles)
        return np.abs(resolvent @ self.empty) ** 2, np.abs(resolvent @ self.filled) ** 2

    def scaled(self, gamma: float) -> PoleBath:
        return PoleBath(self.poles, self.empty * np.sqrt(gamma), self.filled * np.sqrt(gamma))

    def mirrored(self) -> PoleBath:
        """The particle-hole partner: a₁(ω) ↔ a₂(−ω)."""
        return PoleBath(-self.poles.conj(), self.filled.conj(), self.empty.conj())

    def matrices(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """E, Γ⁽¹⁾ and Γ⁽²⁾, with the impurity as site 0 and E₀₀ = 0.

        X_kl = 2(α_kα_l* + β_kβ_l*)/(i(z_k − z_l*)) = RR† makes the modes R⁻¹ orthonormal.
        """
        weights = np.outer(self.empty, self.empty.conj()) + np.outer(self.filled, self.filled.conj())
        gram = 2 * weights / (1j * (self.poles[:, None] - self.poles.conj()))
        # The jitter keeps a bath with a spare pole factorisable.
        root = np.linalg.cholesky(gram + np.diag(1e-13 * gram.diagonal().real + 1e-30))
        bath = solve_triangular(root, self.poles[:, None] * root, lower=True)
        energy = np.pad((bath + bath.conj().T) / 2, (1, 0))
        energy[0, 1:] = root.sum(axis=0)
        energy[1:, 0] = energy[0, 1:].conj()
        loss, gain = (
            np.pad(solve_triangular(root, b, lower=True), (1, 0)) for b in (self.empty, self.filled)
        )
        return energy, np.outer(loss, loss.conj()), np.outer(gain, gain.conj())
