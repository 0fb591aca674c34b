"""The overview tab."""

from __future__ import annotations

from collections.abc import Sequence

from panel.viewable import Viewable

from amea.plots.drawing import Drawing
from dashboards.tabs import bias_plots, frequency_plots
from dashboards.tabs.junction_view import JunctionView
from dashboards.tabs.overview.overlay import overlay
from dashboards.widgets import tab_options
from dashboards.work.solutions import Check, SettingTrace


class Overview(JunctionView):
    PLOTS = (
        ("conductance", "dI/dV"),
        ("spectrum", "A"),
        ("retarded", "Δ^R"),
        ("keldysh", "Δ^K"),
        ("self_energy", "Σ"),
    )
    AGAINST_BIAS = ("conductance",)

    def cells(self) -> Sequence[Viewable]:
        card = self.plots["conductance"].layout
        card.styles = card.styles | {"grid-column": "span 2"}
        return super().cells()

    def drawing(self, key: str, traces: list[SettingTrace], checks: list[Check]) -> Drawing:
        if key == "conductance":
            measured = overlay(self.session.state.measured, traces[0].sweep)
            scaled = tab_options.value(self.session, "conductance_unit") == "largest"
            return bias_plots.conductance(traces, checks, measured, scaled=scaled)
        if key == "spectrum":
            return frequency_plots.spectrum(traces, checks)
        if key == "self_energy":
            return frequency_plots.self_energy(traces, checks)
        return frequency_plots.fit(traces[0], keldysh=key == "keldysh")
