"""A lead's band: its shape Γ(ω)/Γ, and the Δ^R(z) = ∫dω Γ(ω)/π(z − ω) that goes with it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, psi

from amea.model import band_table

EDGE_SMOOTHING = 0.5
LEAST_SHARE = 0.1
"""A band with less of its peak at ω = 0 is scaled by its peak. All others are 1 there."""
_POINTS_PER_FEATURE, _MOST_FEATURES = 12, 12
_FAR = 1000  # times a table's reach; from there it looks like one pole

Feature = tuple[float, float]
"""The centre and the width of a structure, which grids must resolve."""


class Band(ABC):
    """`height` is the largest value of its shape, and `reach` how far its structure lies from ω = 0."""

    is_even = True

    @property
    def height(self) -> float:
        return 1.0

    @property
    def is_scaled_by_peak(self) -> bool:
        return bool(self.shape(np.zeros(1))[0] < LEAST_SHARE)

    @property
    @abstractmethod
    def reach(self) -> float: ...

    @property
    def features(self) -> tuple[Feature, ...]:
        """Beside the edges at ±D, which every grid has."""
        return ()

    @abstractmethod
    def shape(self, omega: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def hybridization(self, z: np.ndarray) -> np.ndarray:
        """At Γ = 1, on or above the real axis."""


@dataclass(frozen=True)
class _OfWidth(Band):
    width: float

    @property
    def reach(self) -> float:
        return self.width


class Flat(_OfWidth):
    def shape(self, omega: np.ndarray) -> np.ndarray:
        edges = expit((self.width - omega) / EDGE_SMOOTHING) * expit((self.width + omega) / EDGE_SMOOTHING)
        return edges / expit(self.width / EDGE_SMOOTHING) ** 2

    def hybridization(self, z: np.ndarray) -> np.ndarray:
        scale = 2j * np.pi * EDGE_SMOOTHING
        edges = psi(0.5 + (z + self.width) / scale) - psi(0.5 + (z - self.width) / scale)
        return edges / (np.pi * np.tanh(self.width / (2 * EDGE_SMOOTHING)))


class Semicircle(_OfWidth):
    def shape(self, omega: np.ndarray) -> np.ndarray:
        return np.sqrt(np.clip(1 - (omega / self.width) ** 2, 0, None))

    def hybridization(self, z: np.ndarray) -> np.ndarray:
        x = z / self.width
        return 1 / (x + np.sqrt(x - 1) * np.sqrt(x + 1))


@dataclass(frozen=True)
class Lorentzian(_OfWidth):
    centre: float = 0.0

    @property
    def height(self) -> float:
        over_zero = 1 + (self.centre / self.width) ** 2
        return over_zero if over_zero * LEAST_SHARE <= 1 else 1.0

    def shape(self, omega: np.ndarray) -> np.ndarray:
        return self.height / (1 + ((omega - self.centre) / self.width) ** 2)

    def hybridization(self, z: np.ndarray) -> np.ndarray:
        return self.height / ((z - self.centre) / self.width + 1j)


class Peak(Lorentzian):
    """One that may be narrow, and anywhere."""

    is_even = False

    @property
    def reach(self) -> float:
        return abs(self.centre) + self.width

    @property
    def features(self) -> tuple[Feature, ...]:
        return ((self.centre, self.width),)


@dataclass(frozen=True)
class Tabulated(Band):
    """Straight lines between the points of a `band_table`, and 0 beyond them."""

    text: str
    is_even = False

    @cached_property
    def points(self) -> tuple[np.ndarray, np.ndarray]:
        energies, densities = band_table.points(self.text)
        at_zero = np.interp(0, energies, densities, 0, 0)
        return energies, densities / (at_zero if at_zero >= LEAST_SHARE else 1)

    @property
    def height(self) -> float:
        return float(self.points[1].max())

    @property
    def reach(self) -> float:
        return float(np.abs(self.points[0]).max())

    @cached_property
    def features(self) -> tuple[Feature, ...]:
        """A table keeps the more points the more it bends, so each group of them marks a structure."""
        energies = self.points[0]
        groups = np.array_split(energies, min(len(energies) // _POINTS_PER_FEATURE + 1, _MOST_FEATURES))
        return tuple((float(np.median(group)), float(np.ptp(group)) / 2) for group in groups)

    def shape(self, omega: np.ndarray) -> np.ndarray:
        return np.interp(omega, *self.points, 0, 0)

    def hybridization(self, z: np.ndarray) -> np.ndarray:
        """πΔ = Σ_k [c_k(z − ω_k) + r_k] ln(z − ω_k) − ρ_last + ρ_first, where ρ′ jumps by c and ρ by r."""
        energies, densities = self.points
        bends = np.diff(np.diff(densities) / np.diff(energies), prepend=0, append=0)
        offsets = z[..., None] - energies + 1e-12j
        logarithms = np.log(offsets)
        near = (offsets * logarithms) @ bends + (logarithms[..., [0, -1]] + 1) @ (
            densities[[0, -1]] * [1, -1]
        )
        far = np.trapezoid(densities, energies) / (z + 1e-12j)
        return np.where(np.abs(z) < _FAR * self.reach, near, far) / np.pi


OF_ONE_WIDTH: dict[str, type[_OfWidth]] = {"flat": Flat, "semicircle": Semicircle, "lorentzian": Lorentzian}
