"""Plots as plain data, which the dashboard draws and `amea.io.figures` exports.

Labels are Unicode text, in which `_b` is a subscript and `^R` a superscript.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

Style = Literal["solid", "dashed", "dotted", "points", "joined"]

# Okabe and Ito's colour-blind-safe set, without its yellow, and one indigo from Paul Tol.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288")


@dataclass(frozen=True, eq=False)
class Series:
    """One curve. "joined" is points with a line between them.

    `colour` counts through the palette, and None is the text colour, for references. `doubtful` marks
    the points to draw differently. `band` is a lower and an upper edge to shade.
    """

    label: str
    x: np.ndarray
    y: np.ndarray
    style: Style = "solid"
    colour: int | None = 0
    doubtful: np.ndarray | None = None
    band: tuple[np.ndarray, np.ndarray] | None = None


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
    doubtful: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Plot:
    """One pair of axes. `note` says which quality the curves have."""

    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...] = ()
    marks: tuple[Mark, ...] = ()
    note: str = ""
    log_x: bool = False
    log_y: bool = False
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    image: Image | None = None
