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
        ("magnetisation", "magnetisation"),
    )
    AGAINST_BIAS = ("current", "curvature", "heating", "magnetisation")

    def cells(self) -> Sequence[Viewable]:
        self.sketch = Sketch()
        return [*super().cells(), self.sketch.layout]

    def drawings(self, traces: list[Trace], checks: list[Check]) -> dict[str, Drawing]:
        return {
            "magnetisation": bias_plots.magnetisation(traces) if _in_field(traces) else Drawing("", "", ""),
            "current": bias_plots.current(traces, checks),
            "curvature": bias_plots.curvature(traces),
            "heating": bias_plots.heating(traces),
            "distribution": frequency_plots.distribution(traces),
            "phonons": frequency_plots.phonon_distribution(traces),
        }

    def draw(self) -> None:
        super().draw()
        traces = self.solutions.traces
        self.plots["magnetisation"].layout.visible = _in_field(traces)
        self.sketch.layout.visible = not _in_field(traces)
        self.sketch.draw(traces[0].entry.setting.junction, traces[0].point, self.session.theme)


def _in_field(traces: Sequence[Trace]) -> bool:
    """The magnetisation then takes the sketch's place."""
    return any(trace.entry.setting.junction.field for trace in traces)
