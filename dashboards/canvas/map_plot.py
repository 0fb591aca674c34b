"""A plot whose drawing has an image. HoloViews draws the cells, into the canvas that all plots share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from bokeh import models
from bokeh.models.annotations.legends import ColorBar
from scipy.ndimage import distance_transform_edt

from amea.plots.drawing import Drawing, Image, cell_edges
from dashboards.canvas.figure import plain_ticks, type_size
from dashboards.canvas.frame import Hold
from dashboards.canvas.plot import Plot
from dashboards.work.session import Session

_PALE = 0.5
_VALUES = ["value", "alpha", "x", "y", "text"]
_TOOLTIP = "<b>@text</b> at @x{%.4g}, @y{%.4g}"


def filled(values: np.ndarray) -> np.ndarray:
    """Each gap takes the value of the nearest solved point."""
    nearest = distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
    return values if np.isnan(values).all() else values[tuple(nearest)]


def cells(drawing: Drawing, image: Image) -> dict[str, np.ndarray]:
    """A row for each cell. One that is not solved yet is pale, and a failed one is blank."""
    levels = np.full(image.values.shape, "good") if image.levels is None else image.levels
    known, failed = np.isfinite(image.values), levels == "failed"
    text = np.where(known, np.char.mod("%.4g", image.values), np.where(failed, "failed", "no value"))
    across, up = cell_edges(image.x, drawing.x_log), cell_edges(image.y, drawing.y_log)
    i, j = np.indices(known.shape)
    columns = {
        "x0": across[i],
        "y0": up[j],
        "x1": across[i + 1],
        "y1": up[j + 1],
        "x": image.x[i],
        "y": image.y[j],
        "value": np.where(failed, np.nan, filled(image.values)),
        "alpha": np.where(known, 1, _PALE),
        "text": np.where(levels == "doubtful", np.char.add(text, " (doubtful)"), text),
    }
    return {name: column.ravel() for name, column in columns.items()}


def _layers(data: Drawing) -> Any:
    import holoviews as hv

    from amea.plots.elements import SIGNS

    image = data.image
    assert image
    known = image.values[np.isfinite(image.values)]
    low = known.min(initial=0)
    coloured = hv.Rectangles(cells(data, image), vdims=_VALUES).opts(
        color="value",
        alpha="alpha",
        line_color="value",
        line_alpha=hv.dim("alpha") // 1,
        cmap="viridis",
        clim=(low, max(known.max(), low + 1e-9) if known.size else 1),
        clipping_colors={"NaN": (0, 0, 0, 0)},
        colorbar=True,
        tools=["hover"],
        backend="bokeh",
    )
    signs = (hv.Points(image.places(level)).opts(backend="bokeh", **look) for level, look in SIGNS.items())
    return hv.Overlay([coloured, *signs])


class MapPlot(Plot):
    """One `DynamicMap` lives as long as the figure and only gets new data, so the zoom survives."""

    def __init__(
        self, session: Session, key: str, *, on_click: Callable[[float, float], None] | None = None
    ) -> None:
        self._painter: Any = None
        super().__init__(session, key, on_click=on_click)
        session.on_close(self._release)
        session.watch(self._style_bar, "dark", "presenting")

    def draw(self, drawing: Drawing, *, waiting: str = "", hold: Hold | None = None) -> None:
        if not (image := drawing.image):
            raise ValueError("a map needs an image")
        x, y = cell_edges(image.x, drawing.x_log), cell_edges(image.y, drawing.y_log)
        with self._session.together():
            super().draw(
                replace(drawing, x_limits=(x[0], x[-1]), y_limits=(y[0], y[-1])), waiting=waiting, hold=hold
            )
            if self._painter and self._painted is self.figure:
                self._pipe.send(drawing)
            else:
                self._attach(drawing)

    def _attach(self, drawing: Drawing) -> None:
        """HoloViews keeps a figure of its own up to date, and its renderers are shown in ours."""
        import holoviews as hv  # slow to import

        from amea.plots import elements

        self._release()
        self._pipe: Any = hv.streams.Pipe(drawing)
        self._painter = hv.renderer("bokeh").get_plot(hv.DynamicMap(_layers, streams=[self._pipe]))
        self._painted: Any = self.figure
        figure, (coloured, *signs) = self.figure, self._painter.state.renderers
        coloured.level = "image"
        for renderer, name in zip((coloured, *signs), ("cells", *elements.SIGNS), strict=True):
            renderer.name = renderer.data_source.name = name
        figure.renderers = [coloured, *figure.renderers, *signs]
        mapper = coloured.glyph.fill_color.transform
        self._bar = ColorBar(
            color_mapper=mapper,
            width=12,
            padding=4,
            background_fill_alpha=0,
            major_tick_in=0,
            formatter=plain_ticks(),
        )
        figure.add_layout(self._bar, "right")
        figure.grid.visible = False
        figure.tools = [tool for tool in figure.tools if not isinstance(tool, models.HoverTool)]
        formatters: Any = {"@x": "printf", "@y": "printf"}
        figure.add_tools(
            models.HoverTool(renderers=[coloured], tooltips=_TOOLTIP, formatters=formatters, limit=1)
        )
        self._style_bar()

    def _style_bar(self) -> None:
        if self._painter:
            size = f"{type_size(self._session.state.presenting)}px"
            self._bar.update(major_label_text_color=self._session.theme.ink, major_label_text_font_size=size)

    def _release(self) -> None:
        """A stream's subscribers would keep a closed page alive."""
        if self._painter:
            self._painter.cleanup()
            self._pipe.clear()
            self._painter = None
