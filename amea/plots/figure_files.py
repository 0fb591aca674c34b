"""Drawings as SVG, PDF or PNG, at the column widths and type sizes of a journal."""

from __future__ import annotations

import io
import string
import textwrap
import threading
import warnings
from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from amea.plots.drawing import PALETTE, SYMBOL, Colour, Curve, Drawing

PANEL_INCHES = (3.4, 2.9)
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 6.5,
    "axes.linewidth": 0.6,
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
_style_lock = threading.Lock()  # Matplotlib's settings are global


def render(drawings: Sequence[Drawing], extension: str) -> bytes:
    """One figure with a lettered panel for each drawing, two abreast."""
    columns = min(len(drawings), 2)
    rows = -(-len(drawings) // columns)
    output = io.BytesIO()
    with _style_lock, matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(columns * PANEL_INCHES[0], rows * PANEL_INCHES[1]), layout="constrained")
        for index, drawing in enumerate(drawings):
            letter = f"({string.ascii_lowercase[index % 26]}) " if len(drawings) > 1 else ""
            _draw(figure.add_subplot(rows, columns, index + 1), drawing, letter)
        figure.savefig(output, format=extension, dpi=300, metadata=_UNDATED[extension])
    return output.getvalue()


def _typeset(label: str) -> str:
    """Set the indices of known symbols; a user's dollar signs stay literal."""
    return SYMBOL.sub(r"\1$\2{\3}$", label.replace("$", r"\$"))


def _colour(colour: Colour) -> str:
    if isinstance(colour, str):
        return {"ink": "black", "grey": "#808080"}[colour]
    return PALETTE[colour % len(PALETTE)]


def _draw(axes: Axes, drawing: Drawing, letter: str) -> None:
    axes.set(xscale="log" if drawing.x_log else "linear", yscale="log" if drawing.y_log else "linear")
    axes.set(xlabel=_typeset(drawing.x_label), ylabel=_typeset(drawing.y_label))
    axes.margins(x=0.02)
    legend: list[tuple[Artist, str]] = []
    if image := drawing.image:
        mesh = axes.pcolormesh(image.x, image.y, image.values.T, shading="nearest", rasterized=True)
        axes.figure.colorbar(mesh, ax=axes, label=_typeset(image.label))
    for index, curve in enumerate(drawing.curves):
        line = _draw_curve(axes, curve, 2 + 1 / (1 + index))  # the first curve lies on top
        if curve.in_legend and curve.label:
            legend.append((line, curve.label))
    for band in drawing.bands:
        area = axes.fill_between(band.x, band.lower, band.upper, color=_colour(band.colour), alpha=0.2, lw=0)
        if band.label:
            legend.append((area, band.label))
    axes.set_xlim(*drawing.x_limits)
    axes.set_ylim(*drawing.y_limits)
    _draw_marks(axes, drawing)
    if legend:
        labels = [_typeset(textwrap.fill(label, 40, max_lines=2)) for _, label in legend]
        axes.legend(
            [artist for artist, _ in legend], labels, framealpha=0.7, edgecolor="none", handlelength=2.2
        )
    _draw_captions(axes, drawing, letter)


def _draw_curve(axes: Axes, curve: Curve, zorder: float) -> Artist:
    """Doubtful points are hollow; a failed one is a cross on the bottom edge."""
    levels = np.array(curve.levels or ["good"] * len(curve.x), dtype=str)
    failed, doubtful, colour = levels == "failed", levels == "doubtful", _colour(curve.colour)
    (line,) = axes.plot(
        curve.x,
        np.where(failed, np.nan, curve.y),
        color=colour,
        zorder=zorder,
        linewidth=0.55 * curve.width,
        linestyle="none" if curve.style == "points" else curve.dash,
        marker="" if curve.style == "line" else "o",
        markersize=2.6,
    )
    axes.plot(
        curve.x[doubtful], curve.y[doubtful], "o", color=colour, mfc="white", ms=3.2, mew=0.7, zorder=zorder
    )
    if failed.any():
        edge = np.full(failed.sum(), 0.03)
        axes.plot(curve.x[failed], edge, "x", color=colour, ms=4, transform=axes.get_xaxis_transform())
    return line


def _draw_marks(axes: Axes, drawing: Drawing) -> None:
    left, right = axes.get_xlim()
    for mark in drawing.marks:
        if left <= mark.x <= right:
            axes.axvline(mark.x, color="#808080", linewidth=0.5, linestyle="dotted", zorder=0)
            axes.annotate(
                _typeset(mark.label), (mark.x, 0), (2, 5), axes.get_xaxis_transform(), "offset points",
                color="#555555", fontsize=6.5,
            )  # fmt: skip


def _draw_captions(axes: Axes, drawing: Drawing, letter: str) -> None:
    """The title, and under it the quality and any doubt, so that neither is lost with the page."""
    doubt = drawing.verdict.text if drawing.verdict and drawing.verdict.level != "good" else ""
    caption = "; ".join(part for part in (drawing.quality, drawing.note, doubt) if part)
    lines = textwrap.wrap(caption, 70, max_lines=3)
    axes.set_title(_typeset(letter + drawing.title), loc="left", pad=5 + 7 * len(lines))
    axes.annotate(
        _typeset("\n".join(lines)), (0, 1), (0, 3), "axes fraction", "offset points",
        va="bottom", fontsize=5.5, color="#555555",
    )  # fmt: skip
