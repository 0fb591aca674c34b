"""The transport tab."""

from __future__ import annotations

from collections.abc import Sequence

from panel.viewable import Viewable

from amea.plots.drawing import Drawing
from dashboards.tabs import bias_plots, frequency_plots
from dashboards.tabs.junction_view import JunctionView
from dashboards.tabs.transport.sketch import Sketch
from dashboards.work.solutions import Check, Trace


class Transport(JunctionView):
    PLOTS = (
        ("current", "I"),
        ("curvature", "d²I/dV²"),
        ("heating", "heating"),
        ("distribution", "f"),
        ("phonons", "P(n)"),
    )
    AGAINST_BIAS = ("current", "curvature", "heating")

    def cells(self) -> Sequence[Viewable]:
        self.sketch = Sketch()
        return [*super().cells(), self.sketch.layout]

    def drawings(self, traces: list[Trace], checks: list[Check]) -> dict[str, Drawing]:
        return {
            "current": bias_plots.current(traces, checks),
            "curvature": bias_plots.curvature(traces),
            "heating": bias_plots.heating(traces),
            "distribution": frequency_plots.distribution(traces),
            "phonons": frequency_plots.phonon_distribution(traces),
        }

    def draw(self) -> None:
        super().draw()
        present = self.solutions.traces[0]
        self.sketch.draw(present.entry.setting.junction, present.point, self.session.theme)
