"""What the Fit tab's fields say. They are kept as typed, so that a wrong entry refuses the fit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from amea.measurement import arguments, reading
from amea.measurement.commission import MODEL
from amea.measurement.instrument import INSTRUMENT_PARAMETERS
from amea.measurement.plan import FITTED_UNLESS_GIVEN
from amea.measurement.shapes.request import BACKGROUND_ORDER

FIELDS = {
    "kelvin": ("Temperature (K)", "Of the sample. A series takes one for each file, with commas between."),
    "tip_kelvin": ("Tip's temperature (K)", "If the tip is warmer than the sample."),
    "bias_from": ("Bias from (mV)", "Only the biases from here on are fitted, after the bias scale."),
    "bias_to": ("to (mV)", "Only the biases up to here are fitted, after the bias scale."),
    "gate_from": ("Gate from", "The gates of one diamond, in the file's unit."),
    "gate_to": ("to", "The gates of one diamond, in the file's unit."),
    "bias_scale": ("Bias scale", reading.BIAS_SCALE.help),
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
    typed: Mapping[str, str] = field(default_factory=dict)

    def changed(self, key: str, text: str) -> FitChoices:
        """`key` is a field, a list, or "vary" and a name to switch."""
        if key == "model":
            return replace(self, model=MODEL.check(text))
        if key == "background_order":
            return replace(self, background_order=BACKGROUND_ORDER.parse(text))
        if key in FIELDS:
            return replace(self, typed={**self.typed, key: text.strip()[:300]})
        name = key.removeprefix("vary ")[:40]
        others = tuple(each for each in self.vary if each != name)
        return replace(self, vary=others if name in self.vary else (*others, name))

    def text(self, key: str) -> str:
        return self.typed.get(key, "")

    @property
    def bias_scale(self) -> float:
        return reading.checked_bias_scale(arguments.number(self.text("bias_scale") or "1"))

    @property
    def bias_range(self) -> tuple[float, float]:
        return arguments.interval("the bias range", self._ends("bias"), INSTRUMENT_PARAMETERS["offset"])

    def options(self) -> dict[str, Any]:
        """Fields of `Options`. Raises `InputError` for a text that cannot be read."""
        held, bounds = (
            arguments.assignments(FIELDS[key][0], filter(str.strip, self.text(key).split(",")))
            for key in ("held", "bounds")
        )
        return {
            "model": self.model,
            "background_order": self.background_order,
            "kelvin": self.text("kelvin") or None,
            "tip_kelvin": self.text("tip_kelvin") or None,
            "bias_range": self.bias_range,
            "gate_range": self._ends("gate"),
            "bias_scale": self.bias_scale,
            "held": {name: arguments.number(text) for name, text in held.items()},
            "bounds": {name: arguments.ends("Bounds", text) for name, text in bounds.items()},
        }

    def _ends(self, axis: str) -> tuple[float | str | None, ...]:
        texts = (self.text(f"{axis}_{end}") for end in ("from", "to"))
        return tuple(arguments.number(text) if text else None for text in texts)
