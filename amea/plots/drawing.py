"""A plot described as plain data. The dashboard draws it with Bokeh, and the figure files with Matplotlib."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from amea.trust import Level, Verdict

PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8C7A00", "#7550B8")
"""For a white ground. The first six are Okabe and Ito's colour-blind-safe set."""

Colour = int | Literal["ink", "grey"]
"""A place in the palette, which repeats, or the colour of text, or a neutral one."""

SYMBOL = re.compile(r"(?<![\w.])([ωμγNTUkΔΣGn])([_^])(b|L|R|K|B|H|ph|eff)(?!\w|\.\w)")
"""Finds ω_b, Δ^R and the like in a label, as (letter, _ or ^, index). All other text is literal."""


@dataclass(frozen=True, eq=False)
class Curve:
    """A line, its points, or both. `levels` grades each point; a failed one is left out of the line."""

    label: str
    x: np.ndarray
    y: np.ndarray
    colour: Colour = 0
    dash: Literal["solid", "dashed", "dotted"] = "solid"
    style: Literal["line", "points", "both"] = "line"
    levels: tuple[Level, ...] = ()
    width: float = 2.0
    in_legend: bool = True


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


@dataclass(frozen=True, eq=False)
class Image:
    """A colour map: `values[i, j]` belongs to `x[i]` and `y[j]`, and NaN is left blank."""

    label: str
    x: np.ndarray
    y: np.ndarray
    values: np.ndarray


@dataclass(frozen=True, eq=False)
class Drawing:
    """One plot. A limit of None follows the data; `quality` and `note` are short captions."""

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
