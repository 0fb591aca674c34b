"""The map tab. A map is long work, so it states its cost and starts only on request."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection

import numpy as np
import panel as pn

from amea import InputError, Result
from amea.curves.stages import for_curves
from amea.model.parameters import PARAMETERS
from amea.model.phrases import in_laboratory_units
from amea.plots import units
from amea.plots.drawing import Drawing
from amea.plots.quantities import (
    CONDUCTANCE,
    DETUNING,
    NUMBERS,
    OF_NOISE,
    SCALED_CONDUCTANCE,
    TEMPERATURE,
    THERMOPOWER,
    Quantity,
)
from dashboards.canvas.map_plot import MapPlot
from dashboards.canvas.plot import Plot
from dashboards.state.setting import Setting
from dashboards.tabs import wording
from dashboards.tabs.conductance_map import plots
from dashboards.tabs.conductance_map.grid import Cell, Grid, Survey
from dashboards.widgets import tab_options
from dashboards.widgets.markup import Markup, button, rich
from dashboards.widgets.status_bar import StatusBar, duration
from dashboards.widgets.view import View, grid
from dashboards.work.convergence import adaptive_verdict
from dashboards.work.cost import work_seconds
from dashboards.work.export import Export
from dashboards.work.refiner import Refiner, WishList
from dashboards.work.session import Session

_OPTIONS = ("map_detuning_min", "map_detuning_max", "map_rows")
_QUANTITIES = tab_options.titles("map_quantity") | {"conductance": "dI/dV"}
UPDATE_SECONDS = 1.5
_EVEN_TEMPERATURE = dataclasses.replace(TEMPERATURE, logarithmic=False)
_WARMEST = 10  # times T: the end of the thermopower's map


class MapView(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._refiner = Refiner(session, self._plan, self._draw)
        self._batch = self._refiner.batch
        self._batch.update_seconds = UPDATE_SECONDS
        self._status = StatusBar(session, self._batch, self._draw, resume=self._start, cost=self._seconds_for)
        self._toolbar = Markup(self._act)
        self._map = MapPlot(session, "map", on_click=self._clicked)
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
        self._survey: Survey | None = None  # the solving of that
        self._quantity = CONDUCTANCE  # that of the plots
        self._refusal = ""
        self._cut: Cell | None = None
        self._paused = False

    def refresh(self) -> None:
        try:
            self._chosen, self._refusal = self._read_controls(self.session.state.setting), ""
        except InputError as error:
            self._chosen, self._refusal = None, str(error)
        if self._chosen != self._started:
            self._batch.stop()
        elif self._paused:
            self._refiner.resume()
        self._paused = False
        self._draw()

    def hide(self) -> None:
        self._paused = self._batch.busy
        self._batch.stop()

    def export(self) -> Export:
        shown, setting = self._started, self.session.state.setting
        if shown is None or shown != self._chosen:
            return Export()
        return Export(
            drawings=[self._map.drawing, *(plot.drawing for plot in self._cuts if plot.drawing.curves)],
            results=list(self._solved.values()),
            junction=shown.junction,
            method=shown.method,
            over={shown.across.name: list(shown.columns), "detuning": list(shown.detunings)},
            bias_range=(setting.bias_min, setting.bias_max, setting.bias_points),
            cut=shown.place(self._cut) if self._cut else {},
        )

    @property
    def _solved(self) -> dict[Cell, Result]:
        return self._survey.solved if self._survey else {}

    def _plan(self) -> WishList:
        return self._survey.plan(self._refiner.find, self._cut) if self._survey else WishList()

    def _read_controls(self, setting: Setting) -> Grid:
        low, high, rows = (tab_options.value(self.session, name) for name in _OPTIONS)
        if not high - low >= 1e-6:
            raise InputError(f"the lowest detuning must be below the highest, got δε = {low:g} to {high:g}")
        self.session.pool.check_sweep(rows * setting.bias_points)
        detunings = np.linspace(low, high, rows).round(10)
        junction = setting.junction.replace(bias=0, detuning=0)
        method = for_curves(setting.method)
        if method.is_adaptive:
            method = method.replace(
                tolerance=round(tab_options.value(self.session, "map_tolerance") / 100, 10)
            )
        quantity = self._chosen_quantity()
        if reason := wording.why_lacking(quantity, setting):
            raise InputError(reason)
        method = method.replace(noise=quantity in OF_NOISE)
        if quantity == THERMOPOWER:
            at_rest = junction.replace(temperature_difference=0)
            return Grid(at_rest, method, _temperatures(setting), tuple(detunings.tolist()), _EVEN_TEMPERATURE)
        return Grid(junction, method, tuple(setting.biases.tolist()), tuple(detunings.tolist()))

    def _chosen_quantity(self) -> Quantity:
        quantity = NUMBERS[tab_options.value(self.session, "map_quantity")]
        is_scaled = tab_options.value(self.session, "conductance_unit") == "largest"
        return SCALED_CONDUCTANCE if is_scaled and quantity == CONDUCTANCE else quantity

    def _act(self, action: str, value: str) -> None:
        with self.session.together():
            if action == "start":
                self._start()
            elif action == "move" and self._started and self._cut:
                self.session.change(**self._started.place(self._cut))
            elif action in tab_options.TAB_OPTIONS:
                tab_options.choose(self.session, action, value)

    def _start(self) -> None:
        if self._chosen and self._chosen != self._started:
            self._started, self._survey, self._cut = self._chosen, Survey(self._chosen), None
            self._refiner.start()
        elif self._chosen:
            self._refiner.resume()
        self._draw()

    def _clicked(self, x: float, y: float) -> None:
        if self._started and self._started == self._chosen:
            unit = self.session.state.energy_unit
            column, detuning = (
                x / units.axis(self._started.across, unit)[1],
                y / units.axis(DETUNING, unit)[1],
            )
            self._cut = self._started.nearest(column, detuning)
            if self._batch.busy:
                self._refiner.revise()
            self._draw()

    def _draw(self) -> None:
        shown = self._started or self._chosen
        current = self._started is not None and self._started == self._chosen
        if current or not self._started:  # An outdated map may lack the chosen quantity.
            self._quantity = self._chosen_quantity()
        if shown:
            unit, solved, quantity = self.session.state.energy_unit, self._solved, self._quantity
            drawing = self._judged(plots.overview(shown, solved, self._cut, unit, quantity), solved.values())
            idle = "Solving…" if self._batch.busy else "Press Start to solve this map."
            self._map.draw(drawing, waiting="" if solved else idle)
            for axis, plot in enumerate(self._cuts):
                hint = "Not solved yet." if self._cut else "Click the map for a line cut."
                along = [
                    solved[cell] for cell in solved if self._cut and cell[1 - axis] == self._cut[1 - axis]
                ]
                cut = plots.line_cut(shown, solved, self._cut, axis, unit, quantity)
                plot.draw(self._judged(cut, along), waiting=hint)
        if self._started and not current:
            for plot in (self._map, *self._cuts):
                plot.outdate()
        verdict = self._map.drawing.verdict
        sentence = "" if current and self._solved else self._cost()
        is_sharpening = self._survey and self._survey.grid.method.is_adaptive and not self._survey.complete
        if shown and not sentence and is_sharpening:
            sentence = wording.sharpening(shown.method, self._batch.busy)
        self._status.show({self._quantity.symbol: verdict} if current else {}, sentence)
        self._show_toolbar(current)

    def _judged(self, drawing: Drawing, results: Collection[Result]) -> Drawing:
        if self._survey is None or not self._survey.grid.method.is_adaptive:
            return wording.finished(drawing)
        verdict = adaptive_verdict(
            results, self._survey.grid.method, self._survey.complete, self._quantity.subject
        )
        return dataclasses.replace(drawing, verdict=verdict)

    def _seconds_for(self, setting: Setting) -> float:
        chosen = self._read_controls(setting)
        return work_seconds(self.session, chosen.distinct, chosen.method)

    def _cost(self) -> str:
        if self._chosen is None:
            refusal = in_laboratory_units(self._refusal, self.session.state.energy_unit)
            return f"No map can be made: {refusal}."
        workers = self.session.pool.settings.workers
        columns, rows = self._chosen.shape
        solves, method = self._chosen.distinct, self._chosen.method
        time = duration(work_seconds(self.session, solves, method))
        count = (
            f"= {len(solves)} solves"
            if len(solves) == self._chosen.size
            else f"in {len(solves)} solves, by symmetry"
        )
        kind = "temperatures" if self._chosen.across == _EVEN_TEMPERATURE else "biases"
        return (
            f"{columns} {kind} × {rows} detunings {count} "
            f"({wording.label(method)}): about {time} on {workers} {'workers' if workers > 1 else 'worker'}, "
            "less what is stored."
        )

    def _show_toolbar(self, current: bool) -> None:
        action = ""
        if self._chosen and not current:
            action = button("Start", "start", "Solve the map, coarse to fine.", kind="primary")
        elif current and self._cut:
            action = button("Move the sliders here", "move", "Set the two sliders to where the cuts cross.")
        hint = "Biases and quality follow the controls on the left."
        if self._chosen_quantity() == THERMOPOWER:
            hint = f"At φ = ΔT = 0, from T to {_WARMEST} × T."
        options = (*_OPTIONS, "map_tolerance") if self.session.state.setting.method.is_adaptive else _OPTIONS
        self._toolbar.html = (
            '<div class="row wrap" style="gap: 0.3rem 0.7rem; min-height: 2rem">'
            + tab_options.control(self.session, "map_quantity", _QUANTITIES)
            + "".join(tab_options.control(self.session, name) for name in options)
            + f'<span class="hint muted" title="{hint}"><span>{rich(hint)}</span></span>'
            + f"<span>{action}</span></div>"
        )


def _temperatures(setting: Setting) -> tuple[float, ...]:
    """The thermopower exists at zero bias only, so its map runs over these instead."""
    if not (coldest := setting.junction.temperature):
        raise InputError("the thermopower's map starts at the slider's T, which must be above 0")
    steps = np.linspace(coldest, _WARMEST * coldest, setting.bias_points)
    return tuple(PARAMETERS["temperature"].check(float(f"{step:.6g}")) for step in steps)
