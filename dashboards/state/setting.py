"""What the controls choose: a junction, a method and the biases of the dI/dV curve."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from amea import InputError, Junction, Method
from amea.parameters import JUNCTION_PARAMETERS, METHOD_PARAMETERS, PARAMETERS, QUALITY, Parameter

RANGE_PARAMETERS = {
    parameter.name: parameter
    for parameter in (
        Parameter(
            "bias_min", "φ from", "Lowest bias of the dI/dV curve.",
            limits=(-100, 100), slider=(-10, 10), step=0.25, is_energy=True,
        ),
        Parameter(
            "bias_max", "φ to", "Highest bias of the dI/dV curve.",
            limits=(-100, 100), slider=(-10, 10), step=0.25, is_energy=True,
        ),
        Parameter(
            "bias_points", "points", "Biases on the dI/dV curve; each is one solve.",
            limits=(2, 201), slider=(5, 101), step=4, integer=True,
        ),
    )
}  # fmt: skip

NARROWEST_RANGE = 0.001  # Keeps the biases apart after rounding.
SETTING_PARAMETERS = {"quality": QUALITY} | PARAMETERS | RANGE_PARAMETERS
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
        if not self.bias_min + NARROWEST_RANGE <= self.bias_max:
            raise InputError(
                f"bias_min must be below bias_max by at least {NARROWEST_RANGE}, "
                f"got {self.bias_min:g} and {self.bias_max:g}"
            )

    @property
    def biases(self) -> np.ndarray:
        return np.linspace(self.bias_min, self.bias_max, self.bias_points).round(6)

    @property
    def values(self) -> dict[str, Any]:
        """Every parameter by name."""
        ranges = {name: getattr(self, name) for name in RANGE_PARAMETERS}
        return {"quality": self.method.quality} | vars(self.junction) | vars(self.method) | ranges

    def changed(self, **changes: Any) -> Setting:
        """A copy with the named parameters replaced. A new `quality` is applied before the others."""
        if unknown := changes.keys() - SETTING_PARAMETERS.keys():
            raise InputError(f"there is no parameter called {min(unknown)[:40]!r}")
        checked = {name: SETTING_PARAMETERS[name].check(value) for name, value in changes.items()}

        def among(names: dict[str, Parameter]) -> dict[str, Any]:
            return {name: value for name, value in checked.items() if name in names}

        method = _at_quality(self.method, checked["quality"]) if "quality" in checked else self.method
        return dataclasses.replace(
            self,
            junction=self.junction.replace(**among(JUNCTION_PARAMETERS)),
            method=method.replace(**among(METHOD_PARAMETERS)),
            **among(RANGE_PARAMETERS),
        )


def _at_quality(method: Method, quality: str) -> Method:
    """The level `quality` with the phonon settings of `method`; a cutoff the user never moved follows it."""
    kept = {name: getattr(method, name) for name in PHONON_FIELDS}
    untouched = method.quality != "custom" and (
        method.phonon_cutoff == Method.preset(method.quality).phonon_cutoff
    )
    if untouched or "preview" in (quality, method.quality):
        del kept["phonon_cutoff"]
    return Method.preset(quality, **kept)


def describe(name: str, value: object) -> str:
    """Such as "U = 6" or "offset basis"."""
    shown = f"{value:.10g}".replace("-", "−") if isinstance(value, float) else str(value)
    wording = {
        "quality": "{}",
        "phonon_cutoff": "cutoff {}",
        "phonon_basis": "{} basis",
        "band": "{} band",
        "bath_sites": "{} sites",
        "bias_min": "φ from {}",
        "bias_max": "φ to {}",
    }
    return wording.get(name, SETTING_PARAMETERS[name].symbol + " = {}").format(shown)
