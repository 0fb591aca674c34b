"""Drawings as part of an HDF5 file, so that a saved view opens as it looked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from amea.data.codec import Record
from amea.errors import InputError
from amea.io.hdf5_tree import ATTRIBUTES
from amea.io.text import printable
from amea.plots.drawing import NAMED_COLOURS, PALETTE, Band, Curve, Drawing, Image, Mark, Window
from amea.trust import Level, Verdict

_CAPTIONS = ("title", "x_label", "y_label", "quality", "note")
_LATER_CAPTIONS = ("parameters", "judged")  # which the oldest files lack
_MAX_PLOTS, _MAX_POINTS, _MAX_SHAPES = 24, 1_000_000, 1000


def _numbered(items: Sequence[Record]) -> Record:
    return {f"{index:03}": item for index, item in enumerate(items)}


def _items(tree: Record) -> list[Record]:
    return [item for name, item in sorted(tree.items()) if name != ATTRIBUTES]


def _group(item: object, attributes: Sequence[str], arrays: Sequence[str] = ()) -> Record:
    described = {name: getattr(item, name) for name in attributes}
    return {ATTRIBUTES: described} | {name: np.asarray(getattr(item, name), float) for name in arrays}


def to_tree(drawings: Sequence[Drawing]) -> Record:
    plots = []
    for drawing in drawings:
        plot = _group(drawing, (*_CAPTIONS, *_LATER_CAPTIONS, "x_log", "y_log"), ("x_limits", "y_limits"))
        if drawing.verdict:
            plot["verdict"] = _group(drawing.verdict, ("level", "text"))
        if image := drawing.image:
            plot["image"] = _group(image, ["label"], ("x", "y", "values"))
            if image.levels is not None:
                plot["image"]["levels"] = tuple(image.levels.ravel().tolist())
        plot["curves"] = _numbered(
            [
                _group(curve, ("label", "colour", "dash", "style", "width", "in_legend"), ("x", "y"))
                | ({"levels": curve.levels} if curve.levels else {})
                | ({} if curve.error is None else {"error": np.asarray(curve.error, float)})
                for curve in drawing.curves
            ]
        )
        plot["bands"] = _numbered(
            [_group(b, ("label", "colour"), ("x", "lower", "upper")) for b in drawing.bands]
        )
        plot["marks"] = _numbered([_group(mark, ("label", "x", "colour")) for mark in drawing.marks])
        plot["windows"] = _numbered([_group(window, ("label", "low", "high")) for window in drawing.windows])
        plots.append(plot)
    return _numbered(plots)


def from_tree(tree: Record) -> list[Drawing]:
    drawings = [_drawing(plot) for plot in _items(tree)]
    points = sum(
        sum(c.x.size for c in d.curves)
        + sum(b.x.size for b in d.bands)
        + (d.image.values.size if d.image else 0)
        for d in drawings
    )
    if len(drawings) > _MAX_PLOTS or points > _MAX_POINTS:
        raise InputError(f"it holds more than {_MAX_PLOTS} plots or {_MAX_POINTS} plotted points")
    if sum(len(d.bands) + len(d.marks) + len(d.windows) for d in drawings) > _MAX_SHAPES:
        raise InputError(f"its plots have more than {_MAX_SHAPES} bands and marks")
    return drawings


def _text(group: Record, name: str) -> str:
    return printable(str(group[ATTRIBUTES][name])[:500])


def _number(group: Record, name: str) -> float:
    number = float(group[ATTRIBUTES][name])
    if not np.isfinite(number):
        raise ValueError(f"{name} is {number}")
    return number


def _word(value: Any, allowed: Sequence[str]) -> Any:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{value!r:.40} is not one of {allowed}")
    return value


def _colour(group: Record) -> Any:
    colour = group[ATTRIBUTES].get("colour", "grey")
    return colour % len(PALETTE) if isinstance(colour, int) else _word(colour, tuple(NAMED_COLOURS))


def _arrays(group: Record, *names: str) -> list[np.ndarray]:
    """Real lists of one length. What is infinite cannot be drawn, and becomes a gap."""
    arrays = [np.asarray(group[name]).astype(float, casting="same_kind") for name in names]
    if {array.shape for array in arrays} != {(arrays[0].size,)}:
        raise ValueError(f"{' and '.join(names)} do not match")
    return [np.where(np.isinf(array), np.nan, array) for array in arrays]


def _levels(group: Record, count: int) -> tuple[Level, ...]:
    levels = tuple(_word(level, get_args(Level)) for level in group.get("levels", ()))
    if len(levels) not in (0, count):
        raise ValueError("the points and their levels do not match")
    return levels


def _curve(group: Record) -> Curve:
    (x, y), style = _arrays(group, "x", "y"), group[ATTRIBUTES]
    error = _arrays(group, "x", "error")[1] if "error" in group else None
    if not 0 <= style["width"] <= 20 or (error is not None and (error < 0).any()):
        raise ValueError("a curve's width or error is out of range")
    return Curve(
        _text(group, "label"),
        x,
        y,
        _colour(group),
        _word(style["dash"], ("solid", "dashed", "dotted")),
        _word(style["style"], ("line", "points", "both")),
        _levels(group, len(x)),
        float(style["width"]),
        bool(style["in_legend"]),
        error,
    )


def _band(group: Record) -> Band:
    x, lower, upper = _arrays(group, "x", "lower", "upper")
    return Band(_text(group, "label"), x, lower, upper, _colour(group))


def _image(group: Record, x_log: bool, y_log: bool) -> Image:
    (x,), (y,) = _arrays(group, "x"), _arrays(group, "y")
    for axis, log in ((x, x_log), (y, y_log)):
        if not (axis.size and np.isfinite(axis).all() and (np.diff(axis) >= 0).all()) or (
            log and axis[0] <= 0
        ):
            raise ValueError("a map's axis is empty, does not rise, or does not fit its scale")
    values = np.asarray(group["values"]).astype(float, casting="same_kind").reshape(len(x), len(y))
    levels = _levels(group, values.size)
    return Image(
        _text(group, "label"),
        x,
        y,
        np.where(np.isinf(values), np.nan, values),
        np.reshape(levels, values.shape) if levels else None,
    )


def _limits(plot: Record, name: str, log: bool) -> tuple[float | None, float | None]:
    low, high = (float(x) if np.isfinite(x) and (x > 0 or not log) else None for x in plot[name])
    return low, high


def _drawing(plot: Record) -> Drawing:
    names = (*_CAPTIONS, *(name for name in _LATER_CAPTIONS if name in plot[ATTRIBUTES]))
    captions: dict[str, Any] = {name: _text(plot, name) for name in names}
    x_log, y_log = bool(plot[ATTRIBUTES]["x_log"]), bool(plot[ATTRIBUTES]["y_log"])
    if captions["note"].startswith("click "):  # the oldest files hold the page's hint as a note
        captions["note"] = ""
    verdict = plot.get("verdict")
    return Drawing(
        **captions,
        curves=tuple(map(_curve, _items(plot["curves"]))),
        bands=tuple(map(_band, _items(plot["bands"]))),
        marks=tuple(Mark(_text(m, "label"), _number(m, "x"), _colour(m)) for m in _items(plot["marks"])),
        windows=tuple(
            Window(_text(window, "label"), _number(window, "low"), _number(window, "high"))
            for window in _items(plot.get("windows", {}))
        ),
        x_log=x_log,
        y_log=y_log,
        x_limits=_limits(plot, "x_limits", x_log),
        y_limits=_limits(plot, "y_limits", y_log),
        verdict=Verdict(_word(_text(verdict, "level"), get_args(Level)), _text(verdict, "text"))
        if verdict
        else None,
        image=_image(plot["image"], x_log, y_log) if "image" in plot else None,
    )
