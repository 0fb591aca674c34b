"""What a fit returns, whatever its model."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from amea.data.codec import Record
from amea.measurement import storage
from amea.measurement.estimate import Estimate
from amea.measurement.handover import Handover
from amea.measurement.instrument import Instrument
from amea.measurement.recording import MeasuredMap, Part, Recording
from amea.measurement.request import Request
from amea.measurement.shapes import catalogue
from amea.measurement.shapes.kondo import FREE_G_FACTOR
from amea.measurement.solved.plan import JUNCTION_NAMES, Plan
from amea.measurement.trace import Trace, half_width
from amea.model.junction import ENERGIES, Junction
from amea.model.units import MEV_PER_KELVIN


class Row(NamedTuple):
    """One reported value as text, with its error. A paper would quote those of the headline."""

    name: str
    symbol: str
    value: str
    unit: str
    is_headline: bool
    help: str


def _by_name(attribute: str) -> Any:
    return property(lambda self: {name: getattr(each, attribute) for name, each in self.estimates.items()})


def _one_of(values: str, name: str) -> Any:
    return property(lambda self: getattr(self, values).get(name), doc="None unless the model gives it.")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fit:
    """`parameters` and `errors` are by name and in `units`. An error is one standard deviation.

    In a series, the names of an instrument's parameters end in the file's number, as in `offset_2`. `names`
    are those that were varied, in the order of the `correlations`; the others follow from them. `headline`
    names what a paper would quote. `findings` are the doubts by their codes, and `notes` say how the files
    were read. `data`, `instrument` and `kelvin` are the first file's, while `curve` and `residuals` run
    through all files. `curve_error` is the model's own error in the curve, and `solver_residual` the rms of
    the part of it that no parameter can take up. All errors are NaN unless the fit has `finished`.

    `junction` gives about the same curve. Of a junction or tip fit it is the fitted one, in the unit of the
    `plan`, which the other models do not have.
    """

    model: str
    description: str
    request: Request
    parts: Sequence[Part]
    names: tuple[str, ...]
    headline: tuple[str, ...]
    estimates: dict[str, Estimate]
    correlations: np.ndarray
    curve_error: np.ndarray
    junction: Junction
    handover: Handover
    plan: Plan | None = None
    reason: str = ""
    held: tuple[str, ...] = ()
    findings: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    solver_residual: float = math.nan
    finished: bool = True
    solves: int = 0
    seconds: float = 0.0

    parameters = _by_name("value")
    errors = _by_name("error")
    model_errors = _by_name("model_error")
    units = _by_name("unit")
    kondo_temperature = _one_of("parameters", "kondo_temperature")
    kondo_temperature_error = _one_of("errors", "kondo_temperature")
    wilson_temperature = _one_of("parameters", "wilson_temperature")
    wilson_temperature_error = _one_of("errors", "wilson_temperature")
    intrinsic_half_width = _one_of("parameters", "intrinsic_half_width")
    intrinsic_half_width_error = _one_of("errors", "intrinsic_half_width")
    g_factor_error = _one_of("errors", "g_factor")

    @property
    def g_factor(self) -> float | None:
        """Of a Kondo fit in a field: the fitted one, or else the one that was held."""
        if self.model != "kondo" or not any(part.recording.tesla for part in self.parts):
            return None
        return self.parameters.get("g_factor", self.request.held.get("g_factor", FREE_G_FACTOR))

    @property
    def steps(self) -> dict[str, float]:
        """Each inelastic step's energy, height and width, and their errors. They are attributes too."""
        names = [name for name in self.estimates if name.startswith("step_")]
        values, errors = self.parameters, self.errors
        return {
            key: x for name in names for key, x in ((name, values[name]), (f"{name}_error", errors[name]))
        }

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> float:
            if name.startswith("step_") and name in self.steps:
                return self.steps[name]
            raise AttributeError(f"'Fit' object has no attribute {name!r}")

    @property
    def undetermined(self) -> tuple[str, ...]:
        """What the data do not fix. Its error is infinite."""
        return tuple(name for name, each in self.estimates.items() if each.is_undetermined)

    @property
    def limits(self) -> dict[str, tuple[float | None, float | None]]:
        """The lower and the upper limit of each value that has only one; the other is None."""
        return {name: (each.above, each.below) for name, each in self.estimates.items() if each.is_limit}

    @property
    def statistical_errors(self) -> Any:
        """By name; but of a junction or tip fit an array like `solver_errors`."""
        errors = {name: each.statistical_error for name, each in self.estimates.items()}
        return np.array([errors[name] / self.factor(name) for name in self.names]) if self.plan else errors

    @property
    def solver_errors(self) -> np.ndarray:
        """The `model_errors` in the order of `names`, and in the unit of `value`."""
        return np.array([self.estimates[name].model_error / self.factor(name) for name in self.names])

    @property
    def energy_unit(self) -> float:
        """The meV that the `junction`'s 1 stands for."""
        return self.plan.energy_unit if self.plan else float(self.junction.energy_unit or 1)

    def value(self, name: str) -> float:
        """As the `instrument` has it, or the `junction` of a junction or tip fit."""
        owner = self.junction if self.plan and name in JUNCTION_NAMES else self.instrument
        return float(getattr(owner, name)) if hasattr(owner, name) else self.estimates[name].value

    def factor(self, name: str) -> float:
        """From the unit of `value` to the reported `unit`."""
        return self.energy_unit if self.plan and name in ENERGIES else 1.0

    def unit(self, name: str) -> str:
        if name in self.estimates:
            return self.estimates[name].unit
        return storage.parameters_of(self.model)[name].unit

    def symbol(self, name: str) -> str:
        return self.estimates[name].symbol

    def shown(self, name: str, value: float) -> str:
        """Such as "4.8 meV", from a value in the unit of `value`."""
        return f"{value * self.factor(name):.4g} {self.unit(name)}".rstrip()

    def reported(self, values: Any) -> dict[str, float]:
        """Values that follow `names`, by name and in the reported units."""
        return {name: float(x) * self.factor(name) for name, x in zip(self.names, values, strict=True)}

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
        return math.sqrt(np.average([part.noise**2 for part in self.parts], weights=counts))

    @property
    def half_widths(self) -> tuple[float, float]:
        """In mV, of the first file's fitted peak and of its measured one; see `trace.half_width`."""
        if not isinstance(self.data, Trace):
            return math.nan, math.nan
        return half_width(self.data.bias, self.parts[0].curve), half_width(self.data.bias, self.data.signal)

    @property
    def carried_on(self) -> tuple[str, ...]:
        """What a junction or tip fit varies when it starts from this one, unless it is told."""
        names = self.plan.junction_names if self.plan else catalogue.SHAPES[self.model].CARRIED_ON
        return tuple(name for name in names if self.junction.g or name not in ("g", "omega_b"))

    @property
    def warnings(self) -> list[str]:
        return list(self.findings.values())

    def rows(self) -> list[Row]:
        return [
            Row(name, x.symbol, x.text, "" if x.is_undetermined else x.unit, name in self.headline, x.help)
            for name, x in self.estimates.items()
        ]

    def facts(self) -> dict[str, str]:
        """What was fitted, what was held, and how well it went."""
        found = {"model": f"{self.model}: {self.description}", "chosen": self.reason}
        for number, part in enumerate(self.parts, 1):
            found["data" if len(self.parts) == 1 else f"data {number}"] = _described(part.recording)
        found["held"] = "; ".join(self.held)
        found["temperature"] = ", ".join(_temperature(part.recording) for part in self.parts)
        if any(part.recording.tesla for part in self.parts):
            found["field"] = ", ".join(f"{part.recording.tesla or 0:.4g} T" for part in self.parts)
        if self.plan and "temperature" in self.plan.defaults:
            found["temperature"] += " (default)"
        if difference := self.junction.temperature_difference * self.energy_unit / MEV_PER_KELVIN:
            found["temperature"] += f", and ΔT = {difference:.4g} K"
        found["residuals"] = f"rms {self.residual_rms:.3g}, beside a noise of {self.noise:.3g}"
        if self.plan and self.finished:
            found["solver's error"] = f"at most {self.curve_error.max():.2g} in the signal"
        is_one_peak = self.model in ("kondo", "tip") and len(self.parts) == 1 and not self.junction.field
        if is_one_peak and all(map(math.isfinite, widths := self.half_widths)):
            found["half width"] = "{:.3g} mV fitted, {:.3g} mV read off the data".format(*widths)
        return {name: text for name, text in found.items() if text}

    def correlation_rows(self) -> list[list[str]]:
        """The lower triangle, each row led by its name."""
        rows = enumerate(self.names)
        return [[name, *(f"{x:+.2f}" for x in self.correlations[row, :row])] for row, name in rows][1:]

    def summary_lines(self) -> list[str]:
        rows = self.rows()
        tables: list[Sequence[Sequence[str]]] = [
            [(row.name, row.value, row.unit) for row in rows if row.is_headline],
            list(self.facts().items()),
            [(row.name, row.value, row.unit) for row in rows if not row.is_headline],
        ]
        if self.plan and self.finished and len(self.names) > 1:  # a valley shows in these
            tables.append([["correlations", *self.names[:-1]], *self.correlation_rows()])
        return [line for table in tables if table for line in ("", *_aligned(table))][1:]

    def columns(self) -> dict[str, np.ndarray]:
        """The points, for a table."""
        bias, signal = np.hstack([part.recording.points() for part in self.parts])
        columns = {"bias_mV": bias, "signal": signal, "fit": self.curve, "residual": self.residuals}
        if isinstance(self.data, MeasuredMap):
            columns["gate"] = self.data.gate[np.nonzero(np.isfinite(self.data.signal))[0]]
        elif len(self.parts) > 1:
            columns["file"] = np.repeat(np.arange(len(self.parts)) + 1, [len(x.curve) for x in self.parts])
        return columns | ({"solver_error": self.curve_error} if self.plan else {})

    def to_record(self) -> Record:
        """Plain values and arrays."""
        return storage.to_record(vars(self))

    @classmethod
    def from_record(cls, record: Record) -> Fit:
        """Checks all of it, as a record may come from anybody's file."""
        return cls(**storage.from_record(record))

    def __repr__(self) -> str:
        return "\n".join([*self.summary_lines(), *self.warnings, *(f"note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"


def headline(finding: str) -> str:
    """Its words up to a colon, or its first sentence."""
    return re.split(r":|\.(?: |$)", finding)[0]


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(len(row[i]) for row in rows if i < len(row)) for i in range(len(rows[0]))]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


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
