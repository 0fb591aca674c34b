"""Each parameter's name, symbol, limits and help, declared once for the library, the CLI and the widgets."""

from __future__ import annotations

import numbers
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from amea.errors import InputError
from amea.model import band_table, units

_SWITCH_WORDS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Parameter:
    """One input. `limits` is what the solver accepts; `slider` is the part of it that the dashboard offers.

    A parameter takes a number within `limits`, or one of the words in `choices`, or either. An `optional` one
    also takes None, typed as "none", and a `switch` takes True or False. One that `takes_table` also takes
    a `band_table`, or the pair of arrays for one.

    One with a `unit` also takes text such as "4.2 K". Its numbers are in that unit, unless it `is_energy`:
    then they are in the model's unit, and `unit` is the one to show it in, meV unless stated.
    """

    name: str
    symbol: str
    help: str
    limits: tuple[float, float] | None = None
    slider: tuple[float, float] | None = None
    step: float = 0.01
    logarithmic: bool = False
    integer: bool = False
    choices: tuple[str, ...] = ()
    is_energy: bool = False
    optional: bool = False
    switch: bool = False
    unit: str = ""
    takes_table: bool = False

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def allowed(self) -> str:
        """The accepted values, in words."""
        options = ["true", "false"] if self.switch else [repr(choice) for choice in self.choices]
        if self.limits:
            kind = "a whole number" if self.integer else "a number"
            options.insert(0, f"{kind} from {self.limits[0]:g} to {self.limits[1]:g}")
        return " or ".join([*options, *["a table"] * self.takes_table])

    @property
    def laboratory_unit(self) -> str:
        return self.unit or ("meV" if self.is_energy else "")

    def laboratory_factor(self, energy_unit: float | None) -> float:
        """From the model's numbers to those in the `laboratory_unit`, for a unit of `energy_unit` meV."""
        return energy_unit / units.MEV[self.laboratory_unit] if self.is_energy and energy_unit else 1.0

    def shown(self, value: float, energy_unit: float | None, digits: int = 4) -> str:
        """Such as "4.2 K", or the model's bare number if its unit is not known."""
        unit = self.laboratory_unit if energy_unit or not self.is_energy else ""
        number = float(f"{value * self.laboratory_factor(energy_unit):.{digits}g}")
        return f"{number:.{max(digits, 6)}g} {unit}".rstrip()

    def check(self, value: object, energy_unit: float | None = None) -> Any:
        """Return `value` as a plain float, int or str, or raise `InputError`. NaN fails.

        An energy with a unit needs the `energy_unit`, the meV that the model's 1 stands for.
        """
        if self.laboratory_unit and (energy := units.millielectronvolts(value)) is not None:
            return self._converted(energy, str(value).strip(), energy_unit)
        if self.takes_table and (band_table.is_table(value) or band_table.is_bare(value)):
            return band_table.in_model_unit(value, energy_unit)
        if value is None and self.optional:
            return None
        if self.switch and isinstance(value, bool | np.bool_):
            return bool(value)
        if isinstance(value, str) and value in self.choices:
            return str(value)
        if self.limits and isinstance(value, numbers.Real) and not isinstance(value, bool):
            inside = self.limits[0] <= value <= self.limits[1]  # type: ignore[operator]
            if inside and not self.integer:
                return float(value) + 0.0  # −0.0 and 0.0 are one setting
            if inside and float(value).is_integer():
                return int(float(value))
        shown = str(value) if isinstance(value, numbers.Real) else repr(value)
        hint = ""
        if self.laboratory_unit and isinstance(value, str) and value[:2].strip("-−+.").isdigit():
            hint = f"; the known units are {', '.join(units.MEV)}"
        raise InputError(f"{self.name} must be {self.allowed}, got {shown[:40]}{hint}")

    def _converted(self, energy: float, text: str, energy_unit: float | None) -> float:
        size = energy_unit if self.is_energy else units.MEV[self.unit]
        if not size:
            raise InputError(f"{self.name} is {text}, but the model's unit of energy is not known")
        number = units.rounded(energy / size) + 0.0
        if self.limits and not self.limits[0] <= number <= self.limits[1]:
            low, high = (self.shown(end, energy_unit) for end in self.limits)
            cause = "; these limits scale with the half bandwidth" if self.is_energy else ""
            raise InputError(f"{self.name} must be from {low} to {high}, got {text}{cause}")
        return number

    def parse(self, text: str, energy_unit: float | None = None) -> Any:
        """Read a typed value, as `check` does."""
        text = text.strip()
        if self.optional and text.lower() == "none":
            return None
        if self.switch and text.lower() in _SWITCH_WORDS:
            return _SWITCH_WORDS[text.lower()]
        try:
            number = float(text.replace("−", "-"))
        except ValueError:
            return self.check(text, energy_unit)
        return self.check(int(number) if self.integer and number.is_integer() else number)


