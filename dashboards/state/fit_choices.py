"""What the Fit tab's fields say. They are kept as typed, so that a wrong entry refuses the fit."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from amea import InputError
from amea.measurement import arguments, conditions
from amea.measurement.fitter import MODEL
from amea.measurement.instrument import INSTRUMENT_PARAMETERS
from amea.measurement.recording import KELVIN, TESLA, TIP_KELVIN
from amea.measurement.request import BACKGROUND_ORDER
from amea.measurement.solved.plan import FITTED_UNLESS_GIVEN
from amea.model.parameters import Parameter
from dashboards.state.typed import labelled, listed, with_point

FIELDS = {
    "kelvin": ("Temperature (K)", "Of the sample. A series takes one for each file, with commas between."),
    "tip_kelvin": ("Tip's temperature (K)", "If the tip is warmer than the sample."),
    "field": ("Field (T)", "A series takes one for each file, with commas between."),
    "bias_from": ("Bias from (mV)", "Only the biases from here on are fitted, after the bias scale."),
    "bias_to": ("to (mV)", "Only the biases up to here are fitted, after the bias scale."),
    "gate_from": ("Gate from", "The gates of one diamond, in the file's unit."),
    "gate_to": ("to", "The gates of one diamond, in the file's unit."),
    "bias_scale": ("Bias scale", conditions.BIAS_SCALE.help),
    "held": ("Hold", "Known values, with commas between, such as omega_b = 100 meV."),
    "bounds": ("Bounds", "On varied parameters, with commas between, such as offset = 0:15."),
}
"""Each one's label and help."""


@dataclass(frozen=True, kw_only=True)
class FitChoices:
    """`vary` counts for a junction or tip fit that starts from the sliders."""

    model: str = "auto"
    background_order: int | str = "auto"
    vary: tuple[str, ...] = ("U", "gamma", *FITTED_UNLESS_GIVEN)
    varies_g_factor: bool = False
    typed: Mapping[str, str] = field(default_factory=dict)

    def changed(self, key: str, text: str) -> FitChoices:
        """`key` is a field, a list, or "vary" and a name to switch."""
        if key == "model":
            return replace(self, model=MODEL.check(text))
        if key == "background_order":
            return replace(self, background_order=BACKGROUND_ORDER.parse(text))
        if key == "g_factor":
            return replace(self, varies_g_factor=not self.varies_g_factor)
        if key in FIELDS:
            return replace(self, typed={**self.typed, key: text.strip()[:300]})
        name = key.removeprefix("vary ")[:40]
        others = tuple(each for each in self.vary if each != name)
        return replace(self, vary=others if name in self.vary else (*others, name))

    def text(self, key: str) -> str:
        return self.typed.get(key, "")

    @property
    def bias_scale(self) -> float:
        if not (
            scale := _read("bias_scale", conditions.BIAS_SCALE, with_point(self.text("bias_scale") or "1"))
        ):
            raise InputError(f"“{FIELDS['bias_scale'][0]}” cannot be 0")
        return scale

    @property
    def bias_range(self) -> tuple[float, float]:
        return arguments.interval("the bias range", self._ends("bias"), INSTRUMENT_PARAMETERS["offset"])

    def options(self, files: int = 1) -> dict[str, Any]:
        """For `Request.read`, with this many `files`. Raises `InputError` for a text that cannot be read."""
        held, bounds = map(self._assignments, ("held", "bounds"))
        return {
            "model": self.model,
            "background_order": self.background_order,
            "kelvin": self._for_each("kelvin", KELVIN, files),
            "tip_kelvin": self._for_each("tip_kelvin", TIP_KELVIN, files),
            "field": self._for_each("field", TESLA, files),
            "bias_range": self.bias_range,
            "gate_range": self._ends("gate"),
            "bias_scale": self.bias_scale,
            "held": {name: arguments.number(text) for name, text in held.items()},
            "bounds": {name: arguments.ends("Bounds", text) for name, text in bounds.items()},
        }

    def _assignments(self, key: str) -> dict[str, str]:
        texts = filter(str.strip, re.split(r";|,(?!\d)", self.text(key)))
        return arguments.assignments(FIELDS[key][0], map(with_point, texts))

    def _for_each(self, key: str, parameter: Parameter, files: int) -> list[float | None] | None:
        """Beside one file, "4,2" can only be one value."""
        text = self.text(key)
        values = listed(with_point(text) if files == 1 and text.count(",") == 1 else text)
        return [_read(key, replace(parameter, optional=True), value) for value in values] or None

    def _ends(self, axis: str) -> tuple[float | str | None, ...]:
        texts = (self.text(f"{axis}_{end}") for end in ("from", "to"))
        return tuple(arguments.number(with_point(text)) if text else None for text in texts)


def _read(key: str, parameter: Parameter, text: str) -> Any:
    return labelled(parameter, FIELDS[key][0]).parse(text)
