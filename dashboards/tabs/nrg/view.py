"""The NRG tab. It asks for jobs only while it is open."""

from __future__ import annotations

import panel as pn
from bokeh.models import PrintfTickFormatter

from amea import nrg
from amea.nrg.run import LOWEST_TEMPERATURE
from amea.plots import units
from amea.plots.drawing import Drawing
from amea.plots.quantities import TEMPERATURE
from dashboards.canvas.plot import Plot
from dashboards.tabs.nrg import plots
from dashboards.tabs.nrg.comparison import Comparison, Variant, agreement, conductance_deviation, methods
from dashboards.tabs.nrg.uploads import Uploads
from dashboards.widgets import tab_options
from dashboards.widgets.markup import Markup, button, rich
from dashboards.widgets.status_bar import StatusBar
from dashboards.widgets.view import View, grid
from dashboards.work.export import Export
from dashboards.work.session import Session

_PAIRS = {"conductance": "G", "self_energy": "Σ", "spectrum": "A"}
_OVERLAYS = {"method": "the sliders' method", "bases": "three phonon bases", "cutoffs": "several cutoffs"}
_KONDO_HELP = "The temperature at which NRG's G has fallen to half of its value at T = 0."


class NrgView(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._batch = session.batch(self._draw)
        self._status = StatusBar(session, self._batch, self._draw)
        self._toolbar, self._summary = Markup(self._act), Markup()
        self._uploads = Uploads(session, self._draw)
        self._uploads.layout.styles = {"max-height": "34vh", "overflow-y": "auto", "flex": "none"}
        keys = [f"nrg_{key}{suffix}" for suffix in ("", "_deviation") for key in _PAIRS]
        self._plots = {key: Plot(session, key) for key in keys}
        self._deviations = [self._plots[key].layout for key in keys[len(_PAIRS) :]]
        self._grid = grid(
            *(plot.layout for plot in self._plots.values()), columns="repeat(3, minmax(0, 1fr))"
        )
        self.layout = pn.Column(
            self._status.layout,
            self._toolbar,
            self._uploads.layout,
            self._grid,
            self._summary,
            sizing_mode="stretch_both",
            margin=0,
            styles={"gap": "0.5rem"},
        )
        for key in keys[:: len(_PAIRS)]:
            self._plots[key].draw(Drawing("", "", "", x_log=True))
            self._plots[key].figure.xaxis.formatter = PrintfTickFormatter(format="%g")
        self._show_files(False)
        self._asked: object = None
        self._comparison: Comparison

    def refresh(self) -> None:
        setting = self.session.state.setting
        junction = setting.junction.replace(bias=0)
        overlay, quality = (tab_options.value(self.session, name) for name in ("nrg_overlay", "nrg_quality"))
        asked = (junction, setting.method, overlay, quality)
        if asked != self._asked:
            self._asked = asked
            self._comparison = Comparison(junction, methods(setting.method, overlay), quality)
            self._batch.errors.clear()
            self._batch.request(self._comparison.plan())
        self._draw()

    def hide(self) -> None:
        self._batch.stop()
        self._asked = None

    def export(self) -> Export:
        junction, results = self._comparison.junction, self._batch.results

        def describe(variant: Variant, **extra: object) -> Export:
            return Export(
                results=variant.sweep,
                junction=junction,
                method=variant.method,
                over={"temperature": list(variant.temperatures)},
                point=variant.point,
                **extra,  # type: ignore[arg-type]
            )

        own, *others = self._comparison.variants(results)
        return describe(
            own,
            drawings=[p.drawing for p in self._plots.values() if p.drawing.curves and not p.outdated],
            others={variant.label: describe(variant) for variant in others},
            nrg=self._comparison.reference(results),
        )

    def _act(self, action: str, value: str) -> None:
        with self.session.together():
            if action == "files":
                self._show_files(not self._uploads.layout.visible)
                self._draw()
            elif action in tab_options.TAB_OPTIONS:
                tab_options.choose(self.session, action, value)

    def _show_files(self, shown: bool) -> None:
        """The list of files takes the room of the deviations."""
        self._uploads.layout.visible = shown
        for card in self._deviations:
            card.visible = not shown
        rows = "minmax(19rem, 1.6fr)" + " minmax(13.5rem, 1fr)" * (not shown)
        self._grid.styles = self._grid.styles | {"grid-template-rows": rows, "min-height": "min-content"}

    def _draw(self) -> None:
        junction, results = self._comparison.junction, self._batch.results
        reference, variants = self._comparison.reference(results), self._comparison.variants(results)
        drawings = self._drawings(reference, variants)
        arrived = reference or any(variant.point or variant.sweep for variant in variants)
        for key, plot in self._plots.items():
            if not arrived and plot.drawing.quality:
                plot.outdate()
            else:
                drawing = units.convert(drawings[key], self.session.state.energy_unit)
                plot.draw(drawing, waiting="Solving…" if self._batch.busy else "Not solved.")
        verdicts = {"NRG": plots.nrg_verdict(reference)}
        verdicts |= {f"AMEA's {name}": drawings[f"nrg_{key}"].verdict for key, name in _PAIRS.items()}
        waiting = "Solving a coarse NRG first." if self._batch.busy else "NRG is not solved."
        self._status.show(verdicts, "" if reference else waiting)
        self._uploads.show(junction, reference)
        self._show_toolbar()
        self._show_summary(reference, variants)

    def _drawings(self, reference: nrg.Result | None, variants: list[Variant]) -> dict[str, Drawing]:
        junction = self._comparison.junction
        real = tab_options.value(self.session, "nrg_part") == "real"
        quantities = ("conductance", "re_self_energy" if real else "im_self_energy", "spectral_function")
        drawings = {}
        for key, quantity in zip(_PAIRS, quantities, strict=True):
            content = (junction, reference, variants, self._uploads.curves(quantity, junction, len(variants)))
            pair = plots.conductance(*content) if key == "conductance" else plots.function(quantity, *content)
            drawings[f"nrg_{key}"], drawings[f"nrg_{key}_deviation"] = pair
        return drawings

    def _show_toolbar(self) -> None:
        count = f" ({len(self._uploads)})" if len(self._uploads) else ""
        help = "Lay your own NRG results over these curves."
        self._toolbar.html = (
            '<div class="row wrap" style="gap: 0.3rem 1rem">'
            + tab_options.control(self.session, "nrg_overlay", _OVERLAYS)
            + tab_options.control(self.session, "nrg_quality")
            + tab_options.control(self.session, "nrg_part", {"imaginary": "Im", "real": "Re"})
            + '<span class="grow"></span>'
            + button(f"Your NRG files{count}", "files", help, pressed=self._uploads.layout.visible)
            + "</div>"
        )

    def _show_summary(self, reference: nrg.Result | None, variants: list[Variant]) -> None:
        label, factor = units.axis(TEMPERATURE, self.session.state.energy_unit)
        unit = " K" if label != "T" else ""
        kondo, stretches = "…", []
        if reference:
            found = reference.kondo_temperature
            if found is None:
                kondo = "none, as the molecule's ground state is no doublet"
            else:
                kondo = (
                    f"{found * factor:.3g}{unit}"
                    if found
                    else f"below {1e4 * LOWEST_TEMPERATURE * factor:.0e}{unit}"
                )
            for variant in variants:
                if len(variant.sweep) == len(variant.temperatures):
                    deviations = conductance_deviation(variant.sweep, reference)
                    words = agreement([t * factor for t in variant.temperatures], deviations, unit)
                    stretches.append(f"{variant.label} {words}")
        bias = self.session.state.setting.junction.bias
        ignored = f", <b class='doubtful'>not at the slider's φ = {bias:.4g}</b>" if bias else ""
        self._summary.html = (
            f'<div data-summary><span title="{_KONDO_HELP}"><b>{rich("Kondo temperature T_K:")}</b> '
            f"{kondo}.</span> "
            f"<b>G within 3% of NRG:</b> {rich('; '.join(stretches) or '…')}."
            f'<div class="muted">NRG is an equilibrium method, so all is shown at zero bias{ignored}. '
            "Its broadening smooths the phonon side bands.</div></div>"
        )
