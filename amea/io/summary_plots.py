"""Other import paths for the standard plots of `amea.plots`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from amea.junction import Junction
from amea.plots import frequency, quantities, scalars
from amea.plots.captions import setting_label, symbol
from amea.plots.drawing import Curve
from amea.plots.summary import result_plots, sweep_plots
from amea.records import Solution

__all__ = [
    "AXIS_LABELS", "frequency_limits", "result_plots", "scalar_curve", "setting_label", "sweep_plots",
    "symbol",
]  # fmt: skip

AXIS_LABELS = {quantity.name: quantity.label for quantity in (quantities.BIAS, *quantities.NUMBERS.values())}


def scalar_curve(
    label: str, x: Any, results: Sequence[Solution], name: str = "conductance", **style: Any
) -> Curve:
    quantity = quantities.NUMBERS.get(name) or quantities.Quantity(name, name)
    return scalars.curve(quantity, label, x, results, **style)


def frequency_limits(junction: Junction) -> tuple[float, float]:
    return -frequency.drawn_reach(junction), frequency.drawn_reach(junction)
