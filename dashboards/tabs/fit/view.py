"""The measured spectrum in its own units, with the fit's choices, its curve and its result."""

from __future__ import annotations

from typing import Any

import panel as pn

from amea.measurement.drawings import fit_drawings, measured_drawing
from amea.measurement.plan import ENERGY_UNIT, FITTED_PARAMETERS, JUNCTION_NAMES, MODEL, names_of
from amea.measurement.recording import KELVIN
from amea.measurement.result import Fit
from amea.model.parameters import JUNCTION_PARAMETERS, Parameter
from amea.plots.drawing import Drawing
from dashboards.canvas.plot import Plot
from dashboards.state.measured import Measured, bias_range, set_unit, typed_unit
from dashboards.tabs.fit import summary
from dashboards.widgets.form import Form, optional_number, side_by_side
from dashboards.widgets.markup import Markup
from dashboards.widgets.view import View, grid
from dashboards.work.export import Export
from dashboards.work.fitting import Fitting
from dashboards.work.session import Session

_BIAS = Parameter(
    "an end of the bias range", "V", "Only the biases from here to there are fitted.", (-1e9, 1e9)
)
_NUMBERS = {"kelvin": KELVIN, "bias_from": _BIAS, "bias_to": _BIAS}
_PLAIN_WORDS = {"omega_b": "phonon frequency", "asymmetry": "asymmetry", "bias_split": "bias split"}
"""A check box cannot hold an index."""
_TIP = {"asymmetry": 50.0, "bias_split": 1.0}
"""The junction that comes closest to the tip model: a weak lead that carries the whole bias."""
_CARD = {
    "background": "var(--card)", "border": "1px solid var(--line)", "border-radius": "0.5rem",
    "padding": "0.5rem 0.7rem", "overflow-y": "auto", "gap": "0.35rem",
}  # fmt: skip
_CARD_RULES = """:host { grid-row: span 2 !important; }
:host > * { flex: none !important; max-height: none !important; }"""


