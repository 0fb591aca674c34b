"""Drawings as part of an HDF5 file, so that a saved view opens as it looked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from amea.codec import Record
from amea.errors import InputError
from amea.io.hdf5_tree import ATTRIBUTES
from amea.plots.drawing import Band, Curve, Drawing, Image, Mark
from amea.trust import Level, Verdict

_CAPTIONS = ("title", "x_label", "y_label", "quality", "note")
_MAX_PLOTS, _MAX_POINTS = 24, 1_000_000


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
        plot = _group(drawing, (*_CAPTIONS, "x_log", "y_log"), ("x_limits", "y_limits"))
        if drawing.verdict:
            plot["verdict"] = _group(drawing.verdict, ("level", "text"))
        if drawing.image:
            plot["image"] = _group(drawing.image, ["label"], ("x", "y", "values"))
        plot["curves"] = _numbered(
            [
                _group(curve, ("label", "colour", "dash", "style", "width", "in_legend"), ("x", "y"))
                | ({"levels": curve.levels} if curve.levels else {})
                for curve in drawing.curves
            ]
        )
        plot["bands"] = _numbered(
            [_group(b, ("label", "colour"), ("x", "lower", "upper")) for b in drawing.bands]
        )
        plot["marks"] = _numbered([_group(mark, ("label", "x")) for mark in drawing.marks])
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
    return drawings


def _text(group: Record, name: str) -> str:
    return str(group[ATTRIBUTES][name])[:500]


def _word(value: Any, allowed: Sequence[str]) -> Any:
    if value not in allowed:
        raise ValueError(f"{value!r} is not one of {allowed}")
    return value


def _colour(group: Record) -> Any:
    colour = group[ATTRIBUTES]["colour"]
    return colour if isinstance(colour, int) else _word(colour, ("ink", "grey"))


def _arrays(group: Record, *names: str) -> list[np.ndarray]:
    """Real lists of one length."""
    arrays = [np.asarray(group[name]).astype(float, casting="same_kind") for name in names]
    if {array.shape for array in arrays} != {(arrays[0].size,)}:
        raise ValueError(f"{' and '.join(names)} do not match")
    return arrays


def _curve(group: Record) -> Curve:
    (x, y), style = _arrays(group, "x", "y"), group[ATTRIBUTES]
    levels = tuple(_word(level, get_args(Level)) for level in group.get("levels", ()))
    if len(levels) not in (0, len(x)) or not 0 <= style["width"] <= 20:
        raise ValueError("a curve's style is damaged")
    return Curve(
        _text(group, "label"), x, y, _colour(group),
        _word(style["dash"], ("solid", "dashed", "dotted")),
        _word(style["style"], ("line", "points", "both")),
        levels, float(style["width"]), bool(style["in_legend"]),
    )  # fmt: skip


def _band(group: Record) -> Band:
    x, lower, upper = _arrays(group, "x", "lower", "upper")
    return Band(_text(group, "label"), x, lower, upper, _colour(group))


def _image(group: Record) -> Image:
    (x,), (y,) = _arrays(group, "x"), _arrays(group, "y")
    values = group["values"].astype(float, casting="same_kind").reshape(len(x), len(y))
    return Image(_text(group, "label"), x, y, values)


def _limits(plot: Record, name: str) -> tuple[float | None, float | None]:
    low, high = (float(limit) if np.isfinite(limit) else None for limit in plot[name])
    return low, high


def _drawing(plot: Record) -> Drawing:
    captions: dict[str, Any] = {name: _text(plot, name) for name in _CAPTIONS}
    verdict = plot.get("verdict")
    return Drawing(
        **captions,
        curves=tuple(map(_curve, _items(plot["curves"]))),
        bands=tuple(map(_band, _items(plot["bands"]))),
        marks=tuple(
            Mark(_text(mark, "label"), float(mark[ATTRIBUTES]["x"])) for mark in _items(plot["marks"])
        ),
        x_log=bool(plot[ATTRIBUTES]["x_log"]),
        y_log=bool(plot[ATTRIBUTES]["y_log"]),
        x_limits=_limits(plot, "x_limits"),
        y_limits=_limits(plot, "y_limits"),
        verdict=Verdict(_word(_text(verdict, "level"), get_args(Level)), _text(verdict, "text"))
        if verdict
        else None,
        image=_image(plot["image"]) if "image" in plot else None,
    )
