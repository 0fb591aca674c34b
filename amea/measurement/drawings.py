"""The plots of a measured spectrum and its fit, in the file's own units."""

from __future__ import annotations

import numpy as np

from amea.measurement import report
from amea.measurement.estimate import Estimate
from amea.measurement.plan import FITTED_PARAMETERS
from amea.measurement.trace import Trace
from amea.plots.drawing import Band, Colour, Curve, Drawing

MEASURED_COLOUR: Colour = "upload"
FITTED_COLOUR: Colour = "ink"
MOST_DRAWN = 1000
_BIAS = "bias V (mV)"


def measured_drawing(data: Trace) -> Drawing:
    shown = data.binned(MOST_DRAWN)
    points = Curve("measured", shown.bias, shown.signal, MEASURED_COLOUR, width=1.2)
    return Drawing("Measured spectrum", _BIAS, data.label, (points,))


def fit_drawings(fit: Estimate) -> list[Drawing]:
    """The data with the fitted curve, and the residuals with the solver's error."""
    bias = fit.data.bias
    values = ", ".join(
        f"{FITTED_PARAMETERS[name].symbol} = {value} {unit}".rstrip()
        for name, value, unit, _ in report.parameter_rows(fit)[: len(fit.plan.junction_names)]
    )
    curves = (Curve("fit", bias, fit.curve, FITTED_COLOUR), *measured_drawing(fit.data).curves)
    residuals = (
        Curve("measured", bias, fit.residuals, MEASURED_COLOUR, width=1.2, in_legend=False),
        Curve("fit", bias[[0, -1]], np.zeros(2), FITTED_COLOUR, width=1, in_legend=False),
    )
    bands = (Band("solver's error", bias, -fit.curve_error, fit.curve_error),) if fit.finished else ()
    return [
        Drawing(f"Fit of the {fit.plan.model} model", _BIAS, fit.data.label, curves, quality=values),
        Drawing("Residuals", _BIAS, "measured − fit", residuals, bands),
    ]
