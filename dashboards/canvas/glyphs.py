"""A `Drawing` as the columns of Bokeh's data sources."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from amea.plots.drawing import SYMBOL, Drawing
from dashboards.canvas.frame import Frame, fitted
from dashboards.canvas.sketched import OPACITY, SKETCH, SketchedCurve
from dashboards.widgets.theme import Theme

Columns = dict[str, Any]

_DASHES = {"solid": "solid", "dashed": "7 4", "dotted": "2 4"}
_LEVEL_WORDS = {"good": "", "doubtful": " (doubtful)", "failed": " (failed: no value)"}


def columns(drawing: Drawing, theme: Theme, scale: float, frame: Frame | None = None) -> dict[str, Columns]:
    """The data of each source by name. `scale` enlarges lines and markers. The first curve is on top."""
    frame = frame or fitted(drawing)
    return {
        "frame": frame,
        "bands": _bands(drawing, theme),
        "windows": {
            "low": [float(window.low) for window in drawing.windows],
            "high": [float(window.high) for window in drawing.windows],
        },
        "bars": _bars(drawing, theme),
        "marks": {
            "x": [float(mark.x) for mark in drawing.marks],
            "colour": [theme.colour(mark.colour) for mark in drawing.marks],
        },
        "lines": _lines(drawing, theme, scale),
        "points": _points(drawing, theme, scale, frame["y"]),
    }


def same(old: Columns, new: Columns) -> bool:
    def equal(a: Any, b: Any) -> bool:
        return np.array_equal(a, b, equal_nan=True) if isinstance(a, np.ndarray) else bool(a == b)

    return old.keys() == new.keys() and all(
        len(old[name]) == len(new[name]) and all(map(equal, old[name], new[name])) for name in new
    )


def _plain(label: str) -> str:
    return SYMBOL.sub(r"\1\3", label)


def _lines(drawing: Drawing, theme: Theme, scale: float) -> Columns:
    curves = [curve for curve in reversed(drawing.curves) if curve.style != "points" and len(curve.x)]
    sketched = [isinstance(curve, SketchedCurve) for curve in curves]
    return {
        "xs": [np.asarray(curve.x, np.float32) for curve in curves],
        "ys": [curve.usable.astype(np.float32) for curve in curves],
        "colour": [theme.colour(c.colour) + OPACITY * pale for c, pale in zip(curves, sketched, strict=True)],
        "dash": [_DASHES[curve.dash] for curve in curves],
        "width": [curve.width * scale for curve in curves],
        "label": [_plain(curve.label) for curve in curves],
        "style": [SKETCH if pale else c.style for c, pale in zip(curves, sketched, strict=True)],
    }


def _points(drawing: Drawing, theme: Theme, scale: float, y_frame: list[float]) -> Columns:
    """Good points are filled, doubtful ones hollow, and failed ones are crosses at the bottom edge."""
    bottom, top = y_frame
    floor = bottom * (top / bottom) ** 0.04 if drawing.y_log else bottom + 0.04 * (top - bottom)
    names = ("x", "y", "value", "colour", "fill", "marker", "size", "level", "label")
    rows = []
    # A lone point goes on top, where a curve's own point cannot hide it.
    for curve in sorted(drawing.curves, key=lambda curve: len(curve.x) != 1)[::-1]:
        if curve.style == "line" and not curve.levels:
            continue
        colour, label = theme.colour(curve.colour), _plain(curve.label)
        levels = curve.levels or ("good",) * len(curve.x)
        errors = np.full(len(curve.x), np.nan) if curve.error is None else curve.error
        for x, y, error, level in zip(curve.x, curve.y, errors, levels, strict=True):
            failed = level == "failed"
            if (level == "good" and curve.style == "line") or not (failed or np.isfinite(y)):
                continue
            rows.append(
                (
                    float(x),
                    floor if failed else float(y),
                    "–" if failed else f"{y:.4g}" + (f" ± {error:.2g}" if np.isfinite(error) else ""),
                    colour,
                    colour if level == "good" else theme.ground,
                    "x" if failed else "circle",
                    {"good": 4.5, "doubtful": 6.5, "failed": 10}[level] * scale,
                    level,
                    label + _LEVEL_WORDS[level],
                )
            )
    return _as_columns(names, rows)


def _bands(drawing: Drawing, theme: Theme) -> Columns:
    """One outline for each unbroken stretch: a band never spans a point that has no value."""
    outlines = []
    for band in drawing.areas:
        known = np.flatnonzero(np.isfinite(band.lower) & np.isfinite(band.upper))
        for stretch in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if known.size else ():
            x, lower, upper = (np.asarray(a, np.float32)[stretch] for a in (band.x, band.lower, band.upper))
            outline = np.concatenate([x, x[::-1]]), np.concatenate([lower, upper[::-1]])
            outlines.append((*outline, theme.colour(band.colour)))
    return _as_columns(("xs", "ys", "colour"), outlines)


def _bars(drawing: Drawing, theme: Theme) -> Columns:
    rows = [
        (float(x), float(lower), float(upper), theme.colour(colour))
        for colour, *arrays in drawing.error_bars
        for x, lower, upper in zip(*arrays, strict=True)
        if np.isfinite(upper - lower)
    ]
    return _as_columns(("x", "lower", "upper", "colour"), rows)


def _as_columns(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> Columns:
    return {name: [row[i] for row in rows] for i, name in enumerate(names)}