class FitView(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._fitting = session.shared(Fitting)
        self._fitting.on_update = self._draw
        form = self._form = Form(session, "fit", self._act, self.refresh)
        self._bar, self._table = Markup(form.changed), Markup()
        self._plots = [Plot(session, "fit"), Plot(session, "residuals")]
        self._choices = pn.Column(
            side_by_side(
                form.add("model", pn.widgets.Select, "Model", MODEL.help, options=list(MODEL.choices)),
                form.number("unit", "Energy unit (meV)", "What an energy of 1 on the sliders is, in meV."),
                form.number("bias_from", "Bias from (mV)", _BIAS.help, "all"),
                form.number("bias_to", "to (mV)", _BIAS.help, "all"),
                form.number("kelvin", "Temperature (K)", "In place of the slider's T.", "the slider's"),
                form.add("start", pn.widgets.Button, "Fit", color="primary", styles={"margin-top": "auto"}),
            ),
            form.alert,
            Markup(html='<span class="muted">Vary, of the junction</span>'),
            form.add("junction", pn.widgets.CheckBoxGroup, "", inline=True),
            Markup(html='<span class="muted">and of the instrument</span>'),
            form.add("instrument", pn.widgets.CheckBoxGroup, "", inline=True),
            sizing_mode="stretch_width", margin=0,
        )  # fmt: skip
        card = pn.Column(
            self._choices, self._table, sizing_mode="stretch_both", margin=0, styles=_CARD,
            stylesheets=[_CARD_RULES],
        )  # fmt: skip
        self._grid = grid(
            self._plots[0].layout, card, self._plots[1].layout, columns="minmax(0, 1fr) 24rem", rows="3fr 2fr"
        )
        self.layout = pn.Column(
            self._bar, self._grid, sizing_mode="stretch_both", margin=0, styles={"gap": "0.6rem"}
        )

    @property
    def _fit(self) -> Fit | None:
        run, measured = self._fitting.run, self.session.state.measured
        return run.best if run else measured and measured.fit

    def refresh(self) -> None:
        form, measured = self._form, self.session.state.measured
        self._grid.visible = measured is not None
        if measured:
            form.set("model", value=measured.model)
            form.set_number("unit", typed_unit(self.session.state))
            for key in _NUMBERS:
                form.set_number(key, getattr(measured, key))
            for key, names in _groups(measured.model).items():
                options = {_PLAIN_WORDS.get(name, FITTED_PARAMETERS[name].symbol): name for name in names}
                form.set(key, options=options, value=[name for name in names if name in measured.vary])
        self._draw()

    def _draw(self) -> None:
        """Apart from `refresh`, so that progress does not reset what is being typed."""
        measured, run, fit = self.session.state.measured, self._fitting.run, self._fit
        self._bar.html, self._table.html = summary.bar(fit, run, measured), summary.table(fit)
        self._form.set("start", disabled=run is not None)
        if measured:
            chosen = measured_drawing(measured.trace, measured.bias_from, measured.bias_to)
            drawings = fit_drawings(fit, chosen) if fit else [chosen, Drawing("Residuals", "", "")]
            for plot, drawing in zip(self._plots, drawings, strict=True):
                plot.draw(drawing, waiting="Solving…" if run else "Nothing is fitted yet.")

    def export(self) -> Export:
        measured: Measured | None = self.session.state.measured
        if not (measured and measured.fit) or self._fitting.run:
            return Export()
        return Export(drawings=fit_drawings(measured.fit), junction=measured.fit.junction, fit=measured.fit)

    def _act(self, key: str, value: Any) -> None:
        state = self.session.state
        measured: Measured | None = state.measured
        if key in ("choose", "save"):
            state.panel = "measured" if key == "choose" else "files"
        elif not measured:
            return
        elif key == "start":
            self._fitting.start()
        elif key == "stop":
            self._fitting.stop()
        elif key == "move" and measured.fit:
            self._move_sliders(measured, measured.fit)
        elif key == "unit":
            set_unit(state, optional_number(ENERGY_UNIT, value))
        elif key == "model":
            state.measured = measured.replace(model=MODEL.check(value))
        elif key in _NUMBERS:
            state.measured = measured.replace(**{key: optional_number(_NUMBERS[key], value)})
        elif group := _groups(measured.model).get(key):
            state.measured = measured.replace(vary=(*(x for x in measured.vary if x not in group), *value))

    def _move_sliders(self, measured: Measured, fit: Fit) -> None:
        """All of the junction, since the sliders may have moved on, or the fit may come from a file."""
        state, junction, instrument = self.session.state, fit.junction, fit.instrument
        words = "The sliders and the overlay now have the fitted values."
        if fit.plan.model == "tip":
            junction = junction.replace(**_TIP)
            instrument = instrument.replace(scale=instrument.scale / junction.coupling_factor)
            words += " A weak lead that carries the whole bias stands for the tip, without the Fano phase."
        biases = bias_range(fit.data, instrument, fit.plan.energy_unit)
        shown = min(max(state.setting.junction.bias, biases["bias_min"]), biases["bias_max"])
        changes: dict[str, Any] = (
            {name: getattr(junction, name) for name in JUNCTION_PARAMETERS} | biases | {"bias": shown}
        )
        if (junction.field or junction.phonon_damping) and not state.setting.method.is_polaron:
            changes["quality"] = "adaptive"
        self.session.choose(state.setting.changed(**changes))
        kelvin = None if "temperature" in fit.names or measured.kelvin is None else fit.kelvin
        state.measured = measured.replace(instrument=instrument, kelvin=kelvin)
        set_unit(state, fit.plan.energy_unit)
        self.session.notify(words)


def _groups(model: str) -> dict[str, list[str]]:
    names = names_of(model)
    return {
        "junction": [name for name in names if name in JUNCTION_NAMES],
        "instrument": [name for name in names if name not in JUNCTION_NAMES],
    }
