"""The map and its line cuts as drawings, and the coloured cells that show a drawing's image in Bokeh."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping

import numpy as np
from bokeh import models
from bokeh.models.annotations.legends import ColorBar
from bokeh.palettes import Viridis256

from amea import Result
from amea.plots import captions, scalars, units
from amea.plots.drawing import Curve, Drawing, Image, cell_edges
from amea.plots.quantities import BIAS, CONDUCTANCE, DETUNING
from dashboards.canvas.plot import Plot
from dashboards.tabs.conductance_map.grid import Cell, Grid, filled
from dashboards.work.session import Session


def overview(
    grid: Grid, solved: Mapping[Cell, Result], cut: Cell | None, energy_unit: float | None
) -> Drawing:
    """The map, with a cross-hair at the `cut`."""
    failed = sum(CONDUCTANCE.level(result) == "failed" for result in solved.values())
    drawing = scalars.colour_map(
        CONDUCTANCE, (BIAS, DETUNING), grid.biases, grid.detunings, solved,
        title=CONDUCTANCE.label,
        note=f"✕ {failed} failed" if failed else "",
        hint="pale: not solved yet" * (0 < len(solved) < grid.size),
    )  # fmt: skip
    if cut:
        bias, detuning = np.full(2, grid.biases[cut[0]]), np.full(2, grid.detunings[cut[1]])
        cross = (
            Curve("line cuts", np.array(drawing.x_limits), detuning, 1, "dashed"),
            Curve("line cuts", bias, np.array(drawing.y_limits), 1, "dashed"),
        )
        drawing = dataclasses.replace(drawing, curves=cross)
    return units.convert(drawing, energy_unit)


def line_cut(
    grid: Grid, solved: Mapping[Cell, Result], cut: Cell | None, axis: int, energy_unit: float | None
) -> Drawing:
    """dI/dV through `cut`, along the bias (`axis` 0) or the detuning (1)."""
    (along, x), (across, y) = [(BIAS, grid.biases), (DETUNING, grid.detunings)][:: 1 - 2 * axis]
    cells = sorted(cell for cell in solved if cut and cell[1 - axis] == cut[1 - axis])
    results, curves, title = [solved[cell] for cell in cells], [], "Line cut"
    if cut and cells:
        shown, factor = across.in_real_units(energy_unit)
        value = captions.number(factor * y[cut[1 - axis]])
        place = f"{shown.symbol.split()[-1]} = {value} {shown.unit.name}".strip()
        places, title = [x[cell[axis]] for cell in cells], f"Cut at {place}"
        curves.append(scalars.curve(CONDUCTANCE, place, places, results, in_legend=False))
    limits = tuple(cell_edges(np.array(x))[[0, -1]].tolist())
    words = scalars.judgement(CONDUCTANCE, results)
    drawing = scalars.plot(CONDUCTANCE, along, curves, title=title, x_limits=limits, **words)
    return units.convert(drawing, energy_unit)


def _doubtful(solved: Mapping[Cell, Result]) -> list[Cell]:
    return [cell for cell, result in solved.items() if CONDUCTANCE.level(result) == "doubtful"]


class Cells:
    """An image under a plot's curves, with its colour bar. A cell without a value yet is pale."""

    def __init__(self, session: Session, plot: Plot) -> None:
        self._session = session
        names = ("x", "y", "width", "height", "value", "alpha", "text")
        self._cells = models.ColumnDataSource({name: [] for name in names}, name="cells")
        self._failed = models.ColumnDataSource({"x": [], "y": []}, name="failed")
        self._colours = models.LinearColorMapper(palette=Viridis256, low=0, high=1, nan_color=(0, 0, 0, 0))
        figure = plot.figure
        cells = figure.rect(
            "x", "y", "width", "height", source=self._cells, level="image", dilate=True, line_color=None,
            fill_color={"field": "value", "transform": self._colours}, fill_alpha="alpha",
        )  # fmt: skip
        self._crosses = figure.scatter("x", "y", source=self._failed, marker="x", size=9, line_width=2)
        self._bar = ColorBar(
            color_mapper=self._colours, width=12, padding=4, background_fill_alpha=0, major_tick_in=0
        )
        figure.add_layout(self._bar, "right")
        figure.grid.visible = False
        figure.tools = [tool for tool in figure.tools if not isinstance(tool, models.HoverTool)]
        figure.add_tools(
            models.HoverTool(renderers=[cells], tooltips="<b>@text</b> at @x{0.[000]}, @y{0.[000]}", limit=1)
        )
        session.watch(self._restyle, "dark", "presenting")
        self._restyle()

    def _restyle(self) -> None:
        ink = self._crosses.glyph.line_color = self._session.theme.ink
        size = "17px" if self._session.state.presenting else "12px"
        self._bar.update(major_label_text_color=ink, major_label_text_font_size=size)

    def draw(self, image: Image, solved: Mapping[Cell, Result]) -> None:
        failed = [cell for cell, result in solved.items() if not result.converged]
        known, values = np.isfinite(image.values), filled(image.values).copy()
        text = np.where(known, np.char.mod("%.4g", image.values), "unsolved").astype(object)
        for cell in _doubtful(solved):
            text[cell] += " (doubtful)"
        for cell in failed:
            values[cell], text[cell] = np.nan, "failed"
        x, y = np.meshgrid(image.x, image.y, indexing="ij")
        self._cells.data = {
            "x": x.ravel(),
            "y": y.ravel(),
            "width": np.full(x.size, image.x[1] - image.x[0]),
            "height": np.full(x.size, image.y[1] - image.y[0]),
            "value": values.ravel(),
            "alpha": np.where(known, 1, 0.5).ravel(),
            "text": text.ravel().tolist(),
        }
        self._failed.data = {"x": [x[cell] for cell in failed], "y": [y[cell] for cell in failed]}
        if known.any():
            low = min(0, image.values[known].min())
            self._colours.update(low=low, high=max(image.values[known].max(), low + 1e-9))
