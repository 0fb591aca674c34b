"""A plot described as plain data, which Bokeh, HoloViews and Matplotlib all draw."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from amea.plots.quantities import Quantity
from amea.trust import Level, Verdict

PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8C7A00", "#7550B8")
"""For a white ground. The first six are Okabe and Ito's colour-blind-safe set."""

Colour = int | Literal["ink", "grey", "upload"]
"""A place in the palette, which repeats; the colour of text; a neutral one; or that of the user's data."""

NAMED_COLOURS = {"ink": "#000000", "grey": "#808080", "upload": "#C4009A"}

SYMBOL = re.compile(r"(?<![\w.])([ωμγNTUkΔΣGJn])([_^])(b|L|R|K|B|H|ph|eff|max)(?!\w|\.\w)")
"""Finds ω_b, Δ^R and the like in a label, as (letter, _ or ^, index). All other text is literal."""


def on_white(colour: Colour) -> str:
    return NAMED_COLOURS[colour] if isinstance(colour, str) else PALETTE[colour % len(PALETTE)]


@dataclass(frozen=True, eq=False)
class Curve:
    """A line, its points, or both. `levels` grades each point; a failed one is left out of the line.

    `error` is half the height of the error band at each point, and NaN where there is no estimate.
    """

    label: str
    x: np.ndarray
    y: np.ndarray
    colour: Colour = 0
    dash: Literal["solid", "dashed", "dotted"] = "solid"
    style: Literal["line", "points", "both"] = "line"
    levels: tuple[Level, ...] = ()
    width: float = 2.0
    in_legend: bool = True
    error: np.ndarray | None = None

    @property
    def usable(self) -> np.ndarray:
        """`y`, with NaN for a failed point."""
        return np.where(self.has("failed"), np.nan, np.asarray(self.y, float))

    def has(self, level: Level) -> np.ndarray:
        """Which points have this level."""
        return np.array(self.levels or ("good",) * len(self.x), dtype=str) == level


@dataclass(frozen=True, eq=False)
class Band:
    """The area between two curves. Without a label it stays out of the legend."""

    label: str
    x: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    colour: Colour = "grey"


@dataclass(frozen=True)
class Mark:
    """A labelled vertical line."""

    label: str
    x: float
    colour: Colour = "grey"


@dataclass(frozen=True)
class Window:
    """A range of x that is shaded over the plot's whole height."""

    label: str
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Image:
    """A colour map: `values[i, j]` belongs to `x[i]` and `y[j]`, and NaN is left blank.

    The axes rise, in steps that may be uneven. `levels` grades each value.
    """

    label: str
    x: np.ndarray
    y: np.ndarray
    values: np.ndarray
    levels: np.ndarray | None = None
    quantity: Quantity | None = None

    def places(self, level: Level) -> tuple[np.ndarray, np.ndarray]:
        """x and y of the cells with this level."""
        i, j = np.nonzero(np.zeros(self.values.shape) if self.levels is None else self.levels == level)
        return self.x[i], self.y[j]


def cell_edges(centres: np.ndarray, log: bool = False) -> np.ndarray:
    """The borders of a map's cells, halfway between the centres on an axis of that scale."""
    places = np.log(centres) if log else np.asarray(centres, float)
    first, last = (np.diff(places)[[0, -1]] if len(places) > 1 else np.ones(2)) / 2
    edges = np.concatenate([[places[0] - first], (places[1:] + places[:-1]) / 2, [places[-1] + last]])
    return np.exp(edges) if log else edges


@dataclass(frozen=True, eq=False)
class Drawing:
    """One plot. A limit of None follows the data; `quality` and `note` are short captions.

    `hint` is for the screen alone, and `parameters` for figures that leave it. `judged` is the symbol of
    what the points' levels grade. An axis with a quantity can be converted to real units.
    """

    title: str
    x_label: str
    y_label: str
    curves: tuple[Curve, ...] = ()
    bands: tuple[Band, ...] = ()
    marks: tuple[Mark, ...] = ()
    x_log: bool = False
    y_log: bool = False
    x_limits: tuple[float | None, float | None] = (None, None)
    y_limits: tuple[float | None, float | None] = (None, None)
    quality: str = ""
    note: str = ""
    verdict: Verdict | None = None
    image: Image | None = None
    windows: tuple[Window, ...] = ()
    hint: str = ""
    parameters: str = ""
    judged: str = ""
    x_quantity: Quantity | None = None
    y_quantity: Quantity | None = None

    @classmethod
    def of(cls, x: Quantity, y: Quantity, *curves: Curve, **fields: Any) -> Drawing:
        """`y` against `x`, with their labels and title."""
        shown = fields["image"].quantity or y if fields.get("image") else y
        fields = {"title": shown.title, "judged": shown.symbol} | fields
        return cls(x_label=x.label, y_label=y.label, curves=curves, x_quantity=x, y_quantity=y, **fields)

    @property
    def areas(self) -> tuple[Band, ...]:
        """The bands, and the curves' error bands, which have no label and are NaN where they break."""
        errors = (
            Band("", curve.x, curve.usable - curve.error, curve.usable + curve.error, curve.colour)
            for curve in self.curves
            if curve.error is not None and curve.style != "points"
        )
        return (*self.bands, *errors)

    @property
    def error_bars(self) -> list[tuple[Colour, np.ndarray, np.ndarray, np.ndarray]]:
        """Colour, x, lower and upper end, for the curves whose points are not joined."""
        return [
            (curve.colour, curve.x, curve.usable - curve.error, curve.usable + curve.error)
            for curve in self.curves
            if curve.error is not None and curve.style == "points"
        ]

    @property
    def level_labels(self) -> dict[Level, str]:
        """The legend's words for the hollow points and the crosses, if there are any."""
        found = {level for curve in self.curves for level in curve.levels}
        if self.image and self.image.levels is not None:
            found |= set(self.image.levels.flat)
        words: dict[Level, str] = {"doubtful": f"{self.judged} doubtful".strip(), "failed": "failed"}
        return {level: text for level, text in words.items() if level in found}
