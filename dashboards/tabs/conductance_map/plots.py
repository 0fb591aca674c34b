"""The map and its line cuts as drawings, and the coloured cells that show a drawing's image in Bokeh."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping

import numpy as np
from bokeh import models
from bokeh.models.annotations.legends import ColorBar
from bokeh.palettes import Viridis256

from amea import Result, trust
from amea.plots import units
from amea.plots.drawing import Curve, Drawing, Image
from dashboards.canvas.plot import Plot
from dashboards.tabs.bias_plots import BIAS
from dashboards.tabs.conductance_map.grid import Cell, Grid, filled
from dashboards.work.session import Session

DETUNING = "detuning δε"
_CONDUCTANCE = "dI/dV (2e²/h)"


def _edges(values: tuple[float, ...]) -> tuple[float, float]:
    half = (values[1] - values[0]) / 2
    return values[0] - half, values[-1] + half


def _doubtful(solved: Mapping[Cell, Result]) -> list[Cell]:
    return [cell for cell, result in solved.items() if trust.verdict([result]).level == "doubtful"]


def overview(
    grid: Grid, solved: Mapping[Cell, Result], cut: Cell | None, energy_unit: float | None
) -> Drawing:
    """The map, with a ring on each doubtful point and a cross-hair at the `cut`."""
    biases, detunings = np.array(grid.biases), np.array(grid.detunings)
    x_limits, y_limits = _edges(grid.biases), _edges(grid.detunings)
    curves = []
    if doubtful := _doubtful(solved):
        i, j = np.transpose(doubtful)
        levels: tuple[trust.Level, ...] = tuple("doubtful" for _ in doubtful)
        curves.append(
            Curve("doubtful", biases[i], detunings[j], "ink", style="points", levels=levels, in_legend=False)
        )
    if cut:
        curves.append(Curve("line cuts", np.array(x_limits), np.full(2, detunings[cut[1]]), 1, "dashed"))
        curves.append(
            Curve("cut", np.full(2, biases[cut[0]]), np.array(y_limits), 1, "dashed", in_legend=False)
        )
    failed = sum(not result.converged for result in solved.values())
    drawing = Drawing(
        _CONDUCTANCE,
        BIAS,
        DETUNING,
        tuple(curves),
        x_limits=x_limits,
        y_limits=y_limits,
        quality=grid.method.label if solved else "",
        note=f"✕ {failed} failed" if failed else "pale: not solved yet" * (0 < len(solved) < grid.size),
        verdict=trust.verdict(solved.values()) if solved else None,
    )
    x, y = (units.axis(label, energy_unit)[1] for label in (BIAS, DETUNING))
    image = Image(_CONDUCTANCE, x * biases, y * detunings, grid.conductance(solved))
    return dataclasses.replace(units.convert(drawing, energy_unit), image=image)


def line_cut(
    grid: Grid, solved: Mapping[Cell, Result], cut: Cell | None, axis: int, energy_unit: float | None
) -> Drawing:
    """dI/dV through `cut`, along the bias (`axis` 0) or the detuning (1)."""
    along, other = (grid.biases, grid.detunings) if axis == 0 else (grid.detunings, grid.biases)
    drawing = Drawing("Line cut", (BIAS, DETUNING)[axis], _CONDUCTANCE, x_limits=_edges(along))
    cells = sorted(cell for cell in solved if cut and cell[1 - axis] == cut[1 - axis])
    if cut and cells:
        results = [solved[cell] for cell in cells]
        factor = units.axis(BIAS, energy_unit)[1]
        symbol, unit = (("δε", " meV"), ("V", " mV"))[axis] if energy_unit else (("δε", "φ")[axis], "")
        place = f"{symbol} = {factor * other[cut[1 - axis]]:.4g}{unit}".replace("-", "−")
        curve = Curve(
            place,
            np.array([along[cell[axis]] for cell in cells]),
            np.array([result.conductance for result in results]),
            style="both",
            levels=tuple(trust.verdict([result]).level for result in results),
            in_legend=False,
        )
        drawing = dataclasses.replace(
            drawing,
            title=f"Cut at {place}",
            curves=(curve,),
            y_limits=(0 if curve.y.min() >= 0 else None, None),
            quality=grid.method.label,
            verdict=trust.verdict(results),
        )
    return units.convert(drawing, energy_unit)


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
