"""The physical problem: one orbital with a phonon, between two biased leads."""

from __future__ import annotations

import dataclasses
import math
import numbers
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from amea.errors import AccuracyWarning, InputError
from amea.model import band_table, units
from amea.model.parameters import BAND_CHOICES, ENERGY_UNIT, JUNCTION_PARAMETERS, OF_THE_PEAK
from amea.model.units import Default

ENERGIES = tuple(name for name, parameter in JUNCTION_PARAMETERS.items() if parameter.is_energy)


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
    `detuning` moves ε from the particle-hole symmetric point. `bias` is φ = μ_R − μ_L, and `bias_split` is
    the share of it on the right lead. Both leads have the shape `band`, of width ±`half_bandwidth`, unless
    `left_band` or `right_band` is another. The shape "peak" has `peak_centre` and `peak_width`. A shape
    may also be a table: a pair (energies, densities), or what `amea.io.read_band` gives. The bands stay where
    they are under a bias, unless `bands_follow_bias`.
    `phonon_damping` K adds K(n_B + 1)D[b′] + K n_B D[b′†] to dρ/dt, with b′ = b + gn/ω_b.
    The right lead is warmer than the left one by `temperature_difference`, and `temperature` is their mean.
    Energies share one unit, in which the flat band's edges are smoothed over 0.5.

    Energies may be given with units, and amea then picks that unit, `energy_unit` meV. The attributes stay in
    it. Beside such values a bare energy other than 0 is refused, unless `energy_unit` says what it means.

    >>> junction = Junction(U="300 meV", g=0, gamma="20 meV", temperature="4.2 K", half_bandwidth="2 eV")
    >>> junction.energy_unit, junction.U, junction.shown("temperature")
    (200.0, 1.5, '4.2 K')
    """

    U: float = Default(6.0)
    g: float = Default(1.1)
    omega_b: float = Default(1.5)
    gamma: float = Default(0.49)
    asymmetry: float = Default(1.0)
    detuning: float = 0.0
    temperature: float = Default(0.05)
    bias: float = 0.0
    bias_split: float = Default(0.5)
    band: Any = "flat"
    half_bandwidth: float = Default(10.0)
    field: float = 0.0
    phonon_damping: float = 0.0
    temperature_difference: float = 0.0
    energy_unit: float | None = None
    left_band: Any = "common"
    right_band: Any = "common"
    peak_centre: float = 0.0
    peak_width: float = Default(1.0)
    bands_follow_bias: bool = False

    def __post_init__(self) -> None:
        unit = (
            self.energy_unit if isinstance(self.energy_unit, Default) else ENERGY_UNIT.check(self.energy_unit)
        )
        stated = _with_units(vars(self)) if unit is None else {}
        if stated:
            refuse_bare_energies(vars(self))
            unit = Default(units.pick_unit(stated))
        object.__setattr__(self, "energy_unit", unit)
        for name, parameter in JUNCTION_PARAMETERS.items():
            if not isinstance(value := getattr(self, name), Default):
                object.__setattr__(self, name, parameter.check(value, unit))
        if puts_a_lead_below_zero(self.temperature, self.temperature_difference):
            raise InputError(
                f"temperature_difference = {self.shown('temperature_difference')} would put a lead "
                f"below T = 0; it can be at most twice the temperature, which is {self.shown('temperature')}"
            )
        if stated and self.defaults:
            warnings.warn(self.assumptions, AccuracyWarning, stacklevel=3)

    def replace(self, **changes: Any) -> Junction:
        """A copy with `changes`. Bare numbers are in the junction's own unit, as its attributes are."""
        if self.has_picked_unit and (stated := _with_units(changes)):
            refuse_bare_energies(changes)
            if stated.get("half_bandwidth", 0) > 0:
                unit = Default(units.pick_unit(stated))
                changes = self._energies_in(unit) | {"energy_unit": unit} | changes
        return dataclasses.replace(self, **changes)

    def in_unit(self, energy_unit: float) -> Junction:
        """The same energies in meV, expressed in another unit. The junction must have an `energy_unit`."""
        return dataclasses.replace(self, energy_unit=energy_unit, **self._energies_in(energy_unit))

    def _energies_in(self, energy_unit: float) -> dict[str, Any]:
        if self.energy_unit is None:
            raise InputError("this junction has no energy unit to convert from")
        energies = {
            name: units.rounded(getattr(self, name) * self.energy_unit / energy_unit)
            for name in ENERGIES
            if name not in self.idle
        }
        factor = self.energy_unit / energy_unit
        return energies | {name: band_table.rescaled(getattr(self, name), factor) for name in BAND_CHOICES}

    def shifted(self, step: float) -> Junction:
        """At bias + step, which may lie just past the limit that users are held to."""
        shifted = self.replace()
        object.__setattr__(shifted, "bias", self.bias + step)
        return shifted

    def read(self, name: str, value: object) -> Any:
        """A user's value for the parameter `name`, in this junction's unit. It may carry a unit itself."""
        if self.has_picked_unit:
            refuse_bare_energies({name: value})
        return JUNCTION_PARAMETERS[name].check(value, self.energy_unit)

    def shown(self, name: str) -> str:
        """A parameter as text, in laboratory units if the junction has an `energy_unit`."""
        return JUNCTION_PARAMETERS[name].shown(getattr(self, name), self.energy_unit)

    @property
    def has_picked_unit(self) -> bool:
        """Whether amea chose the `energy_unit`, so that a user cannot be expected to count in it."""
        return isinstance(self.energy_unit, Default)

    @property
    def bands(self) -> tuple[str, str]:
        """Those of the left lead and of the right one."""
        left, right = (self.band if own == "common" else own for own in (self.left_band, self.right_band))
        return left, right

    @property
    def idle(self) -> tuple[str, ...]:
        """The parameters of a band that neither lead has."""
        return () if "peak" in self.bands else OF_THE_PEAK

    @property
    def defaults(self) -> tuple[str, ...]:
        """The energies that nobody gave, and that play a part."""
        idle = self.idle if self.g else ("omega_b", *self.idle)
        return tuple(
            name for name in ENERGIES if isinstance(getattr(self, name), Default) and name not in idle
        )

    @property
    def assumptions(self) -> str:
        """A sentence on the `defaults`, or nothing if there are none."""
        values = [f"{JUNCTION_PARAMETERS[name].symbol} = {self.shown(name)}" for name in self.defaults]
        text = ", ".join(values).replace("D = ", "the half bandwidth D = ")
        return (
            f"assumed, since they were not given: {text}" if len(values) > 1 else text and f"assumed {text}"
        )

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
    def addition_energies(self) -> list[float]:
        """What the first and the second electron must bring, without a field and with the phonon relaxed."""
        return [self.detuning + side * self.effective_U / 2 for side in (-1, 1)]

    @property
    def level(self) -> float:
        """ε = −U/2 + 2g²/ω_b + detuning, particle-hole symmetric at zero detuning."""
        return -self.U / 2 + self.polaron_shift + self.detuning

    @property
    def leads(self) -> tuple[Lead, Lead]:
        """The left lead and the right one."""
        left, right = (
            max(self.temperature + side * self.temperature_difference / 2, 0.0) for side in (-1, 1)
        )
        return (
            Lead(self.mu_left, left, self.left_weight, self.bias_split - 1),
            Lead(self.mu_right, right, 1 - self.left_weight, self.bias_split),
        )

    @property
    def strong_and_weak_lead(self) -> tuple[Lead, Lead]:
        """Of equal ones, the left counts as the strong one."""
        left, right = self.leads
        return (left, right) if self.asymmetry >= 1 else (right, left)

    @property
    def lowest_temperature(self) -> float:
        """That of the colder lead."""
        return min(lead.temperature for lead in self.leads)

    @property
    def drive(self) -> float:
        """How far the leads are from equilibrium, as an energy: φ alone, or else √(φ² + ΔT²)."""
        return (
            math.hypot(self.bias, self.temperature_difference) if self.temperature_difference else self.bias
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


def puts_a_lead_below_zero(temperature: float, difference: float) -> bool:
    """By more than a conversion of units may round."""
    return abs(difference) > 2 * temperature * (1 + 1e-9)


def _with_units(values: Mapping[str, object]) -> dict[str, float]:
    """In meV, the energies among `values` that carry a unit."""
    energies = {name: units.millielectronvolts(values.get(name)) for name in ENERGIES}
    return {name: energy for name, energy in energies.items() if energy is not None}


def refuse_bare_energies(values: Mapping[str, object]) -> None:
    """Among values with units, a bare energy could be in meV or in the model's unit. Only 0 is clear."""
    for name in BAND_CHOICES:
        if band_table.is_bare(values.get(name)):
            raise InputError(
                f"the table of {name} has bare energies among values with units; state their unit in the "
                "file, as in 'E (eV)', or state the energy unit that bare numbers count in"
            )
    for name in ENERGIES:
        value = values.get(name, 0)
        if isinstance(value, numbers.Real) and value != 0 and not isinstance(value, Default):
            example = f"{value:g} {JUNCTION_PARAMETERS[name].laboratory_unit}"
            raise InputError(
                f"{name} is a bare {value:g} among values with units; give it one, such as '{example}', or "
                "state the energy unit that bare numbers count in"
            )
