"""Drawings as SVG, PDF or PNG, at the column widths and type sizes of a journal.

A figure stands by itself: it names its parameters and its method, and explains every sign that it uses.
"""

from __future__ import annotations

import io
import string
import textwrap
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from amea.plots import figure_text
from amea.plots.drawing import SYMBOL, Curve, Drawing, Image, cell_edges, on_white

PANEL_INCHES = (3.4, 2.9)
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 6.5,
    "axes.linewidth": 0.6,
    "axes.formatter.limits": (-5, 5),
    "axes.formatter.min_exponent": 3,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "mathtext.default": "regular",
    "text.usetex": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "amea",
}
_UNDATED: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
_CAPTION: dict[str, Any] = {"fontsize": 6.5, "color": "#444444"}
_ROUNDING = 1e-6
"""A curve that varies by less than this share, as n = 1 does at symmetry, is drawn flat."""
_WINDOW_PIXELS = 800  # the height that a laptop's screen has room for
_SIGNS: dict[str, dict[str, Any]] = {
    "doubtful": {"marker": "o", "mfc": "white", "ms": 3.2, "mew": 0.7, "linestyle": "none"},
    "failed": {"marker": "x", "ms": 4, "linestyle": "none"},
}
_style_lock = threading.Lock()  # Matplotlib's settings are global


def render(drawings: Sequence[Drawing], extension: str) -> bytes:
    """One figure with a lettered panel for each drawing, two abreast, above the parameters they share."""
    output = io.BytesIO()
    with _styled():
        figure = Figure(layout="constrained")
        _fill(figure, drawings)
        figure.savefig(output, format=extension, dpi=300, metadata=_UNDATED[extension])
    return output.getvalue()


def show(drawings: Sequence[Drawing]) -> None:
    """The same figure in a window, or in a notebook's cell. Without a screen nothing happens."""
    from matplotlib import pyplot  # A server must not load it: it looks for a screen.

    with _styled():
        warnings.filterwarnings("ignore", ".* is non-interactive")
        figure = pyplot.figure(layout="constrained")
        _fill(figure, drawings)
        figure.set_dpi(min(figure.get_dpi(), _WINDOW_PIXELS / figure.get_figheight()))
        figure.set_size_inches(*figure.get_size_inches())  # resizes the window
        pyplot.show()


@contextmanager
def _styled() -> Iterator[None]:
    with _style_lock, matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing|Data has no positive|Attempt.* to set")
        yield


