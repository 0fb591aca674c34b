"""Each plotted quantity: its symbol and unit, how a result gives it, and which findings concern it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from scipy import constants

from amea import trust
from amea.data.solution import Solution
from amea.errors import InputError
from amea.model import observables
from amea.model.parameters import PARAMETERS
from amea.results import derived


@dataclass(frozen=True)
class Unit:
    """`name` is in the model's units. One of them is `factor` × (energy unit/meV)^`power` of `real`."""

    name: str = ""
    real: str = ""
    power: int = 0
    factor: float = 1.0


ENERGY = Unit("", "meV", 1)
QUANTUM = Unit("2e²/h")


@dataclass(frozen=True)
class Quantity:
    """`subject` selects the findings that concern it. `read` is needed unless a result has it as `name`."""

    name: str
    symbol: str
    title: str = ""
    unit: Unit = Unit()
    subject: trust.Subject = "conductance"
    read: Callable[[Any], Any] | None = None
    read_error: Callable[[Any], float | None] | None = None
    real_symbol: str = ""
    logarithmic: bool = False

    @property
    def label(self) -> str:
        return f"{self.symbol} ({self.unit.name})" if self.unit.name else self.symbol

    def value(self, result: Any) -> Any:
        return self.read(result) if self.read else getattr(result, self.name)

    def error(self, result: Any) -> float | None:
        """The absolute error estimate, where there is one."""
        return self.read_error(result) if self.read_error else getattr(result, f"{self.name}_error", None)

    def level(self, result: Solution) -> trust.Level:
        """The one rule for a point, in plots and tables: that of the worst finding on this quantity."""
        return trust.verdict([result], self.subject).level

    def in_real_units(self, energy_unit: float | None) -> tuple[Quantity, float]:
        """What to show when an energy of 1 is `energy_unit` meV, and the factor to its numbers."""
        if energy_unit is None or not self.unit.real:
            return self, 1.0
        shown = replace(self, symbol=self.real_symbol or self.symbol, unit=Unit(self.unit.real))
        return shown, self.unit.factor * energy_unit**self.unit.power


def _over_largest(value: float | None, result: Solution) -> float | None:
    return None if value is None else value / result.junction.coupling_factor


_NANOAMPERES = 1e6 * 2 * constants.e**2 / constants.h  # of 2e/h × 1 meV
_NOISE_UNIT = 1e21 * constants.e * _NANOAMPERES  # e × nA in fA²/Hz
_KELVINS = 1e-3 * constants.e / constants.k  # of 1 meV

FREQUENCY = Quantity("omega", "ω", "Frequency", ENERGY)
BIAS = Quantity("bias", "bias φ", "Bias", Unit("", "mV", 1), real_symbol="bias V")
DETUNING = Quantity("detuning", "detuning δε", "Detuning", ENERGY)
TEMPERATURE = Quantity("temperature", "T", "Temperature", Unit("", "K", 1, _KELVINS), logarithmic=True)
TEMPERATURE_DIFFERENCE = Quantity("temperature_difference", "ΔT", unit=TEMPERATURE.unit)
PHONON_STATE = Quantity("phonon_state", "n", "Phonon state")

CONDUCTANCE = Quantity("conductance", "dI/dV", "Differential conductance", QUANTUM)
LINEAR_CONDUCTANCE = replace(CONDUCTANCE, symbol="G", title="Zero-bias conductance")
SCALED_CONDUCTANCE = replace(
    CONDUCTANCE,
    name="scaled_conductance",
    unit=Unit("G_max"),
    read=lambda result: _over_largest(result.conductance, result),
    read_error=lambda result: _over_largest(result.conductance_error, result),
)
CURRENT = Quantity("current", "I", "Current", Unit("2e/h × energy", "nA", 1, _NANOAMPERES))
CURVATURE = Quantity("curvature", "d²I/dV²", "Inelastic spectrum", Unit("2e³/h / energy", "2e²/h / mV", -1))
OCCUPATION = Quantity("occupation", "⟨n⟩", "Occupation", subject="occupations")
DOUBLE_OCCUPANCY = Quantity("double_occupancy", "⟨n↑n↓⟩", "Double occupancy", subject="occupations")
MAGNETISATION = Quantity("magnetisation", "⟨n↑ − n↓⟩", "Magnetisation", subject="occupations")
PHONON_NUMBER = Quantity("phonon_number", "⟨b†b⟩", "Phonon number", subject="phonons")
HEAT = Unit("2/h × energy²", "pW", 2, _NANOAMPERES)  # nA × mV
HEAT_CURRENT_LEFT = Quantity("heat_current_left", "J_L", "Heat out of the left lead", HEAT, "heat")
HEAT_CURRENT_RIGHT = Quantity("heat_current_right", "J_R", "Heat out of the right lead", HEAT, "heat")
THERMOPOWER = Quantity(
    "thermopower",
    "S",
    "Thermopower",
    Unit("k_B/e", "µV/K", 0, 1e6 * constants.k / constants.e),
    "thermopower",
)
NOISE = Quantity("noise", "S_I", "Current noise", Unit("2e²/h × energy", "fA²/Hz", 1, _NOISE_UNIT), "noise")
FANO_FACTOR = Quantity("fano_factor", "F", "Fano factor", subject="noise")
HEATING = Quantity(
    "heating", "⟨b†b⟩ − |⟨b⟩|²", "Phonon heating", subject="phonons",
    read=derived.heating, read_error=PHONON_NUMBER.error,
)  # fmt: skip

