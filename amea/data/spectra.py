"""What follows from Σ^R by Dyson's equation with the physical Δ, whichever solver found it."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from amea.model import leads
from amea.model.junction import Junction


def green_function(junction: Junction, omega: np.ndarray, self_energy: np.ndarray) -> np.ndarray:
    """G^R = 1/(ω − ε − Δ^R − Σ^R)."""
    return 1 / (omega - junction.level - leads.retarded_hybridization(junction, omega) - self_energy + 1e-30j)


def spin_mean(junction: Junction, omega: np.ndarray, self_energies: np.ndarray) -> np.ndarray:
    """The Σ^R that gives the mean of both spins' G^R, from a row for each spin that differs."""
    if len(self_energies) == 1:
        return self_energies[0]
    mean = green_function(junction, omega, self_energies + junction.zeeman_shifts[:, None]).mean(axis=0)
    return 1 / green_function(junction, omega, 0 * mean) - 1 / mean


class Spectra:
    """For a result with these attributes. `spin_self_energy` is None without a field."""

    junction: Junction
    omega: np.ndarray
    self_energy: np.ndarray
    spin_self_energy: np.ndarray | None

    @cached_property
    def hybridization(self) -> np.ndarray:
        """The physical Δ^R."""
        return leads.retarded_hybridization(self.junction, self.omega)

    @property
    def im_self_energy(self) -> np.ndarray:
        return self.self_energy.imag

    @property
    def green(self) -> np.ndarray:
        """G^R = 1/(ω − ε − Δ^R − Σ^R), with the physical Δ."""
        return 1 / (self.omega - self.junction.level - self.hybridization - self.self_energy)

    @property
    def spectral_function(self) -> np.ndarray:
        """A = −Im G^R/π."""
        return -self.green.imag / np.pi

    @property
    def spin_self_energies(self) -> np.ndarray:
        """Σ↑ and Σ↓, also without a field."""
        return np.array([self.self_energy] * 2) if self.spin_self_energy is None else self.spin_self_energy

    @property
    def spin_spectral_functions(self) -> np.ndarray:
        """A↑ and A↓, from the levels ε ∓ B/2."""
        levels = self.junction.level + self.junction.zeeman_shifts[:, None]
        return -(1 / (self.omega - levels - self.hybridization - self.spin_self_energies)).imag / np.pi
