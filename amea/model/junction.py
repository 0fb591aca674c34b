"""The physical problem: one orbital with a phonon, between two biased leads."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from amea.model.parameters import validate_fields


class Lead(NamedTuple):
    """One lead: its chemical potential, its temperature, its `share` γ/(γ_L + γ_R), and `lever` = ∂μ/∂φ."""

    mu: float
    temperature: float
    share: float
    lever: float


@dataclass(frozen=True, kw_only=True)
class Junction:
    """H = ε n + U n↑n↓ + g n (b + b†) + ω_b b†b − (B/2)(n↑ − n↓), coupled to two leads.

    ε is `level`, ω_b is `omega_b`, B is `field`, Γ = (γ_L + γ_R)/2 is `gamma` and γ_L/γ_R is `asymmetry`.
    `phonon_damping` K adds K(n_B + 1)D[b′] + K n_B D[b′†] to dρ/dt, with b′ = b + gn/ω_b.
    Energies share one unit, in which the flat band's edges are smoothed over 0.5.
    """

    U: float = 6.0
    g: float = 1.1
    omega_b: float = 1.5
    gamma: float = 0.49
    asymmetry: float = 1.0
    detuning: float = 0.0
    temperature: float = 0.05
    bias: float = 0.0
    bias_split: float = 0.5
    band: str = "flat"
    half_bandwidth: float = 10.0
    field: float = 0.0
    phonon_damping: float = 0.0

    def __post_init__(self) -> None:
        validate_fields(self)

    def replace(self, **changes: Any) -> Junction:
        return dataclasses.replace(self, **changes)

    @property
    def polaron_shift(self) -> float:
        """2g²/ω_b, the attraction that the phonon mediates."""
        return 2 * self.g**2 / self.omega_b

    @property
    def has_phonon(self) -> bool:
        """Below this coupling the phonon has no visible effect, and its relaxation drowns in rounding."""
        return self.g > 1e-5

    @property
    def is_interacting(self) -> bool:
        return self.U != 0 or self.has_phonon

    @property
    def zeeman_shifts(self) -> np.ndarray:
        """Of the level, for ↑ and for ↓."""
        return self.field * np.array([-0.5, 0.5])

    @property
    def effective_U(self) -> float:
        return self.U - self.polaron_shift

    @property
    def level(self) -> float:
        """ε = −U/2 + 2g²/ω_b + detuning, particle-hole symmetric at zero detuning."""
        return -self.U / 2 + self.polaron_shift + self.detuning

    @property
    def leads(self) -> tuple[Lead, Lead]:
        """The left lead and the right one."""
        return (
            Lead(self.mu_left, self.temperature, self.left_weight, self.bias_split - 1),
            Lead(self.mu_right, self.temperature, 1 - self.left_weight, self.bias_split),
        )

    @property
    def mu_left(self) -> float:
        return (self.bias_split - 1) * self.bias

    @property
    def mu_right(self) -> float:
        return self.bias_split * self.bias

    @property
    def left_weight(self) -> float:
        """γ_L/(γ_L + γ_R)."""
        return self.asymmetry / (1 + self.asymmetry)

    @property
    def coupling_factor(self) -> float:
        """4γ_Lγ_R/(γ_L + γ_R)², the largest conductance that the asymmetry allows."""
        return 4 * self.asymmetry / (1 + self.asymmetry) ** 2
