"""The plots of a measured spectrum and its fit, in the file's own units."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from amea.measurement import report
from amea.measurement.estimate import Estimate
from amea.measurement.plan import FITTED_PARAMETERS
from amea.measurement.trace import Trace
from amea.plots import quantities, units
from amea.plots.drawing import Band, Colour, Curve, Drawing, Window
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


def fit_drawings(fit: Estimate, ground: Drawing | None = None) -> list[Drawing]:
    """The fitted curve over its data or another `measured_drawing`; and the residuals."""
    bias, ground = fit.data.bias, ground or measured_drawing(fit.data)
    varied = [
        f"{FITTED_PARAMETERS[name].symbol} = {value} {unit}".rstrip()
        for name, value, unit, _ in report.parameter_rows(fit)[: len(fit.plan.junction_names)]
    ]
    parameters = ", ".join(filter(None, [*varied, report.held(fit), f"T = {fit.kelvin:.3g} K"]))
    fitted = replace(
        ground,
        title=f"Fit of the {fit.plan.model} model",
        curves=(Curve("fit", bias, fit.curve, FITTED_COLOUR), *ground.curves),
        parameters=parameters,
        verdict=Verdict("doubtful", fit.warnings[0]) if fit.warnings else None,
    )
    residuals = (
        Curve("fit", bias[[0, -1]], np.zeros(2), FITTED_COLOUR, width=1, in_legend=False),
        Curve("measured", bias, fit.residuals, MEASURED_COLOUR, width=1.2, in_legend=False),
    )
    bands = (Band("solver's error", bias, -fit.curve_error, fit.curve_error),) if fit.finished else ()
    return [fitted, Drawing("Residuals", _BIAS, "measured − fit", residuals, bands, parameters=parameters)]
