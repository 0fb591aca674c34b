"""What the overview and the transport tab share: both draw the solves of the sliders' junction."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from functools import partial

import panel as pn
from panel.viewable import Viewable

from amea.plots import units
from amea.plots.drawing import Drawing
from amea.plots.quantities import BIAS, DISTRIBUTION, HEATING, SPECTRUM
from dashboards.canvas.frame import Hold
from dashboards.canvas.plot import Plot
from dashboards.canvas.sketched import SKETCH, oversteps, without_sketches
from dashboards.state.setting import Setting, describe
from dashboards.tabs import frequency_plots, wording
from dashboards.widgets.status_bar import StatusBar
from dashboards.widgets.view import View, grid
from dashboards.work.export import Export
from dashboards.work.session import Session
from dashboards.work.sketches import Axis
from dashboards.work.solutions import Check, SettingTrace, Shown, Solutions

_CEILINGS = {"conductance": 1.0, "magnetisation": 1.0, "phonons": 1.0, "self_energy": 0.0, "retarded": 0.0}
_SKETCH_BOUNDS = {HEATING: (0, math.inf), DISTRIBUTION: (0, 1)}
"""A sketch may have dI/dV right and these far off. Beyond its bounds it is not drawn."""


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
        self._sources: dict[str, object] = {}
        self._was_held = False
        self.layout = pn.Column(
            self.status.layout,
            grid(*self.cells(), columns="repeat(3, minmax(0, 1fr))", rows="1.15fr 1fr"),
            sizing_mode="stretch_both",
            margin=0,
            styles={"gap": "0.6rem"},
        )

    def cells(self) -> Sequence[Viewable]:
        return [plot.layout for plot in self.plots.values()]

    def drawing(self, key: str, traces: list[SettingTrace], checks: list[Check]) -> Drawing:
        raise NotImplementedError

    def axis(self, key: str) -> Axis:
        return "bias" if key in self.AGAINST_BIAS else "frequency"

    def why_empty(self, key: str) -> str:
        """What stands on a plot that the present method cannot fill."""
        return ""

    def is_sketched(self, key: str) -> bool:
        """Whether a sketch holds the plot's quantity."""
        return True

    def refresh(self) -> None:
        self.solutions.follow(self.draw)

    def hide(self) -> None:
        self.solutions.leave(self.draw)

    def drag(self, hand: Setting | None) -> None:
        self.solutions.drag(hand)
        if self._was_held and not self.session.is_slider_held:
            self.draw()  # The axes may fit the curves again.

    def draw(self) -> None:
        solutions, self._was_held = self.solutions, self.session.is_slider_held
        shown = {axis: solutions.shown(axis) for axis in set(map(self.axis, self.plots))}
        checks, working = solutions.checks, solutions.batch.busy or solutions.hand is not None
        verdicts = {}
        for key, name in self.PLOTS:
            drawing = self._draw_plot(key, shown[self.axis(key)], checks, working)
            if drawing:
                verdicts[name or drawing.judged] = drawing.verdict
        if solutions.hand and any(each.is_moving for each in shown.values()):
            is_outdated = any(plot.outdated and plot.in_sight for plot in self.plots.values())
            self.status.show({}, wording.dragging(is_outdated), sketching=True)
        else:
            self.status.show(verdicts, _sentence(list(shown.values()), working))

    def _draw_plot(self, key: str, shown: Shown, checks: list[Check], working: bool) -> Drawing | None:
        """Returns the drawing, if it holds results of the present setting."""
        if not self.is_sketched(key):
            shown = shown._replace(traces=[dataclasses.replace(each, sketch=None) for each in shown.traces])
        plot, present, axis = self.plots[key], shown.traces[0], self.axis(key)
        has_results = bool(present.point and not present.is_sketch if axis == "frequency" else present.sweep)
        has_sketch, reason = _has_sketch(present), self.why_empty(key)
        if (shown.is_outdated or not (has_results or has_sketch)) and plot.drawing.quality and not reason:
            plot.outdate()
            return None
        # Each frame of a drag brings one axis's sketch, and leaves the other plots as they are.
        position = self._position(present.entry.setting) if shown.is_moving else ""
        source = (present.sketch or present.point, position) if shown.is_moving else None
        if has_sketch and source and source == self._sources.get(key) and not plot.outdated:
            return None
        self._sources[key] = source
        drawing = self.drawing(key, shown.traces, [] if shown.is_moving else checks)
        if present.is_sketch:
            drawing = frequency_plots.as_sketch(drawing, present)
        elif axis == "frequency" and present.is_sharpening(sweep=False):
            drawing = dataclasses.replace(drawing, verdict=None)
        if drawing.y_quantity in _SKETCH_BOUNDS and oversteps(drawing, *_SKETCH_BOUNDS[drawing.y_quantity]):
            if not has_results and plot.drawing.quality:
                plot.outdate()
                return None
            drawing = without_sketches(drawing)
        if shown.is_moving:
            drawing = dataclasses.replace(drawing, hint=position)
        drawing = units.convert(wording.finished(drawing), self.session.state.energy_unit)
        has_failed = drawing.verdict and drawing.verdict.level == "failed"
        waiting = (
            "The solve failed, so there is no curve."
            if has_failed
            else "Solving…"
            if working
            else "Not solved."
        )
        hold = Hold(shown.is_moving or self.session.is_slider_held, self._ceiling(key, present.entry.setting))
        plot.draw(drawing, waiting=reason or waiting, hold=hold)
        return drawing if has_results else None

    def _position(self, sketched: Setting) -> str:
        """Where the slider was, since a sketch is a little behind the hand."""
        state = self.session.state
        chosen, held = state.setting.values, (self.solutions.hand or state.setting).values
        return ", ".join(
            describe(name, value, state.energy_unit)
            for name, value in sketched.values.items()
            if not value == chosen[name] == held[name]
        )

    def _ceiling(self, key: str, setting: Setting) -> float:
        """A ≤ 1/πΓ, which is its unitary limit."""
        if key == "spectrum":
            _, factor = units.axis(SPECTRUM, self.session.state.energy_unit)
            return factor / (math.pi * setting.junction.gamma)
        return _CEILINGS.get(key, math.inf)

    def export(self) -> Export:
        """Sketches are left out, and so is an outdated plot: its curves belong to another setting."""
        traces = self.solutions.traces
        drawings = [without_sketches(plot.drawing) for plot in self.plots.values() if not plot.outdated]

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
            drawings=[drawing for drawing in drawings if drawing.curves and drawing.quality != SKETCH],
            others={trace.entry.label: describe(trace) for trace in traces[1:]},
        )

    def pick(self, key: str, x: float, _y: float) -> None:
        """Move a slider to the point that was clicked on this plot."""
        state = self.session.state
        bias = x / units.axis(BIAS, state.energy_unit)[1]
        nearest = min(_biases(self.solutions.traces[0]), key=lambda point: abs(point - bias))
        self.session.change(bias=nearest)


def _biases(trace: SettingTrace) -> list[float]:
    """Those that the controls ask for, and those that the curve has gained."""
    return sorted({*trace.entry.setting.biases.tolist(), *(result.junction.bias for result in trace.sweep)})


def _has_sketch(trace: SettingTrace) -> bool:
    return trace.is_sketch or trace.sketch is not None


def _sentence(shown: Sequence[Shown], working: bool) -> str:
    """What the plots show while they are not final."""
    traces = [trace for each in shown for trace in each.traces]
    method = traces[0].entry.setting.method
    if any(map(_has_sketch, traces)):
        return wording.sketched(method, working)
    has_nothing = not any(each.traces[0].point or each.traces[0].sweep for each in shown)
    if has_nothing or not (method.is_adaptive or all(each.traces[0].final for each in shown)):
        return wording.behind(method, working)
    for trace in traces:
        if trace.is_sharpening(sweep=True) or trace.is_sharpening(sweep=False):
            return wording.sharpening(trace.entry.setting.method, working)
    return ""
