"""The transport tab."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from panel.viewable import Viewable

from amea.model.symmetry import spins_differ
from amea.plots import units
from amea.plots.drawing import Drawing
from amea.plots.quantities import DETUNING, NUMBERS, OF_HEAT, OF_NOISE, THERMOPOWER, Quantity
from dashboards.tabs import bias_plots, frequency_plots, wording
from dashboards.tabs.junction_view import JunctionView
from dashboards.tabs.transport import thermopower
from dashboards.tabs.transport.diagram import Diagram
from dashboards.widgets import tab_options
from dashboards.work.export import Export
from dashboards.work.setting_work import detunings
from dashboards.work.sketches import Axis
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
        self.diagram = Diagram()
        self.plots["heating"].layout.on_choice = partial(tab_options.choose, self.session, _CHOICE)
        return [*super().cells(), self.diagram.layout]

    def drawing(self, key: str, traces: list[SettingTrace], checks: list[Check]) -> Drawing:
        if key == "current":
            return bias_plots.current(traces, checks)
        if key == "magnetisation":
            return bias_plots.magnetisation(traces) if _in_field(traces) else Drawing("", "", "")
        return {
            "curvature": bias_plots.curvature,
            "heating": self._chosen_drawing,
            "distribution": frequency_plots.distribution,
            "phonons": frequency_plots.phonon_distribution,
        }[key](traces)

    def axis(self, key: str) -> Axis:
        return "detuning" if key == "heating" and self._chosen == THERMOPOWER else super().axis(key)

    def why_empty(self, key: str) -> str:
        reason = wording.why_lacking(self._chosen, self.session.state.setting) if key == "heating" else ""
        return reason and f"No curve: {reason}."

    def is_sketched(self, key: str) -> bool:
        return key != "heating" or self._chosen not in OF_NOISE

    def pick(self, key: str, x: float, _y: float) -> None:
        if self.axis(key) != "detuning":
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
        self.solutions.follow(
            self.draw, over_detuning=self._chosen == THERMOPOWER, noise=self._chosen in OF_NOISE
        )

    def draw(self) -> None:
        super().draw()
        if not (shown := self.solutions.shown("bias")).is_outdated:
            in_field = _in_field(shown.traces)
            self.plots["magnetisation"].layout.visible, self.diagram.layout.visible = in_field, not in_field
        present, state = self.solutions.traces[0], self.session.state
        junction = (self.solutions.hand or present.entry.setting).junction
        point = present.point if junction == present.entry.setting.junction else None
        self.diagram.draw(junction, point, self.session.theme, state.energy_unit)

    @property
    def _chosen(self) -> Quantity:
        return NUMBERS[tab_options.value(self.session, _CHOICE)]

    def _chosen_drawing(self, traces: list[SettingTrace]) -> Drawing:
        if self._chosen not in (*OF_HEAT, *OF_NOISE):
            return bias_plots.heating(traces)
        if self.why_empty("heating"):
            return Drawing(self._chosen.title, "", "")
        if self._chosen == THERMOPOWER:
            return thermopower.plot(traces)
        able = [trace for trace in traces if not wording.why_lacking(self._chosen, trace.entry.setting)]
        return bias_plots.further(self._chosen, able)


def _in_field(traces: Sequence[SettingTrace]) -> bool:
    """The magnetisation then takes the diagram's place."""
    return any(spins_differ(trace.entry.setting.junction) for trace in traces)
