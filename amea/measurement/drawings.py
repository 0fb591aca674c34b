"""The plots of a measured spectrum or map and of its fit, in the file's own units."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from amea.measurement.recording import MeasuredMap, Recording
from amea.measurement.result import Fit, headline
from amea.measurement.trace import Trace
from amea.plots import quantities, units
from amea.plots.drawing import PALETTE, Band, Colour, Curve, Drawing, Image, Window
from amea.trust import Finding, Verdict

MEASURED_COLOUR: Colour = "upload"
FITTED_COLOUR: Colour = "ink"
MOST_DRAWN = 1000
_MOST_CELLS = (150, 120)  # gates and biases; a page draws each cell as a shape of its own
_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m"}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_BIAS = units.axis(quantities.BIAS, 1)[0]


class _SignalUnit(NamedTuple):
    """The unit to draw a signal in, such as pA. A canvas takes values of 1e-12 for a flat line."""

    factor: float
    name: str

    @classmethod
    def of(cls, data: Trace | MeasuredMap) -> _SignalUnit:
        largest = float(np.nanmax(np.abs(data.signal))) or 1.0
        power = 0 if 0.01 <= largest < 1e5 else 3 * math.floor(math.log10(largest) / 3)
        if power and data.unit in ("A", "S", "V", "A/V") and power in _PREFIXES:
            return cls(10.0**-power, _PREFIXES[power] + data.unit)
        scale = f"10{str(power).translate(_SUPERSCRIPTS)} " if power else ""
        return cls(10.0**-power, scale + (data.unit or "arbitrary units"))

    @property
    def label(self) -> str:
        return f"dI/dV ({self.name})"


def measured_drawing(data: Trace, low: float | None = None, high: float | None = None) -> Drawing:
    """The points, with the biases from `low` to `high` shaded if those are only a part."""
    return _spectrum(data, _SignalUnit.of(data), low, high)


def _spectrum(data: Trace, unit: _SignalUnit, low: float | None, high: float | None) -> Drawing:
    shown, (first, last) = data.binned(MOST_DRAWN), data.bias[[0, -1]]
    low, high = first if low is None else max(low, first), last if high is None else min(high, last)
    windows = (Window("range to fit", low, high),) if 0 < high - low < data.span else ()
    points = Curve("measured", shown.bias, unit.factor * shown.signal, MEASURED_COLOUR, width=1.2)
    return Drawing("Measured spectrum", _BIAS, unit.label, (points,), windows=windows)


def series_drawing(recordings: Sequence[Recording]) -> Drawing:
    """Several spectra, each in a colour of its own."""
    curves, unit = [], _SignalUnit.of(recordings[0].data)
    for number, recording in enumerate(recordings):
        assert isinstance(recording.data, Trace)
        shown = recording.data.binned(MOST_DRAWN)
        label = shown.name if recording.kelvin is None else f"{shown.name}, {recording.kelvin:.3g} K"
        curves.append(Curve(label, shown.bias, unit.factor * shown.signal, number % len(PALETTE), width=1))
    return Drawing("Measured spectra", _BIAS, unit.label, tuple(curves))


def map_drawing(data: MeasuredMap) -> Drawing:
    """A few wild points would take up the whole colour scale, so those are clipped."""
    shown = data.thinned(*_MOST_CELLS)
    signal = np.clip(shown.signal, *np.nanpercentile(shown.signal, [0.5, 99.5]))
    return _map("Measured map", shown, signal, _SignalUnit.of(shown))


def _map(title: str, grid: MeasuredMap, signal: np.ndarray, unit: _SignalUnit) -> Drawing:
    gate = f"gate ({grid.gate_unit})" if grid.gate_unit else "gate"
    image = Image(unit.label, grid.gate, grid.bias, unit.factor * signal)
    return Drawing(f"{title}: {unit.label}", gate, _BIAS, image=image)


def fit_drawings(fit: Fit, whole: Trace | None = None) -> list[Drawing]:
    """The fitted curve over its data, or over the `whole` of them, and the residuals; or the two maps."""
    if isinstance(fit.data, MeasuredMap):
        main, other = _maps(fit.data, fit.curve)
    elif len(fit.parts) > 1:
        main, other = _series(fit)
    else:
        main, other = _one(fit, whole or fit.data)
    quoted = [f"{row.symbol} = {row.value} {row.unit}".rstrip() for row in fit.rows() if row.is_headline]
    facts = fit.facts()
    parameters = ", ".join(filter(None, [*quoted, facts.get("held"), f"T: {facts['temperature']}"]))
    verdict = _verdict(fit)
    main = replace(main, title=f"Fit of the {fit.model} model", parameters=parameters, verdict=verdict)
    other = replace(other, parameters=parameters)
    return [other, main] if main.image else [main, other]


def _verdict(fit: Fit) -> Verdict | None:
    """A figure has room for the findings' headlines alone."""
    headlines = [headline(text) for text in fit.warnings]
    findings = tuple(
        Finding(code, "doubtful", text, ()) for code, text in zip(fit.findings, headlines, strict=True)
    )
    return Verdict("doubtful", headlines[0], findings) if findings else None


def _one(fit: Fit, whole: Trace) -> tuple[Drawing, Drawing]:
    bias, unit = fit.data.bias, _SignalUnit.of(whole)
    is_part = fit.data.span < 0.98 * whole.span  # and not merely short of a glitch or a bin
    ground = _spectrum(whole, unit, *((bias[0], bias[-1]) if is_part else (None, None)))
    curve = Curve("fit", bias, unit.factor * fit.curve, FITTED_COLOUR)
    points = Curve("measured", bias, unit.factor * fit.residuals, MEASURED_COLOUR, width=1.2, in_legend=False)
    residuals = _residuals([points], unit)
    if fit.plan and fit.finished:
        error = unit.factor * fit.curve_error
        residuals = replace(residuals, bands=(Band("solver's error", bias, -error, error),))
    return replace(ground, curves=(curve, *ground.curves)), residuals


def _series(fit: Fit) -> tuple[Drawing, Drawing]:
    ground, unit = series_drawing([part.recording for part in fit.parts]), _SignalUnit.of(fit.data)
    curves, residuals = [], []
    for number, (part, points) in enumerate(zip(fit.parts, ground.curves, strict=True)):
        bias = part.recording.data.bias
        curves.append(Curve("fit", bias, unit.factor * part.curve, FITTED_COLOUR, in_legend=number == 0))
        residuals.append(replace(points, x=bias, y=unit.factor * part.residuals, in_legend=False))
    return replace(ground, curves=(*curves, *ground.curves)), _residuals(residuals, unit)


def _residuals(curves: Sequence[Curve], unit: _SignalUnit) -> Drawing:
    zero = Curve("fit", curves[0].x[[0, -1]], np.zeros(2), FITTED_COLOUR, width=1, in_legend=False)
    return Drawing("Residuals", _BIAS, f"measured − fit ({unit.name})", (zero, *curves))


def _maps(data: MeasuredMap, curve: np.ndarray) -> tuple[Drawing, Drawing]:
    """The measured one is clipped to about the computed one's range, so that their colours compare."""
    computed, unit = np.full(data.signal.shape, np.nan), _SignalUnit.of(data)
    computed[np.isfinite(data.signal)] = curve
    low, high = np.nanpercentile(data.signal, [2, 98])
    measured = np.clip(data.signal, min(low, curve.min()), max(high, curve.max()))
    return _map("Computed map", data, computed, unit), _map("Measured map", data, measured, unit)
