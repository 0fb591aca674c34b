"""What a fit of the kondo, vibronic or diamond model returns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from amea.measurement.instrument import Instrument
from amea.measurement.outcome import Outcome, Row, aligned, with_error
from amea.measurement.recording import MeasuredMap, Recording
from amea.measurement.shapes.request import PARAMETERS, ShapeRequest
from amea.measurement.trace import Trace, half_width, noise_level
from amea.model.junction import Junction

KONDO_SCALES = ("kondo_temperature", "wilson_temperature", "intrinsic_half_width")
_CARRIED_ON = {
    "kondo": ("gamma",),
    "vibronic": ("detuning", "gamma", "g", "omega_b"),
    "diamond": ("U", "gamma"),
}


@dataclass(frozen=True, eq=False)
class Part:
    """One file of a fit: the points that were fitted, its `instrument`, and the `curve` at those points."""

    recording: Recording
    instrument: Instrument
    curve: np.ndarray

    @property
    def residuals(self) -> np.ndarray:
        return self.recording.points()[1] - self.curve


def _scale(name: str, of: str) -> property:
    return property(lambda self: getattr(self, of).get(name), doc="Of the kondo model, and else None.")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ShapeFit(Outcome):
    """`parameters` and `errors` are by name and in `units`. An error is one standard deviation.

    In a series, the names of an instrument's parameters end in the file's number, as in `offset_2`. `names`
    are those that were varied, in the order of the `correlations`; the others follow from them. `headline`
    names what a paper would quote, and `undetermined` what the data do not fix. `junction` gives about the
    same curve, for the sliders or as the start of another fit. `data`, `instrument` and `kelvin` are the
    first file's, while `curve` and `residuals` run through all files.
    """

    model: str
    description: str
    reason: str
    request: ShapeRequest
    parts: Sequence[Part]
    names: tuple[str, ...]
    headline: tuple[str, ...]
    parameters: dict[str, float]
    statistical_errors: dict[str, float]
    model_errors: dict[str, float]
    units: dict[str, str]
    correlations: np.ndarray
    junction: Junction
    held: tuple[str, ...] = ()
    undetermined: tuple[str, ...] = ()
    findings: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    seconds: float = 0.0
    finished: bool = True

    kondo_temperature = _scale("kondo_temperature", "parameters")
    kondo_temperature_error = _scale("kondo_temperature", "errors")
    wilson_temperature = _scale("wilson_temperature", "parameters")
    wilson_temperature_error = _scale("wilson_temperature", "errors")
    intrinsic_half_width = _scale("intrinsic_half_width", "parameters")
    intrinsic_half_width_error = _scale("intrinsic_half_width", "errors")

    @property
    def errors(self) -> dict[str, float]:
        """From the data's noise and the model's own uncertainty together."""
        return {name: math.hypot(x, self.model_errors[name]) for name, x in self.statistical_errors.items()}

    @property
    def data(self) -> Trace | MeasuredMap:
        return self.parts[0].recording.data

    @property
    def instrument(self) -> Instrument:
        return self.parts[0].instrument

    @property
    def kelvin(self) -> float | None:
        return self.parts[0].recording.kelvin

    @property
    def curve(self) -> np.ndarray:
        return np.concatenate([part.curve for part in self.parts])

    @property
    def residuals(self) -> np.ndarray:
        return np.concatenate([part.residuals for part in self.parts])

    @property
    def residual_rms(self) -> float:
        residuals = self.residuals
        return math.sqrt(residuals @ residuals / (len(residuals) - len(self.names)))

    @property
    def noise(self) -> float:
        """The residuals' scatter about a smooth curve."""
        counts = [len(part.curve) for part in self.parts]
        return math.sqrt(np.average([noise_of(part) ** 2 for part in self.parts], weights=counts))

    @property
    def half_widths(self) -> tuple[float, float]:
        """In mV, of the first file's fitted peak and of its measured one; see `trace.half_width`."""
        if not isinstance(self.data, Trace):
            return math.nan, math.nan
        return half_width(self.data.bias, self.parts[0].curve), half_width(self.data.bias, self.data.signal)

    @property
    def carried_on(self) -> tuple[str, ...]:
        """What a junction or tip fit varies when it starts from this one, unless it is told."""
        return tuple(
            name for name in _CARRIED_ON[self.model] if self.junction.g or name not in ("g", "omega_b")
        )

    def symbol(self, name: str) -> str:
        plain = _without_number(name)
        return f"{PARAMETERS[plain].symbol} {name[len(plain) + 1 :]}".rstrip()

    def rows(self) -> list[Row]:
        errors, rows = self.errors, []
        for name, value in self.parameters.items():
            text, unit = with_error(value, errors[name]), self.units[name]
            if name in self.undetermined:
                text, unit = "undetermined", ""
            help = PARAMETERS[_without_number(name)].help
            rows.append(Row(name, self.symbol(name), text, unit, name in self.headline, help))
        return rows

    def facts(self) -> dict[str, str]:
        found = {"model": f"{self.model}: {self.description}", "chosen": self.reason}
        for number, part in enumerate(self.parts, 1):
            found["data" if len(self.parts) == 1 else f"data {number}"] = _described(part.recording)
        found["held"] = "; ".join(self.held)
        found["temperature"] = ", ".join(_temperature(part.recording) for part in self.parts)
        found["residuals"] = f"rms {self.residual_rms:.3g}, beside a noise of {self.noise:.3g}"
        if self.model == "kondo" and len(self.parts) == 1 and all(map(math.isfinite, self.half_widths)):
            found["half width"] = "{:.3g} mV fitted, {:.3g} mV read off the data".format(*self.half_widths)
        return {name: text for name, text in found.items() if text}

    def summary_lines(self) -> list[str]:
        rows = self.rows()
        tables: list[Sequence[Sequence[str]]] = [
            [(row.name, row.value, row.unit) for row in rows if row.is_headline],
            list(self.facts().items()),
            [(row.name, row.value, row.unit) for row in rows if not row.is_headline],
        ]
        return [line for table in tables if table for line in ("", *aligned(table))][1:]

    def columns(self) -> dict[str, np.ndarray]:
        """The points, for a table."""
        bias, signal = np.hstack([part.recording.points() for part in self.parts])
        columns = {"bias_mV": bias, "signal": signal, "fit": self.curve, "residual": self.residuals}
        if isinstance(self.data, MeasuredMap):
            columns["gate"] = self.data.gate[np.nonzero(np.isfinite(self.data.signal))[0]]
        elif len(self.parts) > 1:
            columns["file"] = np.repeat(np.arange(len(self.parts)) + 1, [len(x.curve) for x in self.parts])
        return columns


def _without_number(name: str) -> str:
    return name.rstrip("_0123456789")


def noise_of(part: Part) -> float:
    data = part.recording.data
    return noise_level(part.residuals, len(data.bias))


def _described(recording: Recording) -> str:
    data = recording.data
    text = f"{data.name}, {len(data)} points from {data.bias[0]:.4g} to {data.bias[-1]:.4g} mV"
    if isinstance(data, MeasuredMap):
        text += f", gates from {data.gate[0]:.4g} to {data.gate[-1]:.4g} {data.gate_unit}".rstrip()
    return text


def _temperature(recording: Recording) -> str:
    if recording.kelvin is None:
        return "not known"
    tip = f" (tip {recording.tip_kelvin:.4g} K)" if recording.tip_kelvin else ""
    return f"{recording.kelvin:.4g} K{tip}"
