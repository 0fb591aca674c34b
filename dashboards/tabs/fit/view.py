"""The measured data in their own units, with the file, the Fit button and the answer beside them."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

import panel as pn

from amea import InputError
from amea.io import measured as reader
from amea.measurement import drawings
from amea.measurement.recording import MeasuredMap
from amea.measurement.result import Fit
from amea.plots.drawing import Drawing
from dashboards.canvas.map_plot import MapPlot
from dashboards.canvas.plot import Plot
from dashboards.state.measured import Measured
from dashboards.tabs.fit import choices, summary
from dashboards.tabs.fit.sliders import move_sliders
from dashboards.widgets.markup import Markup
from dashboards.widgets.upload import Upload
from dashboards.widgets.view import View, grid
from dashboards.work.export import Export
from dashboards.work.fitting import Fitting
from dashboards.work.measuring import FILE_HELP, Rereading, on_other_file, open_spectrum
from dashboards.work.session import Session

_MAPS = ("measured_map", "fitted_map")
_CARD = {
    "background": "var(--card)",
    "border": "1px solid var(--line)",
    "border-radius": "0.5rem",
    "padding": "0.5rem 0.7rem",
    "overflow-y": "auto",
    "gap": "0.35rem",
}
_CARD_RULES = """:host { grid-row: span 2 !important; }
:host > * { flex: none !important; max-height: none !important; }"""


class FitView(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._fitting = session.shared(Fitting)
        self._fitting.on_update = self.refresh
        self._bar, self._start, self._answer, self._options = (Markup(self._act) for _ in range(4))
        self._upload = Upload(
            session,
            "fit",
            "Choose a file",
            self._accept,
            read=reader.analyse_upload,
            help=f"{FILE_HELP} Several at once make a series in temperature.",
            multiple=True,
        )
        on_other_file(session, self._upload.clear)
        self._batch, self._rereading = 0, Rereading(session, self._attempt)
        self._drawn: tuple[object, ...] = ()
        self._plots: list[Plot] = [Plot(session, "fit"), Plot(session, "residuals")]
        self._maps: dict[int, MapPlot] = {}
        card = pn.Column(
            self._upload,
            self._start,
            self._answer,
            self._options,
            sizing_mode="stretch_both",
            margin=0,
            styles=_CARD,
            stylesheets=[_CARD_RULES],
        )
        upper, lower = (plot.layout for plot in self._plots)
        self._grid = grid(upper, card, lower, columns="minmax(0, 1fr) 24rem", rows="3fr 2fr")
        self.layout = pn.Column(
            self._bar, self._grid, sizing_mode="stretch_both", margin=0, styles={"gap": "0.6rem"}
        )

    @property
    def _fit(self) -> Fit | None:
        run, measured = self._fitting.run, self.session.state.measured
        return run.best if run else measured and measured.fit

    def refresh(self) -> None:
        measured, run, fit = self.session.state.measured, self._fitting.run, self._fit
        is_outdated = not run and self._fitting.is_outdated
        self._bar.html, self._answer.html = (
            summary.bar(fit, run, measured, is_outdated),
            summary.answer(fit, is_outdated),
        )
        is_busy = run is not None or self._rereading.is_busy
        self._start.html = choices.start(measured, is_busy, self._fitting.problem) if measured else ""
        self._options.html = choices.options(measured) if measured else ""
        if (drawn := (measured, fit, run is None)) != self._drawn:  # progress alone redraws no map
            self._drawn = drawn
            self._draw(_drawings(measured, fit), "Fitting…" if run else "Nothing is fitted yet.")

    def _draw(self, shown: list[Drawing], waiting: str) -> None:
        is_map = shown[0].image is not None
        self._grid.styles = self._grid.styles | {"grid-template-rows": "1fr 1fr" if is_map else "3fr 2fr"}
        for row, (plot, drawing) in enumerate(zip(self._plots, shown, strict=True)):
            plot.layout.visible = drawing.image is None
            if row in self._maps:
                self._maps[row].layout.visible = not plot.layout.visible
            if drawing.image is None:
                plot.draw(drawing, waiting=waiting)
            elif row in self._maps:
                self._maps[row].draw(drawing)
            else:  # HoloViews loads with the first map, which must have its colour bar before it is shown
                self._maps[row] = MapPlot(self.session, _MAPS[row])
                self._maps[row].draw(drawing)
                self._grid.insert(self._grid.index(plot.layout), self._maps[row].layout)

    def export(self) -> Export:
        measured: Measured | None = self.session.state.measured
        if not (measured and measured.fit) or self._fitting.run:
            return Export()
        fit = measured.fit
        return Export(drawings=drawings.fit_drawings(fit), junction=fit.junction, fit=fit)

    def _accept(self, analysis: reader.Analysis) -> str:
        """The files that were chosen together make a series."""
        state = self.session.state
        if state.measured and self._batch == self._upload.batch:
            state.measured = state.measured.joined_by(analysis)
        else:
            open_spectrum(self.session, analysis)
            self._batch = self._upload.batch
        return ""

    def _act(self, key: str, text: str) -> None:
        self._attempt(lambda: self._take(key, text))

    def _attempt(self, action: Callable[[], None]) -> None:
        with self.session.together():
            self._fitting.problem = ""
            try:
                action()
            except InputError as error:
                self._fitting.problem = str(error)
            self.refresh()

    def _take(self, key: str, text: str) -> None:
        state = self.session.state
        measured: Measured | None = state.measured
        if key in ("measured", "save"):
            state.panel = "measured" if key == "measured" else "files"
        elif not measured:
            return
        elif key == "start":
            self._fitting.start()
        elif key == "bias_unit":
            if measured.analysis and text in reader.MILLIVOLTS:
                self._rereading.change(measured.analysis, key, text)
        elif key == "stop":
            self._fitting.stop()
        elif key == "move":
            if measured.fit:
                with self._fitting.following_the_fit():
                    move_sliders(self.session, measured, measured.fit)
        else:
            measured = state.measured = measured.replace(choices=measured.choices.changed(key, text))
            measured.choices.options(len(measured.recordings))  # so that a wrong entry is pointed out at once
            scaled = measured.with_bias_scale(measured.choices.bias_scale)
            state.measured = scaled.with_unit(state.known_unit, state.setting)


def _drawings(measured: Measured | None, fit: Fit | None) -> list[Drawing]:
    """The data with the fit over them, and the residuals; or the measured map and the computed one."""
    if not measured:
        return [Drawing("Measured spectrum", "", ""), Drawing("Residuals", "", "")]
    if fit:
        return drawings.fit_drawings(fit, measured.trace)
    recordings = [recording.scaled(measured.factor) for recording in measured.recordings]
    if isinstance(recordings[0].data, MeasuredMap):
        return [drawings.map_drawing(recordings[0].data), Drawing("Computed map", "", "")]
    if measured.others:
        return [drawings.series_drawing(recordings), Drawing("Residuals", "", "")]
    low, high = -math.inf, math.inf
    with suppress(InputError):
        low, high = measured.choices.bias_range
    return [drawings.measured_drawing(measured.trace, low, high), Drawing("Residuals", "", "")]