def _by_name(*parameters: Parameter) -> dict[str, Parameter]:
    return {parameter.name: parameter for parameter in parameters}


BANDS = ("flat", "semicircle", "lorentzian", "peak")

JUNCTION_PARAMETERS = _by_name(
    Parameter(
        "U", "U", "Coulomb repulsion between two electrons on the molecule.",
        limits=(-100, 100), slider=(0, 12), step=0.1, is_energy=True,
    ),
    Parameter(
        "g", "g", "Coupling of the molecule's charge to the phonon's displacement.",
        limits=(0, 20), slider=(0, 2.5), step=0.05, is_energy=True,
    ),
    Parameter(
        "omega_b", "ω_b", "Frequency of the phonon.",
        limits=(0.01, 100), slider=(0.3, 4), step=0.05, is_energy=True,
    ),
    Parameter(
        "gamma", "Γ", "Coupling to both leads together: Γ = −Im Δ^R(0) = (γ_L + γ_R)/2.",
        limits=(0.001, 100), slider=(0.02, 2), logarithmic=True, is_energy=True,
    ),
    Parameter(
        "asymmetry", "γ_L/γ_R", "Ratio of the left to the right coupling, at fixed Γ.",
        limits=(1e-6, 1e6), slider=(1, 50), step=0.1, logarithmic=True,
    ),
    Parameter(
        "detuning", "δε", "Shift of the level away from particle-hole symmetry, as by a gate.",
        limits=(-100, 100), slider=(-6, 6), step=0.05, is_energy=True,
    ),
    Parameter(
        "temperature", "T", "Temperature of the leads, or their mean if they differ.",
        limits=(0, 1000), slider=(0.005, 5), logarithmic=True, is_energy=True, unit="K",
    ),
    Parameter(
        "bias", "φ", "Bias voltage as an energy: φ = eV = μ_R − μ_L.",
        limits=(-100, 100), slider=(-10, 10), step=0.05, is_energy=True, unit="mV",
    ),
    Parameter(
        "bias_split", "s", "Share of the bias on the right lead: μ_R = sφ and μ_L = (s − 1)φ.",
        limits=(0, 1), slider=(0, 1), step=0.05,
    ),
    Parameter(
        "band", "band", "Shape of the leads' density of states.",
        choices=BANDS, takes_table=True,
    ),
    Parameter(
        "half_bandwidth", "D", "Half the width of the leads' band.",
        limits=(0.1, 1000), slider=(5, 30), step=0.5, is_energy=True,
    ),
    Parameter(
        "field", "B", "Zeeman energy of a magnetic field: adds −(B/2)(n↑ − n↓).",
        limits=(-100, 100), slider=(-4, 4), step=0.05, is_energy=True, unit="T",
    ),
    Parameter(
        "phonon_damping", "K", "Rate at which the phonon relaxes into surroundings at temperature T.",
        limits=(0, 100), slider=(0, 1), is_energy=True,
    ),
    Parameter(
        "temperature_difference", "ΔT", "T_R − T_L: the leads are at T ± ΔT/2.",
        limits=(-2000, 2000), slider=(-1, 1), step=0.01, is_energy=True, unit="K",
    ),
    Parameter(
        "left_band", "left band", "The left lead's own band, if it differs from the common one.",
        choices=("common", *BANDS), takes_table=True,
    ),
    Parameter(
        "right_band", "right band", "The right lead's own band, if it differs from the common one.",
        choices=("common", *BANDS), takes_table=True,
    ),
    Parameter(
        "peak_centre", "E₀", "Where the band 'peak', a Lorentzian, has its centre.",
        limits=(-100, 100), slider=(-6, 6), step=0.05, is_energy=True,
    ),
    Parameter(
        "peak_width", "W", "Half the width of the band 'peak', at half its height.",
        limits=(0.01, 1000), slider=(0.2, 10), logarithmic=True, is_energy=True,
    ),
    Parameter(
        "bands_follow_bias", "bands follow the bias",
        "Each band moves with its lead's chemical potential, as a tip's does.", switch=True,
    ),
)  # fmt: skip

BAND_CHOICES = ("band", "left_band", "right_band")
OF_THE_PEAK = ("peak_centre", "peak_width")

POLARON_ONLY = ("field", "phonon_damping", "temperature_difference")
"""What only the polaron basis, and so the adaptive quality, can treat in full."""

