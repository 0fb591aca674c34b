"""The plots of an NRG result, and its curves for the plots that compare with it."""

from __future__ import annotations

from typing import Any

import numpy as np

from amea.plots import captions, frequency, quantities, scalars
from amea.plots.drawing import Band, Curve, Drawing
from amea.plots.quantities import Quantity
from amea.trust import Finding, Level, Verdict

Reference = Any
"""An `amea.nrg.Result`, whose module imports this package to plot itself."""

TOLERANCE = 0.03
"""The paper's measure of agreement in G."""

LOOK: dict[str, Any] = {"colour": "ink", "width": 1.5}


def verdict(result: Reference) -> Verdict:
    findings = tuple(Finding("nrg", "doubtful", text, ()) for text in result.warnings)
    return Verdict("doubtful", findings[0].text, findings) if findings else Verdict("good", "no warning")


def thermal_curve(
    result: Reference, quantity: Quantity = quantities.LINEAR_CONDUCTANCE, label: str = "NRG"
) -> Curve:
    thermal = result.curve
    order = np.argsort(thermal.temperature)
    levels: tuple[Level, ...] = tuple("doubtful" if flag else "good" for flag in thermal.doubtful[order])
    return Curve(label, thermal.temperature[order], quantity.value(thermal)[order], levels=levels, **LOOK)


def tolerance_band(exact: Curve, scale: Any = None) -> Band:
    """Its width is a share of the `scale`, by default of the curve itself."""
    width = TOLERANCE * (exact.y if scale is None else scale)
    return Band(f"NRG ± {TOLERANCE:.0%}", exact.x, exact.y - width, exact.y + width)


def function(quantity: Quantity, result: Reference, label: str = "NRG") -> Drawing:
    drawn = frequency.curves(quantity, result, label, **LOOK)
    return frequency.plot(quantity, result.junction, drawn, **_judgement(result))


def thermal(quantity: Quantity, result: Reference, label: str = "NRG") -> Drawing:
    curve = thermal_curve(result, quantity, label)
    return scalars.plot(
        quantity,
        quantities.TEMPERATURE,
        [curve],
        x_log=bool(curve.x[0] > 0),
        parameters=captions.parameters([result.junction], without=["temperature"]),
        **_judgement(result),
    )


def plots(result: Reference) -> list[Drawing]:
    """Those of a figure file."""
    drawings = [
        function(quantity, result, "") for quantity in (quantities.SPECTRUM, quantities.IM_SELF_ENERGY)
    ]
    if len(result.curve.temperature) > 1:
        drawings.append(thermal(quantities.LINEAR_CONDUCTANCE, result))
    return drawings


def _judgement(result: Reference) -> dict[str, Any]:
    return {"quality": f"NRG, {result.settings.label}", "verdict": verdict(result)}
