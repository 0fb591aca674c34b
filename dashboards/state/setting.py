"""What the controls choose: a junction, a method and the biases of the dI/dV curve."""

from __future__ import annotations

import dataclasses
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from amea import InputError, Junction, Method
from amea.gallery import starts
from amea.model import band_table
from amea.model.junction import puts_a_lead_below_zero
from amea.model.parameters import JUNCTION_PARAMETERS, METHOD_PARAMETERS, PARAMETERS, QUALITY, Parameter


def _range_end(name: str, symbol: str, help: str) -> Parameter:
    return Parameter(
        name, symbol, help, limits=(-100, 100), slider=(-10, 10), step=0.25, is_energy=True, unit="mV"
    )


RANGE_PARAMETERS = {
    parameter.name: parameter
    for parameter in (
        _range_end("bias_min", "φ from", "Lowest bias of the dI/dV curve."),
        _range_end("bias_max", "φ to", "Highest bias of the dI/dV curve."),
        Parameter(
            "bias_points",
            "points",
            "Biases on the dI/dV curve; each is one solve.",
            limits=(2, 201),
            slider=(5, 101),
            step=4,
            integer=True,
        ),
    )
}

NARROWEST_RANGE = 0.001  # Keeps the biases apart after rounding.
SETTING_PARAMETERS = {"quality": QUALITY} | PARAMETERS | RANGE_PARAMETERS
del SETTING_PARAMETERS["spectra"], SETTING_PARAMETERS["noise"]  # The page decides these for each solve.
PHONON_FIELDS = ("phonon_cutoff", "phonon_basis", "temperature_rule")
"""The part of a method that a change of quality leaves alone."""


@dataclass(frozen=True)
class Setting:
    """One position of all controls. `junction.bias` is where the fit, Σ and A are shown."""

    junction: Junction = field(default_factory=Junction)
    method: Method = field(default_factory=lambda: Method.preset("live"))
    bias_min: float = 0.0
    bias_max: float = 6.0
    bias_points: int = 25

    def __post_init__(self) -> None:
        if not self.method.spectra:
            object.__setattr__(self, "method", self.method.replace(spectra=True))
        if not self.bias_min + NARROWEST_RANGE <= self.bias_max:
            raise InputError(
                f"bias_min must be below bias_max by at least φ = {NARROWEST_RANGE}, "
                f"got φ = {self.bias_min:g} to {self.bias_max:g}"
            )

    @property
    def biases(self) -> np.ndarray:
        return np.linspace(self.bias_min, self.bias_max, self.bias_points).round(6)

    @property
    def values(self) -> dict[str, Any]:
        """Every parameter by name."""
        ranges = {name: getattr(self, name) for name in RANGE_PARAMETERS}
        values = {"quality": self.method.quality} | vars(self.junction) | vars(self.method) | ranges
        return {name: value for name, value in values.items() if name in SETTING_PARAMETERS}

    @property
    def both_signs(self) -> bool:
        return self.bias_min == -self.bias_max

    def with_noise(self, noise: bool) -> Setting:
        """Where the method can give it."""
        return dataclasses.replace(self, method=self.method.replace(noise=noise and self.method.is_adaptive))

    def with_both_signs(self, both: bool) -> Setting:
        """The curve over −φ to φ, or 0 to φ. The points keep their spacing, so that solved ones count."""
        reach = max(abs(self.bias_min), abs(self.bias_max))
        steps = (self.bias_points - 1) * reach / (self.bias_max - self.bias_min)
        steps = min(max(1, round(steps)), 100)
        points = 2 * steps + 1 if both else steps + 1
        return self.changed(bias_min=-reach if both else 0, bias_max=reach, bias_points=points)

    def changed(self, **changes: Any) -> Setting:
        """A copy with the named parameters replaced. A new `quality` is applied before the others."""
        if unknown := changes.keys() - SETTING_PARAMETERS.keys():
            raise InputError(f"there is no parameter called {min(unknown)[:40]!r}")
        checked = {name: SETTING_PARAMETERS[name].check(value) for name, value in changes.items()}

        def among(names: dict[str, Parameter]) -> dict[str, Any]:
            return {name: value for name, value in checked.items() if name in names}

        physics = vars(self.junction) | among(JUNCTION_PARAMETERS)
        if puts_a_lead_below_zero(physics["temperature"], physics["temperature_difference"]):
            # Without numbers, since the page may show them in kelvins.
            remedy = "raise T" if "temperature_difference" in checked else "make ΔT smaller"
            raise InputError(f"a lead would be below T = 0, as |ΔT| can be at most 2T; {remedy} first")
        method = _at_quality(self.method, checked["quality"]) if "quality" in checked else self.method
        return dataclasses.replace(
            self,
            junction=self.junction.replace(**among(JUNCTION_PARAMETERS)),
            method=method.replace(**among(METHOD_PARAMETERS)),
            **among(RANGE_PARAMETERS),
        )


