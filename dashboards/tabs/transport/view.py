"""The transport tab."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from panel.viewable import Viewable

from amea.plots import units
from amea.plots.drawing import Drawing
from amea.plots.quantities import DETUNING, NUMBERS, OF_HEAT, THERMOPOWER, Quantity
from dashboards.tabs import bias_plots, frequency_plots, wording
from dashboards.tabs.junction_view import JunctionView
from dashboards.tabs.transport import thermopower
from dashboards.tabs.transport.sketch import Sketch
from dashboards.widgets import tab_options
from dashboards.work.export import Export
from dashboards.work.setting_work import detunings
from dashboards.work.solutions import Check, SettingTrace

_CHOICE = "transport_quantity"


class Transport(JunctionView):
    PLOTS = (
        ("current", "I"),
        ("curvature", "d²I/dV²"),
        ("heating", ""),  # or the quantity that the user chooses
        ("distribution", "f"),
        ("phonons", "P(n)"),
        ("magnetisation", "magnetisation"),
    )
    AGAINST_BIAS = ("current", "curvature", "heating", "magnetisation")

    def cells(self) -> Sequence[Viewable]:
        self.sketch = Sketch()
        self.plots["heating"].layout.on_choice = partial(tab_options.choose, self.session, _CHOICE)
        return [*super().cells(), self.sketch.layout]

    def drawings(self, traces: list[SettingTrace], checks: list[Check]) -> dict[str, Drawing]:
        return {
            "magnetisation": bias_plots.magnetisation(traces) if _in_field(traces) else Drawing("", "", ""),
            "current": bias_plots.current(traces, checks),
            "curvature": bias_plots.curvature(traces),
            "heating": self._chosen_drawing(traces),
            "distribution": frequency_plots.distribution(traces),
            "phonons": frequency_plots.phonon_distribution(traces),
        }

    def has_news(self, key: str, present: SettingTrace) -> bool:
        if self._runs_over_detuning(key):
            present = self.solutions.traces_over_detuning[0]
        return super().has_news(key, present)

    def why_empty(self, key: str) -> str:
        if key == "heating" and self._chosen in OF_HEAT and not self.session.state.setting.method.is_polaron:
            return f"No curve: {wording.needs_adaptive(self._chosen)}."
        return ""

    def shown_traces(self) -> list[SettingTrace]:
        further = self.solutions.traces_over_detuning if self._chosen == THERMOPOWER else []
        return [*super().shown_traces(), *further]

    def pick(self, key: str, x: float, _y: float) -> None:
        if not self._runs_over_detuning(key):
            super().pick(key, x, _y)
            return
        state = self.session.state
        clicked = x / units.axis(DETUNING, state.energy_unit)[1]
        self.session.change(detuning=min(detunings(state.setting), key=lambda point: abs(point - clicked)))

    def export(self) -> Export:
        export = super().export()
        if self._chosen != THERMOPOWER:
            return export
        return replace(
            export, others={**export.others, **thermopower.exports(self.solutions.traces_over_detuning)}
        )

    def refresh(self) -> None:
        titles = tab_options.titles(_CHOICE)
        self.plots["heating"].layout.choice = tab_options.options_list(self.session, _CHOICE, titles)
        self.solutions.follow(self.draw, over_detuning=self._chosen == THERMOPOWER)

    def draw(self) -> None:
        super().draw()
        traces = self.solutions.traces
        self.plots["magnetisation"].layout.visible = _in_field(traces)
        self.sketch.layout.visible = not _in_field(traces)
        self.sketch.draw(
            traces[0].entry.setting.junction,
            traces[0].point,
            self.session.theme,
            self.session.state.energy_unit,
        )

    @property
    def _chosen(self) -> Quantity:
        return NUMBERS[tab_options.value(self.session, _CHOICE)]

    def _runs_over_detuning(self, key: str) -> bool:
        return key == "heating" and self._chosen == THERMOPOWER

    def _chosen_drawing(self, traces: list[SettingTrace]) -> Drawing:
        if self._chosen not in OF_HEAT:
            return bias_plots.heating(traces)
        if self.why_empty("heating"):
            return Drawing(self._chosen.title, "", "")
        if self._chosen == THERMOPOWER:
            return thermopower.plot(self.solutions.traces_over_detuning)
        return bias_plots.heat_current(self._chosen, [t for t in traces if t.entry.setting.method.is_polaron])


def _in_field(traces: Sequence[SettingTrace]) -> bool:
    """The magnetisation then takes the sketch's place."""
    return any(trace.entry.setting.junction.field for trace in traces)
