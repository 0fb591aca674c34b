"""The two tabs that draw the sliders' junction: the overview, and the further transport views."""

from __future__ import annotations

from collections.abc import Sequence

import panel as pn
from panel.viewable import Viewable

from amea.drawing import Drawing
from dashboards import bias_plots, frequency_plots, units
from dashboards.plot import Plot
from dashboards.session import Session
from dashboards.sketch import Sketch
from dashboards.solutions import Check, Solutions, Trace
from dashboards.status_bar import StatusBar
from dashboards.view import Export, View, grid


class _JunctionView(View):
    """`PLOTS` has each plot's key and its name in verdicts; `AGAINST_BIAS` are those drawn from the sweep."""

    PLOTS: tuple[tuple[str, str], ...]
    AGAINST_BIAS: tuple[str, ...]

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.solutions = session.shared(Solutions)
        self.status = StatusBar(
            session, self.solutions.batch, self.draw, resume=self.solutions.resume, offers_check=True
        )
        self.plots = {
            key: Plot(session, key, on_click=self._pick_bias if key in self.AGAINST_BIAS else None)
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

    def drawings(self, traces: list[Trace], checks: list[Check]) -> dict[str, Drawing]:
        raise NotImplementedError

    def has_news(self, key: str, present: Trace) -> bool:
        """Whether anything of the present setting can be drawn on this plot yet."""
        return bool(present.sweep) if key in self.AGAINST_BIAS else present.point is not None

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
            if not self.has_news(key, present) and plot.drawing.quality:
                plot.outdate()
            elif drawing.verdict and drawing.verdict.level == "failed":
                plot.draw(drawing, waiting="The solve failed, so there is no curve.")
            else:
                plot.draw(drawing, waiting="Solving…" if working else "Not solved.")
        verdicts = {name: drawings[key].verdict for key, name in self.PLOTS if self.has_news(key, present)}
        sentence = ""
        if not present.final:
            shown = "The plots show a rough preview" if present.point else "The plots are not up to date"
            label = present.entry.setting.method.label
            sentence = f"{shown}; solving with {label}." if working else f"{shown}."
        self.status.show(verdicts, sentence, previewing=self.solutions.previewing)

    def export(self) -> Export:
        """An outdated plot is left out: its curves belong to another setting."""
        traces = self.solutions.traces

        def describe(trace: Trace, **extra: object) -> Export:
            setting = trace.entry.setting
            return Export(
                results=trace.sweep,
                junction=setting.junction,
                method=setting.method,
                over={"bias": setting.biases.tolist()},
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

    def _in_units(self, traces: list[Trace]) -> dict[str, Drawing]:
        unit = self.session.state.energy_unit
        drawings = self.drawings(traces, self.solutions.checks)
        return {key: units.convert(drawing, unit) for key, drawing in drawings.items()}

    def _pick_bias(self, x: float, _y: float) -> None:
        state = self.session.state
        bias = x / units.axis(bias_plots.BIAS, state.energy_unit)[1]
        self.session.change(bias=min(state.setting.biases, key=lambda point: abs(point - bias)))


class Overview(_JunctionView):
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

    def has_news(self, key: str, present: Trace) -> bool:
        return super().has_news(key, present) or (key == "conductance" and present.zero_bias is not None)

    def drawings(self, traces: list[Trace], checks: list[Check]) -> dict[str, Drawing]:
        return {
            "conductance": bias_plots.conductance(traces, checks, self.session.state.overlays),
            "spectrum": frequency_plots.spectrum(traces, checks),
            "retarded": frequency_plots.fit(traces[0], keldysh=False),
            "keldysh": frequency_plots.fit(traces[0], keldysh=True),
            "self_energy": frequency_plots.self_energy(traces, checks),
        }


class Transport(_JunctionView):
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