def _fill(figure: Figure, drawings: Sequence[Drawing]) -> None:
    columns = min(len(drawings), 2)
    rows = -(-len(drawings) // columns)
    shared = figure_text.shared_parameters(drawings)
    remarks = [figure_text.remarks(drawing, shared) for drawing in drawings]
    figure.set_size_inches(columns * PANEL_INCHES[0], rows * PANEL_INCHES[1])
    legends = [0.0] * rows
    for index, drawing in enumerate(drawings):
        axes = figure.add_subplot(rows, columns, index + 1)
        legends[index // columns] = max(legends[index // columns], _draw(axes, drawing))
        letter = f"({string.ascii_lowercase[index % 26]}) " if len(drawings) > 1 else ""
        abreast = remarks[index - index % columns :][:columns]
        _draw_captions(axes, letter + drawing.title, remarks[index], max(map(len, abreast)))
    figure.set_figheight(figure.get_figheight() + sum(legends))
    if shared:
        figure.supxlabel(_typeset("\n".join(figure_text.wrapped(shared, ", ", columns))), **_CAPTION)


def _typeset(label: str) -> str:
    """Set the indices of known symbols; a user's dollar signs stay literal."""
    return SYMBOL.sub(r"\1$\2{\3}$", label.replace("$", r"\$"))


def _draw(axes: Axes, drawing: Drawing) -> float:
    """Returns the inches that a legend under the plot takes."""
    axes.set(xscale="log" if drawing.x_log else "linear", yscale="log" if drawing.y_log else "linear")
    axes.set(xlabel=_typeset(drawing.x_label), ylabel=_typeset(drawing.y_label))
    axes.margins(x=0.02)
    for axis, log in ((axes.xaxis, drawing.x_log), (axes.yaxis, drawing.y_log)):
        if not log:
            axis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10]))
    legend: dict[str, Artist] = {}
    if drawing.image:
        _draw_image(axes, drawing, drawing.image)
    failing = [curve for curve in drawing.curves if "failed" in curve.levels]
    for row, curve in enumerate(failing):  # a row of crosses each, on the bottom edge
        x = curve.x[curve.has("failed")]
        height, frame = np.full(len(x), 0.03 * (1 + row)), axes.get_xaxis_transform()
        axes.plot(x, height, color=on_white(curve.colour), transform=frame, **_SIGNS["failed"])
    for index, curve in enumerate(drawing.curves):
        line = _draw_curve(axes, curve, 2 + 1 / (1 + index))  # the first curve lies on top
        legend.setdefault(curve.label if curve.in_legend else "", line)
    for band in drawing.areas:
        area = axes.fill_between(
            band.x, band.lower, band.upper, color=on_white(band.colour), alpha=0.25, lw=0
        )
        legend.setdefault(band.label, area)
    for colour, x, lower, upper in drawing.error_bars:
        axes.vlines(x, lower, upper, color=on_white(colour), linewidth=0.7)
    legend |= _error_entry(drawing)
    for level, words in drawing.level_labels.items():
        legend[words] = Line2D([], [], color="#444444", **_SIGNS[level])
    axes.set_xlim(*drawing.x_limits)
    _fit_height(axes, drawing)
    for window in drawing.windows:
        legend[window.label] = axes.axvspan(
            window.low, window.high, color="#E69F00", alpha=0.15, lw=0, zorder=0
        )
    _draw_marks(axes, drawing)
    legend.pop("", None)
    labels = [_typeset(textwrap.fill(label, 30, max_lines=2)) for label in legend]
    if legend:  # under the plot, since no place inside is sure to be free of data
        below = offset_copy(axes.transAxes, axes.figure, y=-26, units="points")  # type: ignore[arg-type]
        place: dict[str, Any] = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "bbox_transform": below,
            "ncols": 2,
        }
        axes.legend(legend.values(), labels, frameon=False, columnspacing=1, **place)
    return 0.14 * -(-len(legend) // 2)


def _error_entry(drawing: Drawing) -> dict[str, Artist]:
    """The legend gives the largest error, since a band is often thinner than its line."""
    errors = {curve: curve.error[~curve.has("failed")] for curve in drawing.curves if curve.error is not None}
    if not errors:
        return {}
    largest = max(np.nanmax(values, initial=0) for values in errors.values())
    shade = on_white(next(iter(errors)).colour if len(errors) == 1 else "grey")
    return {f"estimated error, up to {largest:.2g}": Patch(color=shade, alpha=0.25, linewidth=0)}


def _fit_height(axes: Axes, drawing: Drawing) -> None:
    """The height follows what lies within the range of x."""
    left, right = axes.get_xlim()
    series = [(curve.x, curve.usable) for curve in drawing.curves]
    series += [(band.x, edge) for band in drawing.areas for edge in (band.lower, band.upper)]
    series += [(x, edge) for _, x, *edges in drawing.error_bars for edge in edges]
    seen = np.concatenate([[], *(y[(left <= x) & (x <= right) & np.isfinite(y)] for x, y in series)])
    if seen.size and np.ptp(seen) > 0 and not (drawing.y_log or drawing.image):
        if np.ptp(seen) < _ROUNDING * np.abs(seen).max():
            seen = np.array([0.95, 1.05]) * seen.mean()
        span = np.ptp([*seen, *(limit for limit in drawing.y_limits if limit is not None)])
        headroom = 0.13 if drawing.marks else 0.06  # for their labels
        axes.set_ylim(seen.min() - 0.06 * span, seen.max() + headroom * span)
    axes.set_ylim(*drawing.y_limits)


def _draw_image(axes: Axes, drawing: Drawing, image: Image) -> None:
    edges = cell_edges(image.x, drawing.x_log), cell_edges(image.y, drawing.y_log)
    mesh = axes.pcolormesh(*edges, image.values.T, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label=_typeset(image.label))
    axes.margins(0)
    axes.plot(*image.places("doubtful"), color="black", **_SIGNS["doubtful"])
    axes.plot(*image.places("failed"), color="black", **_SIGNS["failed"])


def _draw_curve(axes: Axes, curve: Curve, zorder: float) -> Artist:
    doubtful, colour = curve.has("doubtful"), on_white(curve.colour)
    (line,) = axes.plot(
        curve.x,
        curve.usable,
        color=colour,
        zorder=zorder,
        linewidth=0.55 * curve.width,
        linestyle="none" if curve.style == "points" else curve.dash,
        marker="" if curve.style == "line" else "o",
        markersize=2.6 if len(curve.x) <= 30 else 1.6,
    )
    axes.plot(curve.x[doubtful], curve.y[doubtful], color=colour, zorder=zorder, **_SIGNS["doubtful"])
    return line


def _draw_marks(axes: Axes, drawing: Drawing) -> None:
    """Labels stand along the top edge, and step down where they would run into each other."""
    left, right = axes.get_xlim()
    frame = axes.get_xaxis_transform()
    taken: list[float] = []  # how far each row of labels reaches, as a share of the width
    for mark in sorted(drawing.marks, key=lambda mark: mark.x):
        if not left <= mark.x <= right:
            continue
        colour = "#555555" if mark.colour == "grey" else on_white(mark.colour)
        axes.axvline(mark.x, color=colour, linewidth=0.6, linestyle="dotted", zorder=0)
        start = axes.transLimits.transform(axes.transScale.transform((mark.x, 1)))[0]
        row = next((row for row, end in enumerate(taken) if end < start), len(taken))
        taken[row : row + 1] = [start + 0.018 * (1 + len(mark.label))]
        place = (mark.x, 1), (2, -10 - 8 * row), frame, "offset points"
        axes.annotate(_typeset(mark.label), *place, color=colour, fontsize=6.5)


def _draw_captions(axes: Axes, title: str, remarks: list[str], room: int) -> None:
    axes.set_title(_typeset(title), loc="left", pad=6 + 8 * room)
    text = _typeset("\n".join(remarks))
    axes.annotate(text, (0, 1), (0, 3 + 8 * room), "axes fraction", "offset points", va="top", **_CAPTION)
