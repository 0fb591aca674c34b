"""The NRG tab. It asks for jobs only while it is open."""

from __future__ import annotations

import dataclasses
from functools import partial

import panel as pn

from amea import Method, nrg
from amea.curves.stages import for_curves
from amea.plots import units
from amea.plots.drawing import Drawing
from amea.plots.quantities import LINEAR_CONDUCTANCE, THERMOPOWER
from dashboards.canvas.plot import Plot
from dashboards.tabs import wording
from dashboards.tabs.nrg import plots
from dashboards.tabs.nrg.comparison import DRIVES, TEMPERATURES, Comparison, Variant, methods
from dashboards.tabs.nrg.summary import name_omissions, summary
from dashboards.tabs.nrg.uploads import Uploads
from dashboards.widgets import tab_options
from dashboards.widgets.markup import Markup, button
from dashboards.widgets.status_bar import StatusBar, with_cost
from dashboards.widgets.view import View, grid
from dashboards.work.cost import work_seconds
from dashboards.work.export import Export
from dashboards.work.refiner import Refiner
from dashboards.work.session import Session

_PAIRS = {"conductance": "G", "self_energy": "Σ", "spectrum": "A"}
_OVER_TEMPERATURE = {"conductance": LINEAR_CONDUCTANCE, "thermopower": THERMOPOWER}
_OVERLAYS = {"method": "the sliders' method", "bases": "each phonon basis", "cutoffs": "several cutoffs"}


