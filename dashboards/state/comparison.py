"""Curves beside the present one: pinned settings and a family, each labelled by what differs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from amea import InputError, Junction, Method
from amea.curves.sweep import parse_span
from amea.model import units
from amea.model.parameters import JUNCTION_PARAMETERS, METHOD_PARAMETERS, Parameter
from amea.plots.drawing import PALETTE
from dashboards.state import typed
from dashboards.state.setting import PHONON_FIELDS, RANGE_PARAMETERS, SETTING_PARAMETERS, Setting, describe

Reader = Callable[[Parameter, str], Any]

MAX_PINS = 4
MAX_FAMILY = 6
_VARIED = [name for name, parameter in JUNCTION_PARAMETERS.items() if not parameter.switch]
FAMILY_PARAMETERS = (*_VARIED, "phonon_cutoff", "phonon_basis", "bath_sites", "quality")

_SUGGESTED: dict[str, tuple[Any, ...]] = {
    "U": (2.0, 4.0, 6.0, 8.0),
    "g": (0.0, 0.5, 1.1),
    "omega_b": (1.0, 1.5, 2.0),
    "gamma": (0.49, 0.64, 1.0),
    "asymmetry": (1.0, 3.0, 9.0, 19.0),
    "detuning": (0.0, 1.0, 2.0),
    "temperature": (0.05, 0.2, 0.5),
    "bias": (0.0, 1.5, 3.0),
    "bias_split": (0.5, 0.75, 1.0),
    "half_bandwidth": (5.0, 10.0, 20.0),
    "field": (0.0, 0.5, 1.0),
    "phonon_damping": (0.0, 0.1, 0.5),
    "temperature_difference": (0.0, 0.05, 0.1),
    "peak_centre": (-1.0, 0.0, 1.0),
    "peak_width": (0.5, 1.0, 2.0),
    "phonon_cutoff": (1, 3, 5),
    "phonon_basis": ("bare", "offset", "rotation"),
    "bath_sites": (2, 3, 4),
    "quality": ("preview", "live", "standard"),
}


@dataclass(frozen=True)
class Family:
    """The present setting at several values of one parameter."""

    name: str
    values: tuple[Any, ...]

    @classmethod
    def parse(
        cls, name: str, text: str = "", read: Reader = Parameter.parse, *, is_typed: bool = False
    ) -> Family:
        """Read "1, 5, 19" or "start:stop:count", each value by `read`. Without text, suggest values.

        A link's "1,5" is two values. One that `is_typed` could also be 1.5, and is refused.
        """
        if name not in FAMILY_PARAMETERS:
            raise InputError(f"a family runs over one of {', '.join(FAMILY_PARAMETERS)}, got {name[:40]!r}")
        parameter = SETTING_PARAMETERS[name]
        if not text.strip():
            return cls(name, _SUGGESTED.get(name, parameter.choices))
        if ":" in text and parameter.limits:
            words = typed.with_point(text).split(":")
            if len(words) == 3:
                text = f"{read(parameter, words[0])}:{read(parameter, words[1])}:{words[2]}"
            values = [parameter.check(round(value, 6)) for value in parse_span(parameter, text, MAX_FAMILY)]
        else:
            commas = is_typed and not parameter.integer
            parts = typed.listed(text, has_units=parameter.is_energy, has_decimal_commas=commas)
            values = [read(parameter, part) for part in parts]
        if not 1 <= len(values) <= MAX_FAMILY:
            raise InputError(f"a family has from 1 to {MAX_FAMILY} values, got {text[:40]!r}")
        return cls(name, tuple(dict.fromkeys(values)))

    @classmethod
    def suggested(cls, name: str, junction: Junction) -> Family:
        """With values that keep both of the junction's leads above T = 0."""
        family = cls.parse(name)
        if name == "temperature_difference":
            values = [share * junction.temperature for share in (0, 0.5, 1)]
        elif name == "temperature":
            values = [value + abs(junction.temperature_difference) / 2 for value in family.values]
        else:
            return family
        return cls(name, tuple(dict.fromkeys(map(units.rounded, values))))

    def text(self, energy_unit: float | None = None) -> str:
        parameter = SETTING_PARAMETERS[self.name]
        if energy_unit and parameter.is_energy:
            return ", ".join(parameter.shown(value, energy_unit, digits=6) for value in self.values)
        return ", ".join(f"{value:.10g}" if isinstance(value, float) else str(value) for value in self.values)


@dataclass(frozen=True)
class Entry:
    """One setting on the plots, and how its curves look. The label is empty when it stands alone."""

    setting: Setting
    role: Literal["present", "family", "pin"]
    label: str
    colour: int


def entries(
    present: Setting, pins: Sequence[Setting], family: Family | None, energy_unit: float | None = None
) -> list[Entry]:
    """The present setting first, then the rest of its family, then the pins."""
    members = [present.changed(**{family.name: value}) for value in family.values] if family else []
    members = [member for member in dict.fromkeys(members) if member != present]

    def label(setting: Setting, names: Sequence[str]) -> str:
        return ", ".join(
            describe(name, _values(setting)[name], energy_unit) for name in names if _tells(setting, name)
        )

    own = label(present, differing([present, *members, *pins]))
    listed = [Entry(present, "present", own or ("present" if pins else ""), 0)]
    for member in members:
        listed.append(Entry(member, "family", label(member, differing([present, *members])), len(listed)))
    for pin in pins:
        text = label(pin, differing([present, pin])) or "same setting"
        listed.append(Entry(pin, "pin", f"pinned: {text}", 1 + (len(listed) - 1) % (len(PALETTE) - 1)))
    return listed


def _values(setting: Setting) -> dict[str, Any]:
    """On the plots "preview" would pass for a sketch, so that quality is called live at a low cutoff."""
    values = setting.values
    return values | {"quality": "live"} if values["quality"] == "preview" else values


def _tells(setting: Setting, name: str) -> bool:
    """Only the adaptive quality has a tolerance, and its basis goes without saying."""
    return name != ("phonon_basis" if setting.method.is_adaptive else "tolerance")


def differing(settings: Sequence[Setting]) -> list[str]:
    """The parameters that tell `settings` apart. A named quality stands for the fields that it sets."""
    tables = [_values(setting) for setting in settings]
    names = [name for name in tables[0] if len({table[name] for table in tables}) > 1]
    if all(table["quality"] != "custom" for table in tables):
        names = [
            name for name in names if name not in METHOD_PARAMETERS or name in (*PHONON_FIELDS, "tolerance")
        ]
        if any(setting.method.has_error_bars for setting in settings):
            pairs = [(table, vars(Method.preset(table["quality"]))) for table in tables]
            implied = [
                name for name in pairs[0][1] if all(own.get(name) == usual[name] for own, usual in pairs)
            ]
            names = [name for name in names if name not in implied]
    return [name for name in names if name not in RANGE_PARAMETERS] or names
