"""The plots of a measured spectrum or map and of its fit, in the file's own units."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from amea.measurement.recording import MeasuredMap
from amea.measurement.result import Fit
from amea.measurement.shapes.result import ShapeFit
from amea.measurement.trace import Trace
from amea.plots import quantities, units
from amea.plots.drawing import Band, Colour, Curve, Drawing, Image, Window
from amea.trust import Verdict

MEASURED_COLOUR: Colour = "upload"
FITTED_COLOUR: Colour = "ink"
MOST_DRAWN = 1000
_BIAS = units.axis(quantities.BIAS, 1)[0]


def measured_drawing(data: Trace, low: float | None = None, high: float | None = None) -> Drawing:
    """The points, with the biases from `low` to `high` shaded if those are only a part."""
    shown, (first, last) = data.binned(MOST_DRAWN), data.bias[[0, -1]]
    low, high = first if low is None else max(low, first), last if high is None else min(high, last)
    windows = (Window("range to fit", low, high),) if 0 < high - low < data.span else ()
    points = Curve("measured", shown.bias, shown.signal, MEASURED_COLOUR, width=1.2)
    return Drawing("Measured spectrum", _BIAS, data.label, (points,), windows=windows)


def series_drawing(traces: list[Trace], kelvins: list[float | None]) -> Drawing:
    """Several spectra, each in a colour of its own."""
    curves = []
    for number, (trace, kelvin) in enumerate(zip(traces, kelvins, strict=True)):
        shown, label = (
            trace.binned(MOST_DRAWN),
            trace.name if kelvin is None else f"{trace.name}, {kelvin:.3g} K",
        )
        curves.append(Curve(label, shown.bias, shown.signal, number, width=1))
    return Drawing("Measured spectra", _BIAS, traces[0].label, tuple(curves))


def map_drawing(data: MeasuredMap, title: str = "Measured map") -> Drawing:
    gate = f"gate ({data.gate_unit})" if data.gate_unit else "gate"
    return Drawing(title, gate, _BIAS, image=Image(data.label, data.gate, data.bias, data.signal))


def fit_drawings(fit: Fit | ShapeFit, ground: Drawing | None = None) -> list[Drawing]:
    """The fitted curve over its data or another `measured_drawing`, and the residuals; or the two maps."""
    quoted = [f"{row.symbol} = {row.value} {row.unit}".rstrip() for row in fit.rows() if row.is_headline]
    conditions = [fit.facts().get("held", "")]
    if fit.kelvin is not None and (isinstance(fit, Fit) or len(fit.parts) == 1):
        conditions.append(f"T = {fit.kelvin:.3g} K")
    parameters = ", ".join(filter(None, [*quoted, *conditions]))
    title = f"Fit of the {fit.model} model"
    verdict = Verdict("doubtful", fit.warnings[0]) if fit.warnings else None
    if isinstance(fit.data, MeasuredMap):
        computed = map_drawing(replace(fit.data, signal=_on_grid(fit.data, fit.curve)), title)
        return [
            map_drawing(_clipped(fit.data, fit.curve)),
            replace(computed, parameters=parameters, verdict=verdict),
        ]
    if isinstance(fit, ShapeFit) and len(fit.parts) > 1:
        ground, curves, residuals = _series(fit)
    else:
        ground, bias = ground or measured_drawing(fit.data), fit.data.bias
        curves = [Curve("fit", bias, fit.curve, FITTED_COLOUR)]
        residuals = [Curve("measured", bias, fit.residuals, MEASURED_COLOUR, width=1.2, in_legend=False)]
    zero = Curve("fit", fit.data.bias[[0, -1]], np.zeros(2), FITTED_COLOUR, width=1, in_legend=False)
    has_bars = isinstance(fit, Fit) and fit.finished
    bands = (Band("solver's error", fit.data.bias, -fit.curve_error, fit.curve_error),) if has_bars else ()  # type: ignore[union-attr]
    return [
        replace(
            ground, title=title, curves=(*curves, *ground.curves), parameters=parameters, verdict=verdict
        ),
        Drawing("Residuals", _BIAS, "measured − fit", (zero, *residuals), bands, parameters=parameters),
    ]


def _series(fit: ShapeFit) -> tuple[Drawing, list[Curve], list[Curve]]:
    traces = [part.recording.data for part in fit.parts if isinstance(part.recording.data, Trace)]
    ground = series_drawing(traces, [part.recording.kelvin for part in fit.parts])
    curves, residuals = [], []
    for number, (part, points) in enumerate(zip(fit.parts, ground.curves, strict=True)):
        bias = part.recording.data.bias
        curves.append(Curve("fit", bias, part.curve, FITTED_COLOUR, in_legend=number == 0))
        residuals.append(replace(points, x=bias, y=part.residuals, in_legend=False))
    return ground, curves, residuals


def _on_grid(data: MeasuredMap, points: np.ndarray) -> np.ndarray:
    grid = np.full(data.signal.shape, np.nan)
    grid[np.isfinite(data.signal)] = points
    return grid


def _clipped(data: MeasuredMap, curve: np.ndarray) -> MeasuredMap:
    """A few wild points would take up the whole colour scale."""
    low, high = np.nanpercentile(data.signal, [0.5, 99.5])
    return replace(data, signal=np.clip(data.signal, min(low, curve.min()), max(high, curve.max())))