class NrgView(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._refiner: Refiner = Refiner(
            session, lambda: self._comparison.plan(self._refiner.find), self._draw
        )
        self._batch = self._refiner.batch
        self._status = StatusBar(
            session,
            self._batch,
            self._draw,
            resume=self._refiner.resume,
            cost=lambda setting: self._seconds_for(setting.method),
        )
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
            self._summary,
            self._toolbar,
            self._uploads.layout,
            self._grid,
            sizing_mode="stretch_both",
            margin=0,
            styles={"gap": "0.5rem"},
        )
        for key in keys[:: len(_PAIRS)]:
            self._plots[key].draw(Drawing("", "", "", x_log=True))
        self._plots["nrg_conductance"].layout.on_choice = partial(tab_options.choose, session, "nrg_quantity")
        self._uploads.layout.visible = False
        self._asked: object = None
        self._choices: dict[str, dict[str, str]] = {}
        self._comparison: Comparison

    def refresh(self) -> None:
        setting = self.session.state.setting
        junction = setting.junction.replace(**dict.fromkeys(DRIVES, 0))
        overlay, quality = (tab_options.value(self.session, name) for name in ("nrg_overlay", "nrg_quality"))
        method = (
            Method.preset("adaptive") if setting.method.mode == "nrg" else setting.method
        )  # NRG is the judge
        asked = (junction, method, overlay, quality)
        if asked != self._asked:
            self._asked = asked
            self._comparison = Comparison(junction, methods(junction, method, overlay), quality)
            self._choices = self._with_costs(method)
            self._refiner.start()
        self._draw()

    def hide(self) -> None:
        if not self._batch.stopped:  # what the user stopped stays so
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

        own, *others = self._comparison.variants
        return describe(
            own,
            drawings=[p.drawing for p in self._plots.values() if p.drawing.curves and not p.outdated],
            others={variant.label: describe(variant) for variant in others},
            nrg=self._comparison.reference(results),
        )

    def _seconds_for(self, method: Method) -> float:
        junctions = [self._comparison.junction.replace(temperature=t) for t in TEMPERATURES]
        return work_seconds(self.session, junctions, for_curves(method))

    def _with_costs(self, method: Method) -> dict[str, dict[str, str]]:
        """The words of the toolbar's lists. Each choice says how long it would take."""
        comparison, workers = self._comparison, self.session.pool.settings.workers
        overlays, qualities = {}, {}
        for overlay, words in _OVERLAYS.items():
            added = list(methods(comparison.junction, method, overlay).values())[1:]
            overlays[overlay] = with_cost(words, sum(map(self._seconds_for, added)))
        for quality in tab_options.TAB_OPTIONS["nrg_quality"].choices:
            seconds = [task.estimate_seconds() for task in comparison.nrg_tasks(quality)]
            qualities[quality] = with_cost(quality, sum(seconds) / min(workers, len(seconds)))
        return {"nrg_overlay": overlays, "nrg_quality": qualities}

    def _act(self, action: str, value: str) -> None:
        with self.session.together():
            if action == "files":
                self._uploads.layout.visible = not self._uploads.layout.visible
                self._draw()
            elif action in tab_options.TAB_OPTIONS:
                tab_options.choose(self.session, action, value)

    def _show_deviations(self) -> None:
        """The list of files takes their room, and there are none from an NRG that leaves something out."""
        shown = not (self._uploads.layout.visible or self._comparison.left_out)
        for card in self._deviations:
            card.visible = shown

    def _draw(self) -> None:
        reference, variants = self._comparison.reference(self._batch.results), self._comparison.variants
        unit = self.session.state.energy_unit
        drawings = {
            key: units.convert(each, unit) for key, each in self._drawings(reference, variants).items()
        }
        arrived = reference or any(variant.point or variant.sweep for variant in variants)
        for key, plot in self._plots.items():
            if not arrived and plot.drawing.quality:
                plot.outdate()
            else:
                plot.draw(drawings[key], waiting="Solving…" if self._batch.busy else "Not solved.")
        verdicts = {"NRG": units.verdict(plots.nrg_verdict(reference), unit)}
        names = _PAIRS | {"conductance": drawings["nrg_conductance"].judged}
        verdicts |= {f"AMEA's {name}": drawings[f"nrg_{key}"].verdict for key, name in names.items()}
        sentence = "Solving a coarse NRG first." if self._batch.busy else "NRG is not solved."
        if reference:
            sharpening = next((variant.method for variant in variants if variant.sharpening), None)
            sentence = wording.sharpening(sharpening, self._batch.busy) if sharpening else ""
        self._status.show(verdicts if reference else {}, sentence)
        self._uploads.show(self._comparison.plain, reference)
        self._show_deviations()
        self._show_toolbar()
        self._summary.html = summary(self._comparison, reference, self.session.state)

    def _drawings(self, reference: nrg.Result | None, variants: list[Variant]) -> dict[str, Drawing]:
        junction = self._comparison.junction
        real = tab_options.value(self.session, "nrg_part") == "real"
        over_temperature = tab_options.value(self.session, "nrg_quantity")
        quantities = (over_temperature, "re_self_energy" if real else "im_self_energy", "spectral_function")
        drawings, judge = {}, not self._comparison.left_out
        for key, quantity in zip(_PAIRS, quantities, strict=True):
            content = (junction, reference, variants, self._uploads.curves(quantity, junction, len(variants)))
            draw = partial(plots.function, quantity)
            if quantity in _OVER_TEMPERATURE:
                draw = partial(plots.over_temperature, _OVER_TEMPERATURE[quantity])
            drawing, drawings[f"nrg_{key}_deviation"] = draw(*content, judge=judge)
            if any(variant.sharpening for variant in variants):
                quality = drawing.quality.replace(variants[0].method.label, "adaptive, not final")
                drawing = dataclasses.replace(drawing, verdict=None, quality=quality)
            drawings[f"nrg_{key}"] = wording.finished(name_omissions(drawing, self._comparison))
        return drawings

    def _show_toolbar(self) -> None:
        titles = {"conductance": "Conductance", "thermopower": "Thermopower"}
        self._plots["nrg_conductance"].layout.choice = tab_options.options_list(
            self.session, "nrg_quantity", titles
        )
        count = f" ({len(self._uploads)})" if len(self._uploads) else ""
        help = "Lay your own NRG results over these curves."
        self._toolbar.html = (
            '<div class="row wrap" style="gap: 0.3rem 1rem">'
            + "".join(tab_options.control(self.session, *choice) for choice in self._choices.items())
            + tab_options.control(self.session, "nrg_part", {"imaginary": "Im", "real": "Re"})
            + '<span class="grow"></span>'
            + button(f"Your NRG files{count}", "files", help, pressed=self._uploads.layout.visible)
            + "</div>"
        )
