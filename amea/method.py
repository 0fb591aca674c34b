"""How a junction is solved: the approximations, and the four quality levels."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any, Literal

from amea.parameters import QUALITY, validate_fields

SOLVER_VERSION = 1
"""Raised whenever the same input would give different numbers; stored results are keyed by it."""

_LEVELS: dict[str, dict[str, Any]] = {
    "preview": {"phonon_cutoff": 1},
    "live": {},
    "standard": {"bath_sites": 6, "green_pairs": 3, "green_states": 16_000, "phonon_cutoff": 5},
    "paper": {
        "bath_sites": 6,
        "fit_cost": "paper",
        "green_pairs": 3,
        "estimator": "dyson",
        "phonon_cutoff": 5,
    },
}


@dataclass(frozen=True, kw_only=True)
class Method:
    """The solver's settings; `amea.parameters` describes each. The defaults are the `live` level."""

    bath_sites: int = 4
    fit_cost: str = "relative"
    ci_order: int = 3
    green_pairs: int = 2
    green_states: int = 0
    estimator: str = "improved"
    phonon_cutoff: int | Literal["auto"] = 3
    phonon_basis: str = "offset"
    temperature_rule: str = "fit"
    backend: str = "ci"

    def __post_init__(self) -> None:
        validate_fields(self)

    @classmethod
    def preset(cls, quality: str, **changes: Any) -> Method:
        """A quality level, with any setting overridden."""
        return cls(**(_LEVELS[QUALITY.check(quality)] | changes))

    def replace(self, **changes: Any) -> Method:
        return dataclasses.replace(self, **changes)

    @property
    def quality(self) -> str:
        """The level whose fermion settings these are, or "custom". `preview` is `live` at cutoff 0 or 1."""
        phonons = {
            name: getattr(self, name) for name in ("phonon_cutoff", "phonon_basis", "temperature_rule")
        }
        if self.phonon_cutoff in (0, 1) and self == Method.preset("preview", **phonons):
            return "preview"
        return next(
            (name for name in QUALITY.choices[1:] if self == Method.preset(name, **phonons)), "custom"
        )

    @property
    def label(self) -> str:
        """Such as "live, 4 sites, cutoff 3"."""
        basis = "" if self.phonon_basis == "offset" else f", {self.phonon_basis} basis"
        return f"{self.quality}, {self.bath_sites} sites, cutoff {self.phonon_cutoff}{basis}"

    def refined(self) -> Method:
        """The next quality up with the same phonon settings, to check this one against."""
        if self.bath_sites < 6 or self.green_pairs < 3:
            level = {name: _LEVELS["standard"][name] for name in ("green_pairs", "green_states")}
            return self.replace(bath_sites=max(self.bath_sites, 6), **level)
        if self.green_states:
            return self.replace(green_states=0)
        return self.replace(bath_sites=min(self.bath_sites + 1, 8))
