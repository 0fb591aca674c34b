"""The three phonon bases. A phonon state is a matrix ψ[n, m] with 0 ≤ n, m ≤ cutoff."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import comb


@dataclass(frozen=True)
class PhononBasis:
    """The oscillator is shifted by b → b − g·`shift_occupation`/ω_b; a shift of 0 is the bare basis.

    Without `thermal_number`, n and m are the number states of the density matrix's two sides. With it, the
    basis is rotated: they count the excitations ψ̄₁ and ψ̄₂ of a thermal state with that many phonons, n_B.
    """

    cutoff: int
    shift_occupation: float = 0.0
    thermal_number: float | None = None

    @property
    def size(self) -> int:
        return (self.cutoff + 1) ** 2

    @property
    def ladder(self) -> np.ndarray:
        """n − m, which times ω_b is the free phonon's iL."""
        number = np.arange(self.cutoff + 1.0)
        return np.subtract.outer(number, number).ravel()

    @property
    def trace(self) -> np.ndarray:
        """The left vacuum."""
        return np.eye(self.cutoff + 1).ravel() if self.thermal_number is None else np.eye(1, self.size)[0]

    def couplings(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """x − x̃ and (x + x̃)/2, where x = b + b†."""
        one = sparse.eye_array(self.cutoff + 1)
        lower = sparse.csr_array(np.diag(np.sqrt(np.arange(1.0, self.cutoff + 1)), 1))
        left, right = sparse.kron(lower, one, "csr"), sparse.kron(one, lower, "csr")
        if self.thermal_number is None:
            return (left + left.T - right - right.T).tocsr(), (left + left.T + right + right.T).tocsr() / 2
        scale = np.sqrt(self.thermal_number + 1)  # ψ̄ → ψ̄/scale keeps a hot state's amplitudes near 1
        mean = scale * (left + right) + (self.thermal_number + 0.5) / scale * (left + right).T
        return (left - right).T.tocsr() / scale, mean.tocsr()

    def number(self, state: np.ndarray, displacement_per_electron: float) -> float:
        """The physical ⟨b†b⟩, with the shift undone; `displacement_per_electron` is g/ω_b."""
        shift = displacement_per_electron * self.shift_occupation
        position = (self.trace @ (self.couplings()[1] @ state)).real
        diagonal = state[:: self.cutoff + 2].real
        if self.thermal_number is None:
            shifted = diagonal @ np.arange(self.cutoff + 1)
        else:
            shifted = self.thermal_number + (self.thermal_number + 1) * diagonal[1:2].sum()
        return float(shifted - shift * position + shift**2)

    def distribution(self, state: np.ndarray) -> np.ndarray:
        """The probability of each number state of the shifted oscillator, up to the cutoff."""
        diagonal = state[:: self.cutoff + 2].real
        if self.thermal_number is None:
            return diagonal.copy()
        # ψ[k, k] multiplies the k-th Taylor term of the thermal distribution νⁿ/(1 + ν)ⁿ⁺¹ about ν = n_B.
        n, k, j = np.ogrid[: self.cutoff + 1, : self.cutoff + 1, : self.cutoff + 1]
        nu = self.thermal_number
        terms = comb(n, j) * comb(n + k - j, n) * (j <= k) * (-1.0) ** (k - j)
        return np.sum(terms * (nu / (1 + nu)) ** np.maximum(n - j, 0), axis=2) @ diagonal / (1 + nu)

    def top_weight(self, state: np.ndarray) -> float:
        """The weight on the highest state kept."""
        return float(abs(state[-1]))
