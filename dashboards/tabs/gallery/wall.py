"""A grid for any list of drawings. Building a plot is slow and refilling it quick, so plots are reused."""

from __future__ import annotations

from collections.abc import Sequence

from amea.plots.drawing import Drawing
from dashboards.canvas.map_plot import MapPlot
from dashboards.canvas.plot import Plot
from dashboards.widgets.view import grid
from dashboards.work.session import Session

_HIDDEN = {"display": "none"}
_Kind = tuple[bool, bool, bool]
"""Logarithmic x, logarithmic y, and whether it is a map: what a plot cannot change without being rebuilt."""


class Wall:
    def __init__(self, session: Session) -> None:
        self.layout = grid(columns="1fr")
        self.drawings: Sequence[Drawing] = ()
        self._session = session
        self._plots: list[tuple[_Kind, Plot]] = []

    def show(self, drawings: Sequence[Drawing]) -> None:
        self.drawings, plots = drawings, self._plots_for(drawings)
        for plot, drawing in zip(plots, drawings, strict=True):
            plot.draw(drawing)
        for _, plot in self._plots:
            place = {"display": "block", "order": str(plots.index(plot))} if plot in plots else _HIDDEN
            plot.layout.styles = plot.layout.styles | place
        abreast = 3 if len(drawings) > 4 else 2 if len(drawings) > 1 else 1
        columns = {"grid-template-columns": f"repeat({abreast}, minmax(0, 1fr))"}
        self.layout.styles = self.layout.styles | columns
        self._attach()

    def reserve(self, drawings: Sequence[Drawing]) -> None:
        """Build, out of sight, the plots that drawings of these kinds will need."""
        known = len(self._plots)
        for plot, drawing in zip(self._plots_for(drawings), drawings, strict=True):
            if any(plot is new for _, new in self._plots[known:]):
                plot.draw(drawing)
                plot.layout.styles = plot.layout.styles | _HIDDEN
        self._attach()

    def _plots_for(self, drawings: Sequence[Drawing]) -> list[Plot]:
        chosen: list[Plot] = []
        for drawing in drawings:
            kind = (drawing.x_log, drawing.y_log, drawing.image is not None)
            plot = next((plot for its, plot in self._plots if its == kind and plot not in chosen), None)
            if plot is None:
                plot = (MapPlot if drawing.image else Plot)(self._session, f"gallery-{len(self._plots)}")
                self._plots.append((kind, plot))
            chosen.append(plot)
        return chosen

    def _attach(self) -> None:
        if new := [plot.layout for _, plot in self._plots[len(self.layout) :]]:
            self.layout.extend(new)