SPECTRUM = Quantity("spectral_function", "A(ω)", "Spectrum", Unit("", "1/meV", -1), "spectrum")
IM_SELF_ENERGY = Quantity("im_self_energy", "Im Σ^R", "Self-energy", ENERGY, "self_energy")
RE_SELF_ENERGY = replace(
    IM_SELF_ENERGY, name="re_self_energy", symbol="Re Σ^R", read=lambda result: result.self_energy.real
)
KELDYSH_SELF_ENERGY = Quantity(
    "im_keldysh_self_energy", "Im Σ^K", "Keldysh self-energy", ENERGY, "self_energy"
)
DISTRIBUTION = Quantity("distribution", "f(ω)", "Occupation", subject="spectrum")
RETARDED_FIT = Quantity("fitted_im_hybridization", "Im Δ^R", "Retarded fit", ENERGY, "fit")
KELDYSH_FIT = Quantity("fitted_im_keldysh_hybridization", "Im Δ^K", "Keldysh fit", ENERGY, "fit")
PHONON_DISTRIBUTION = Quantity("phonon_distribution", "P(n)", "Phonon states", subject="phonons")
DEVIATION = Quantity("deviation", "%")


def _by_name(*quantities: Quantity) -> dict[str, Quantity]:
    return {quantity.name: quantity for quantity in quantities}


NUMBERS = _by_name(
    CONDUCTANCE, SCALED_CONDUCTANCE, CURRENT, OCCUPATION, DOUBLE_OCCUPANCY, MAGNETISATION, PHONON_NUMBER,
    HEATING, HEAT_CURRENT_LEFT, HEAT_CURRENT_RIGHT, THERMOPOWER, NOISE, FANO_FACTOR,
)  # fmt: skip
"""What a result has one value of."""

OF_HEAT = (HEAT_CURRENT_LEFT, HEAT_CURRENT_RIGHT, THERMOPOWER)
"""Those that only the polaron basis gives."""

OF_NOISE = (NOISE, FANO_FACTOR)
"""Those that the adaptive quality gives on request."""

FUNCTIONS = _by_name(SPECTRUM, IM_SELF_ENERGY, RE_SELF_ENERGY, KELDYSH_SELF_ENERGY, DISTRIBUTION)
"""What it has on the grid `omega`."""

FITS = _by_name(RETARDED_FIT, KELDYSH_FIT)

_AXES = _by_name(BIAS, DETUNING, TEMPERATURE, TEMPERATURE_DIFFERENCE)


def of_parameter(name: str) -> Quantity:
    """The axis of a sweep over `name`."""
    if name in _AXES:
        return _AXES[name]
    if parameter := PARAMETERS.get(name):
        unit = ENERGY if parameter.is_energy else Unit()
        return Quantity(name, parameter.symbol, unit=unit, logarithmic=parameter.logarithmic)
    return Quantity(name, name)


def named(name: str, among: dict[str, Quantity]) -> Quantity:
    if not isinstance(name, str) or name not in among:
        raise InputError(f"cannot plot {name!r:.40}; choose one of {', '.join(among)}")
    return among[name]


def in_doubt(result: Solution) -> list[str]:
    """The names of the result's scalars that a plot would not draw as a filled point."""
    names = observables.worth_showing([result])
    return [name for name in names if NUMBERS[name].level(result) != "good"]
