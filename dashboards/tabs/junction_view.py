"""What the overview and the transport tab share: both draw the solves of the sliders' junction."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from functools import partial

import panel as pn
from panel.viewable import Viewable

from amea.plots import units
from amea.plots.drawing import Drawing
from amea.plots.quantities import BIAS
from dashboards.canvas.plot import Plot
from dashboards.tabs import wording
from dashboards.widgets.status_bar import StatusBar
from dashboards.widgets.view import View, grid
from dashboards.work.export import Export
from dashboards.work.session import Session
from dashboards.work.solutions import Check, SettingTrace, Solutions


class JunctionView(View):
    """`PLOTS` has each plot's key and its name in verdicts, which is the symbol on its axis if left empty.

    `AGAINST_BIAS` are those drawn from the sweep.
    """

    PLOTS: tuple[tuple[str, str], ...]
    AGAINST_BIAS: tuple[str, ...]

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.solutions = session.shared(Solutions)
        self.status = StatusBar(
            session, self.solutions.batch, self.draw, resume=self.solutions.resume, offers_check=True
        )
        self.plots = {
            key: Plot(session, key, on_click=partial(self.pick, key) if key in self.AGAINST_BIAS else None)
            for key, _ in self.PLOTS
        }
        self.layout = pn.Column(
            self.status.layout,
            grid(*self.cells(), columns="repeat(3, minmax(0, 1fr))", rows="1.15fr 1fr"),
            sizing_mode="stretch_both",
            margin=0,
            styles={"gap": "0.6rem"},
        )

    def cells(self) -> Sequence[Viewable]:
        return [plot.layout for plot in self.plots.values()]

    def drawings(self, traces: list[SettingTrace], checks: list[Check]) -> dict[str, Drawing]:
        raise NotImplementedError

    def has_news(self, key: str, present: SettingTrace) -> bool:
        """Whether anything of the present setting can be drawn on this plot yet."""
        return bool(present.sweep) if key in self.AGAINST_BIAS else present.point is not None

    def why_empty(self, key: str) -> str:
        """What stands on a plot that the present method cannot fill."""
        return ""

    def shown_traces(self) -> list[SettingTrace]:
        """All that the plots hold, the present setting's first."""
        return self.solutions.traces

    def refresh(self) -> None:
        self.solutions.follow(self.draw)

    def hide(self) -> None:
        self.solutions.leave(self.draw)

    def draw(self) -> None:
        traces, batch = self.solutions.traces, self.solutions.batch
        present, working = traces[0], batch.busy or self.solutions.previewing
        drawings = self._in_units(traces)
        for key, plot in self.plots.items():
            drawing = drawings[key]
            if reason := self.why_empty(key):
                plot.draw(drawing, waiting=reason)
            elif not self.has_news(key, present) and plot.drawing.quality:
                plot.outdate()
            elif drawing.verdict and drawing.verdict.level == "failed":
                plot.draw(drawing, waiting="The solve failed, so there is no curve.")
            else:
                plot.draw(drawing, waiting="Solving…" if working else "Not solved.")
        names = {key: name or drawings[key].judged for key, name in self.PLOTS}
        verdicts = {name: drawings[key].verdict for key, name in names.items() if self.has_news(key, present)}
        warned = any(verdict and verdict.findings for verdict in verdicts.values())
        sentence = _sentence(self.shown_traces(), working, warned)
        is_judged = present.final or present.entry.setting.method.is_adaptive  # or the doubts are a preview's
        self.status.show(verdicts if is_judged else {}, sentence, previewing=self.solutions.previewing)

    def export(self) -> Export:
        """An outdated plot is left out: its curves belong to another setting."""
        traces = self.solutions.traces

        def describe(trace: SettingTrace, **extra: object) -> Export:
            setting = trace.entry.setting
            return Export(
                results=trace.sweep,
                junction=setting.junction,
                method=setting.method,
                over={"bias": _biases(trace)},
                bias_range=(setting.bias_min, setting.bias_max, setting.bias_points),
                point=trace.point,
                **extra,  # type: ignore[arg-type]
            )

        return describe(
            traces[0],
            drawings=[
                plot.drawing for plot in self.plots.values() if plot.drawing.curves and not plot.outdated
            ],
            others={trace.entry.label: describe(trace) for trace in traces[1:]},
        )

    def _in_units(self, traces: list[SettingTrace]) -> dict[str, Drawing]:
        unit = self.session.state.energy_unit
        drawings, present = self.drawings(traces, self.solutions.checks), traces[0]
        for key, drawing in drawings.items():
            if present.sweep if key in self.AGAINST_BIAS else present.final:
                drawings[key] = wording.finished(drawing)
            elif key not in self.AGAINST_BIAS and present.is_sharpening(sweep=False):
                drawings[key] = dataclasses.replace(drawing, verdict=None)
        return {key: units.convert(drawing, unit) for key, drawing in drawings.items()}

    def pick(self, key: str, x: float, _y: float) -> None:
        """Move a slider to the point that was clicked on this plot."""
        state = self.session.state
        bias = x / units.axis(BIAS, state.energy_unit)[1]
        nearest = min(_biases(self.solutions.traces[0]), key=lambda point: abs(point - bias))
        self.session.change(bias=nearest)


def _biases(trace: SettingTrace) -> list[float]:
    """Those that the controls ask for, and those that the curve has gained."""
    return sorted({*trace.entry.setting.biases.tolist(), *(result.junction.bias for result in trace.sweep)})


def _sentence(traces: Sequence[SettingTrace], working: bool, warned: bool) -> str:
    """What the plots show while they are not final. Beside a warning there is room for a few words only."""
    present, method = traces[0], traces[0].entry.setting.method
    is_sharpening = method.is_adaptive and (warned or (present.point and present.point.method.is_adaptive))
    if not present.final and not is_sharpening:
        shown = "The plots show a rough preview" if present.point else "The plots are not up to date"
        return f"{shown}; solving with {wording.label(method)}." if working else f"{shown}."
    for trace in traces:
        if trace.is_sharpening(sweep=True) or trace.is_sharpening(sweep=False):
            return wording.sharpening(trace.entry.setting.method, working)
    return ""
