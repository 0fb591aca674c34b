"""The map tab. A map is long work, so it states its cost and starts only on request."""

from __future__ import annotations

import numpy as np
import panel as pn

from amea import InputError
from amea.plots import units
from amea.plots.quantities import BIAS, DETUNING
from dashboards.canvas.plot import Plot
from dashboards.tabs.conductance_map import plots
from dashboards.tabs.conductance_map.grid import Cell, Grid
from dashboards.widgets import tab_options
from dashboards.widgets.markup import Markup, button, rich
from dashboards.widgets.status_bar import StatusBar, duration
from dashboards.widgets.view import View, grid
from dashboards.work.export import Export
from dashboards.work.session import Session

_OPTIONS = ("map_detuning_min", "map_detuning_max", "map_rows")


class MapView(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._batch = session.batch(self._draw)
        self._status = StatusBar(session, self._batch, self._draw, resume=self._start)
        self._toolbar = Markup(self._act)
        self._map = Plot(session, "map", on_click=self._clicked)
        self._cells = plots.Cells(session, self._map)
        self._cuts = [Plot(session, key) for key in ("map_bias_cut", "map_detuning_cut")]
        self._map.layout.styles = self._map.layout.styles | {"grid-row": "span 2"}
        cards = (plot.layout for plot in (self._map, *self._cuts))
        self.layout = pn.Column(
            self._status.layout,
            self._toolbar,
            grid(*cards, columns="minmax(0, 3fr) minmax(0, 2fr)", rows="1fr 1fr"),
            sizing_mode="stretch_both",
            margin=0,
            styles={"gap": "0.5rem"},
        )
        self._chosen: Grid | None = None  # what the controls describe; None while they are refused
        self._started: Grid | None = None  # what the plots show
        self._refusal = ""
        self._cut: Cell | None = None
        self._paused = False

    def refresh(self) -> None:
        try:
            self._chosen, self._refusal = self._read_controls(), ""
        except InputError as error:
            self._chosen, self._refusal = None, str(error)
        if self._chosen != self._started:
            self._batch.stop()
        elif self._paused:
            self._batch.resume()
        self._paused = False
        self._draw()

    def hide(self) -> None:
        self._paused = self._batch.busy
        self._batch.stop()

    def export(self) -> Export:
        shown = self._started
        if shown is None or shown != self._chosen:
            return Export()
        return Export(
            drawings=[self._map.drawing, *(plot.drawing for plot in self._cuts if plot.drawing.curves)],
            results=list(shown.solved(self._batch.results).values()),
            junction=shown.junction,
            method=shown.method,
            over={"bias": list(shown.biases), "detuning": list(shown.detunings)},
        )

    def _read_controls(self) -> Grid:
        setting = self.session.state.setting
        low, high, rows = (tab_options.value(self.session, name) for name in _OPTIONS)
        if not high - low >= 1e-6:
            raise InputError(f"the lowest detuning must be below the highest, got {low:g} and {high:g}")
        self.session.pool.check_sweep(rows * setting.bias_points)
        detunings = np.linspace(low, high, rows).round(10)
        junction = setting.junction.replace(bias=0, detuning=0)
        return Grid(junction, setting.method, tuple(setting.biases.tolist()), tuple(detunings.tolist()))

    def _act(self, action: str, value: str) -> None:
        with self.session.together():
            if action == "start":
                self._start()
            elif action == "move" and self._started and self._cut:
                i, j = self._cut
                self.session.change(bias=self._started.biases[i], detuning=self._started.detunings[j])
            elif action in _OPTIONS:
                tab_options.choose(self.session, action, value)

    def _start(self) -> None:
        if self._chosen:
            if self._chosen != self._started:
                self._started, self._cut = self._chosen, None
            self._batch.errors.clear()
            self._batch.request(self._chosen.plan(self._cut))
        self._draw()

    def _clicked(self, x: float, y: float) -> None:
        if self._started and self._started == self._chosen:
            unit = self.session.state.energy_unit
            bias, detuning = x / units.axis(BIAS, unit)[1], y / units.axis(DETUNING, unit)[1]
            self._cut = self._started.nearest(bias, detuning)
            if self._batch.busy:
                self._batch.request(self._started.plan(self._cut))
            self._draw()

    def _draw(self) -> None:
        shown = self._started or self._chosen
        current = self._started is not None and self._started == self._chosen
        if shown:
            unit, solved = self.session.state.energy_unit, shown.solved(self._batch.results)
            drawing = plots.overview(shown, solved, self._cut, unit)
            idle = "Solving…" if self._batch.busy else "Press Start to solve this map."
            self._map.draw(drawing, waiting="" if solved else idle)
            assert drawing.image
            self._cells.draw(drawing.image, solved)
            for axis, plot in enumerate(self._cuts):
                hint = "Not solved yet." if self._cut else "Click the map for a line cut."
                plot.draw(plots.line_cut(shown, solved, self._cut, axis, unit), waiting=hint)
        if self._started and not current:
            for plot in (self._map, *self._cuts):
                plot.outdate()
        sentence = "" if current and self._batch.results else self._cost()
        self._status.show({"dI/dV": self._map.drawing.verdict} if current else {}, sentence)
        self._show_toolbar(current)

    def _cost(self) -> str:
        if self._chosen is None:
            return f"No map can be made: {self._refusal}."
        workers = self.session.pool.settings.workers
        columns, rows = self._chosen.shape
        time = duration(self._chosen.estimate_seconds(workers))
        return (
            f"{columns} biases × {rows} detunings = {self._chosen.size} solves "
            f"({self._chosen.method.label}): about {time} on {workers} worker{'s' * (workers > 1)}, "
            "less what is stored."
        )

    def _show_toolbar(self, current: bool) -> None:
        action = ""
        if self._chosen and not current:
            action = button("Start", "start", "Solve the map, coarse to fine.", kind="primary")
        elif current and self._cut:
            action = button("Move the sliders here", "move", "Set the bias and the detuning to the cuts'.")
        hint = rich("Biases and quality follow the controls on the left.")
        self._toolbar.html = (
            '<div class="row wrap" style="gap: 0.3rem 0.7rem; min-height: 2rem">'
            + "".join(tab_options.control(self.session, name) for name in _OPTIONS)
            + f'<span class="grow muted">{hint}</span><span>{action}</span></div>'
        )