METHOD_PARAMETERS = _by_name(
    Parameter(
        "phonon_cutoff", "N_ph", "Highest phonon state kept; 'auto' raises it until the answer stops moving.",
        limits=(0, 60), slider=(0, 12), step=1, integer=True, choices=("auto",),
    ),
    Parameter(
        "phonon_basis", "phonon basis",
        "Count phonons from the bare vacuum, the displaced one, a displaced thermal state, or each charge "
        "state's own vacuum (Lang-Firsov).",
        choices=("bare", "offset", "rotation", "polaron"),
    ),
    Parameter(
        "bath_sites", "N_B", "Sites of the auxiliary bath that stands in for the leads.",
        limits=(2, 24), slider=(2, 8), step=1, integer=True,
    ),
    Parameter(
        "fit_cost", "fit cost",
        "What the bath fit minimises: relative errors, the paper's χ, or in the polaron basis relative "
        "errors with free residues.",
        choices=("relative", "paper", "residues"),
    ),
    Parameter(
        "ci_order", "CI order", "Most particle-hole pairs in the steady state; 3 is CISDT.",
        limits=(1, 18), step=1, integer=True,
    ),
    Parameter(
        "green_pairs", "pairs", "Most particle-hole pairs beside the added particle in a Green's function.",
        limits=(1, 18), step=1, integer=True,
    ),
    Parameter(
        "green_states", "states", "Keep only this many of those states, the weightiest; 0 keeps all.",
        limits=(0, 1_000_000), step=1, integer=True,
    ),
    Parameter(
        "estimator", "Σ estimator", "Σ from the equation of motion, or from Dyson's equation like the paper.",
        choices=("improved", "dyson"),
    ),
    Parameter(
        "temperature_rule", "T_eff rule",
        "The rotated basis fits a Fermi function to the level's distribution, or matches it at ω_b.",
        choices=("fit", "match"),
    ),
    Parameter(
        "backend", "back end", "The matrix-free kernel, QuSpin's assembled matrix for small systems, or NRG.",
        choices=("ci", "exact", "nrg"),
    ),
    Parameter(
        "tolerance", "tolerance", "The relative error that the adaptive quality refines each point to.",
        limits=(0.001, 1), slider=(0.005, 0.2), step=0.001, logarithmic=True, optional=True,
    ),
    Parameter(
        "rows", "rows", "Size of the polaron basis's electronic space; 0 lets the number of sites decide.",
        limits=(0, 2_000_000), step=1, integer=True,
    ),
    Parameter(
        "spectra", "spectra", "Whether A and Σ are wanted. The polaron basis is quicker without them.",
        switch=True,
    ),
    Parameter(
        "noise", "noise", "Whether the noise and the Fano factor are wanted. They take further solves.",
        switch=True,
    ),
)  # fmt: skip

QUALITY = Parameter(
    "quality",
    "quality",
    "Four fixed sizes, from an instant preview to the paper's own; adaptive, which gives error bars; or nrg, "
    "for a junction with one weak lead at any temperature.",
    choices=("preview", "live", "standard", "paper", "adaptive", "nrg"),
)

ENERGY_UNIT = Parameter(
    "energy_unit", "energy unit", "What an energy of 1 is, in meV.", (1e-9, 1e9), optional=True, unit="meV"
)
JUNCTION_FIELDS = JUNCTION_PARAMETERS | _by_name(ENERGY_UNIT)
"""All that a `Junction` holds: its physics, and the unit that labels it."""

PARAMETERS = JUNCTION_PARAMETERS | METHOD_PARAMETERS

OF_EACH_LEAD = {
    "left_band": "common",
    "right_band": "common",
    "peak_centre": 0.0,
    "peak_width": 1.0,
    "bands_follow_bias": False,
}
RARE_DEFAULTS = {"temperature_difference": 0.0, **OF_EACH_LEAD, "noise": False}
"""The first readers of format 2 refuse these by name, so files hold them only at other values."""

LATER_DEFAULTS: dict[str, Any] = {
    "field": 0.0,
    "phonon_damping": 0.0,
    "energy_unit": None,
    "tolerance": None,
    "rows": 0,
    "spectra": True,
    **RARE_DEFAULTS,
}
"""The parameters that format 1 lacks, with the values that it means. Cache keys leave those out."""


def validate_fields(instance: Any) -> None:
    """Check and normalise every field of a frozen dataclass whose fields are declared here."""
    for field in fields(instance):
        object.__setattr__(instance, field.name, PARAMETERS[field.name].check(getattr(instance, field.name)))
