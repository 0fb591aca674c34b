"""How finely NRG works."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from amea.model.parameters import Parameter

NRG_VERSION = 1
"""Raised whenever a change alters results, so that cached ones are not reused."""

HIGHEST_CUTOFF = 600

QUALITY = Parameter(
    "quality", "NRG quality", "Trades time for accuracy.", choices=("coarse", "standard", "fine")
)

PARAMETERS = {
    parameter.name: parameter
    for parameter in (
        Parameter("discretization", "Λ", "Ratio of neighbouring intervals of the band.", limits=(1.5, 10)),
        Parameter(
            "z_values", "N_z", "Interleaved discretisations to average over.", limits=(1, 64), integer=True
        ),
        Parameter(
            "multiplets",
            "multiplets",
            "Spin multiplets kept; up to twice as many where phonons crowd.",
            limits=(50, 4000),
            integer=True,
        ),
        Parameter(
            "energy_window", "E_keep", "Highest energy kept, in units of the next hopping.", limits=(2, 100)
        ),
        Parameter(
            "phonon_cutoff",
            "N_ph",
            "Highest shifted phonon state; 'auto' follows g/ω_b and T/ω_b.",
            limits=(0, HIGHEST_CUTOFF),
            integer=True,
            choices=("auto",),
        ),
    )
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The numerical settings of NRG. The defaults are the `standard` quality."""

    discretization: float = 5.0
    z_values: int = 12
    multiplets: int = 800
    energy_window: float = 30.0
    phonon_cutoff: int | str = "auto"

    def __post_init__(self) -> None:
        for name, parameter in PARAMETERS.items():
            object.__setattr__(self, name, parameter.check(getattr(self, name)))

    @classmethod
    def preset(cls, quality: str = "standard", **changes: Any) -> Settings:
        """The settings of "coarse", "standard" or "fine", with any `changes`."""
        return cls(**_PRESETS[QUALITY.check(quality)] | changes)

    @property
    def broadening(self) -> float:
        """The relative width of a peak: just enough to join those of neighbouring z values."""
        return min(max(0.7 * math.log(self.discretization) / self.z_values, 0.075), 0.6)

    @property
    def label(self) -> str:
        """The preset's name, or the settings themselves."""
        named = (name for name in _PRESETS if Settings.preset(name) == self)
        return next(named, f"Λ = {self.discretization:g}, {self.z_values} z, {self.multiplets} multiplets")

    def replace(self, **changes: Any) -> Settings:
        return dataclasses.replace(self, **changes)


_PRESETS: dict[str, dict[str, Any]] = {
    "coarse": {"discretization": 6.0, "z_values": 4, "multiplets": 300},
    "standard": {},
    "fine": {"z_values": 16, "multiplets": 1600, "energy_window": 40.0},
}
