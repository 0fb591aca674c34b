"""Drawings as HoloViews elements. HoloViews is slow to import, so import this module on first use."""

from __future__ import annotations

from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers the options used below
import numpy as np

from amea.plots.drawing import PALETTE, Curve, Drawing, Image, cell_edges, on_white
from amea.plots.quantities import Quantity
from amea.trust import Level

_RAISED = {"^R": "ᴿ", "^K": "ᴷ"}
SIGNS: dict[Level, dict[str, Any]] = {
    "doubtful": {"marker": "circle", "fill_color": "white", "line_color": "black", "size": 6},
    "failed": {"marker": "x", "color": "grey", "line_width": 2, "size": 9},
}


def plain(label: str) -> str:
    for written, raised in _RAISED.items():
        label = label.replace(written, raised)
    return label


def dimension(quantity: Quantity | None, label: str, name: str) -> Any:
    """`name` and `label` stand in where the quantity is unknown, as in a drawing from a file."""
    if quantity is None:
        return hv.Dimension(name, label=plain(label) or name)
    return hv.Dimension(quantity.name, label=plain(quantity.symbol), unit=quantity.unit.name or None)


def axes(drawing: Drawing) -> tuple[Any, Any]:
    return dimension(drawing.x_quantity, drawing.x_label, "x"), dimension(
        drawing.y_quantity, drawing.y_label, "y"
    )


def mesh(drawing: Drawing, image: Image, values: np.ndarray | None = None) -> Any:
    """The map's cells, which may be uneven. `values` take the place of the image's."""
    x, y = image.x, image.y
    if drawing.x_log or drawing.y_log or min(len(x), len(y)) < 2:  # HoloViews finds borders on a linear scale
        x, y = cell_edges(x, drawing.x_log), cell_edges(y, drawing.y_log)
    cells = (image.values if values is None else values).T
    return hv.QuadMesh((x, y, cells), list(axes(drawing)), [dimension(image.quantity, image.label, "value")])


def element(drawing: Drawing) -> Any:
    """One element, or an overlay if the drawing has several parts. Marks are left to the caller."""
    x, y = axes(drawing)
    # A lone curve takes the next colour of whatever it is overlaid with.
    lone = len({curve.colour for curve in drawing.curves}) == len(drawing.curves) == 1
    layers = [
        _styled(hv.VSpan(window.low, window.high, kdims=[x, y]), color="#E69F00", alpha=0.15, line_alpha=0)
        for window in drawing.windows
    ]
    if image := drawing.image:
        cells = mesh(drawing, image)
        layers.append(
            _styled(cells, cmap="viridis", colorbar=True, clabel=plain(image.label), tools=["hover"])
        )
    for band in drawing.bands:
        area = hv.Area((band.x, band.lower, band.upper), x, [y, "upper"], label=plain(band.label))
        layers.append(_styled(area, color=on_white(band.colour), alpha=0.25, line_alpha=0))
    for curve in drawing.curves:
        layers += _curve(
            curve, x, y, hv.Cycle(list(PALETTE)) if lone and curve.colour == 0 else on_white(curve.colour)
        )
    for level, words in drawing.level_labels.items():
        places = [image.places(level)] if image else []
        places += [(c.x[c.has(level)], np.nan_to_num(c.usable[c.has(level)])) for c in drawing.curves]
        points = hv.Scatter(tuple(np.concatenate(places, axis=1)), x, y, label=plain(words))
        layers.append(_styled(points, **SIGNS[level]))
    whole = layers[0] if len(layers) == 1 else hv.Overlay(layers) if layers else hv.Curve([], x, y)
    return _styled(whole, **_frame(drawing))


def _styled(layer: Any, **options: Any) -> Any:
    return layer.opts(backend="bokeh", **options)


def _curve(curve: Curve, x: Any, y: Any, colour: Any) -> list[Any]:
    label = plain(curve.label) if curve.in_legend else ""
    values = (curve.x, curve.usable)
    if curve.style == "points":
        layers = [_styled(hv.Scatter(values, x, y, label=label), color=colour, size=5, tools=["hover"])]
    else:
        line = hv.Curve(values, x, y, label=label)
        layers = [_styled(line, color=colour, line_dash=curve.dash, line_width=curve.width, tools=["hover"])]
    if curve.error is not None:
        error = hv.Dimension(f"{y.name}_error", label=f"error of {y.label}", unit=y.unit)
        spread = hv.Spread((*values, curve.error), x, [y, error], label=label)
        layers.append(_styled(spread, fill_color=colour, fill_alpha=0.25, line_alpha=0))
    return layers


def _frame(drawing: Drawing) -> dict[str, Any]:
    """The title says how the plot was solved, and the first doubt about it."""
    verdict = drawing.verdict
    doubt = f"▲ {verdict.text.partition(':')[0]}" if verdict and verdict.level != "good" else ""
    remarks = "; ".join(filter(None, (drawing.quality, drawing.note, doubt)))
    title = plain("\n".join(filter(None, (drawing.title, remarks))))
    frame = {"logx": drawing.x_log, "logy": drawing.y_log, "width": 520, "height": 360}
    limits = {
        name: pair
        for name, pair in (("xlim", drawing.x_limits), ("ylim", drawing.y_limits))
        if pair != (None, None)
    }
    return frame | limits | {"title": title.replace("{", "{{").replace("}", "}}"), "fontsize": {"title": 9}}