def of_start(start: starts.Start) -> Setting:
    return Setting(start.junction, start.method, start.bias_min, start.bias_max, start.bias_points)


OPENING = of_start(starts.OPENING)
"""What a page without a link shows."""


def _at_quality(method: Method, quality: str) -> Method:
    """The level `quality` with the phonon settings of `method`; a cutoff the user never moved follows it."""
    if "nrg" in (quality, method.quality):  # It takes none of them.
        return Method.preset(quality)
    kept = {name: getattr(method, name) for name in PHONON_FIELDS}
    untouched = method.quality != "custom" and (
        method.phonon_cutoff == Method.preset(method.quality).phonon_cutoff
    )
    if untouched or "preview" in (quality, method.quality):
        del kept["phonon_cutoff"]
    if method.is_adaptive or quality == "adaptive":  # It has a basis of its own.
        del kept["phonon_basis"], kept["temperature_rule"]
    if method.is_adaptive and quality == "adaptive":
        kept["tolerance"] = method.tolerance
    return Method.preset(quality, **kept)


def describe(name: str, value: object, energy_unit: float | None = None) -> str:
    """Such as "U = 6" or "offset basis". With the model's `energy_unit`, energies are in laboratory units."""
    if name == "tolerance" and isinstance(value, float):
        return f"tolerance {100 * value:.8g}%"
    shown = f"{value:.10g}".replace("-", "−") if isinstance(value, float) else band_table.label(str(value))
    if energy_unit and SETTING_PARAMETERS[name].is_energy and isinstance(value, float):
        shown = SETTING_PARAMETERS[name].shown(value, energy_unit, digits=5).replace("-", "−")
    wording = {
        "quality": "{}",
        "phonon_cutoff": "cutoff {}",
        "phonon_basis": "{} basis",
        "band": "{} band",
        "left_band": "{} left band",
        "right_band": "{} right band",
        "bands_follow_bias": "bands follow the bias" if value else "bands stay put",
        "bath_sites": "{} sites",
        "bias_min": "φ from {}",
        "bias_max": "φ to {}",
    }
    return wording.get(name, SETTING_PARAMETERS[name].symbol + " = {}").format(shown)


_CODE_NAMES = [name for name in SETTING_PARAMETERS if "_" in name or name == "gamma"]
_QUOTED_OR_NAME = re.compile(rf"""(?<!\w)('[^']*'|"[^"]*")|\b({"|".join(_CODE_NAMES)})\b""")


def with_symbols(message: str) -> str:
    """A library's message in the controls' words: ω_b for omega_b. What the user typed stays as it is."""

    def symbol(match: re.Match[str]) -> str:
        if match[1]:
            return match[1]
        words = SETTING_PARAMETERS[match[2]].symbol
        return f"“{words}”" if match[2] in RANGE_PARAMETERS else words

    return _QUOTED_OR_NAME.sub(symbol, message)
