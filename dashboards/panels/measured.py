"""The side panel that reads a measured dI/dV, and sets its instrument and the unit of energy."""

from __future__ import annotations

from html import escape
from typing import Any

import panel as pn

from amea import InputError
from amea.io import measured as reader
from amea.measurement.instrument import INSTRUMENT_PARAMETERS
from amea.measurement.solved.plan import ENERGY_UNIT
from dashboards.state.measured import Measured, bias_range, set_unit
from dashboards.widgets.form import Form, optional_number, side_by_side
from dashboards.widgets.markup import Markup
from dashboards.widgets.upload import Upload
from dashboards.widgets.view import View
from dashboards.work.measuring import FILE_HELP, Rereading, computed_height, open_spectrum
from dashboards.work.session import Session

_SELECTS = {
    "bias_column": "Bias column",
    "bias_unit": "Bias unit",
    "signal_column": "Signal column",
    "differentiate": "The signal is",
    "sweep": "Sweep",
    "cut": "Cut of the map",
}
_INSTRUMENT = {
    "scale": "Signal of 2e²/h",
    "offset": "Bias offset (mV)",
    "background": "Background",
    "slope": "Its slope per mV",
    "modulation": "Modulation (mV rms)",
    "fano_phase": "Fano phase (rad)",
}


class MeasuredPanel(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        form = self._form = Form(session, "measured", self._act, self.refresh)
        self._notes = Markup()
        self._rereading = Rereading(session, form.attempt)
        self._upload = Upload(
            session,
            "measured",
            "Choose a measured dI/dV",
            self._accept,
            read=reader.analyse_upload,
            help=FILE_HELP,
        )
        unit = form.number("unit", "Energy unit (meV)", "What an energy of 1 on the sliders is, in meV.")
        self._columns = side_by_side(
            *(form.add(key, pn.widgets.Select, text) for key, text in _SELECTS.items())
        )
        self._instrument = side_by_side(
            *(form.number(key, text, INSTRUMENT_PARAMETERS[key].help) for key, text in _INSTRUMENT.items())
        )
        button, toggle = pn.widgets.Button, pn.widgets.Toggle
        self._buttons = side_by_side(
            form.add("height", button, "Match height"),
            form.add("range", button, "Match range"),
            form.add("reverse", toggle, "Reverse the bias"),
            form.add("remove", button, "Remove"),
            form.add("fit", button, "Fit a model…", color="primary"),
        )
        self.layout = pn.Column(
            self._upload,
            self._notes,
            side_by_side(unit),
            form.alert,
            self._columns,
            self._instrument,
            self._buttons,
            sizing_mode="stretch_width",
            margin=(8, 0),
            styles={"gap": "0.35rem"},
        )

    def refresh(self) -> None:
        state, form = self.session.state, self._form
        measured: Measured | None = state.measured
        form.set_number("unit", state.known_unit)
        self._instrument.visible = self._buttons.visible = measured is not None
        self._columns.visible = bool(measured and measured.analysis)
        notes = [("muted", "Reading it again…")] if self._rereading.is_busy else _notes(measured)
        self._notes.html = "".join(f'<p class="{kind}">{escape(text)}</p>' for kind, text in notes)
        if not measured:
            return
        for key in _INSTRUMENT:
            shown = key != "fano_phase" or measured.choices.model == "tip"
            form.set_number(key, getattr(measured.instrument, key), visible=shown)
        form.set("reverse", value=measured.mirrored)
        for key, options in _options(measured.analysis).items() if measured.analysis else ():
            if self._rereading.is_busy:
                form.set(key, disabled=True)
            else:
                value = getattr(measured.analysis and measured.analysis.choice, key)
                chosen = {"options": options, "value": value} if options else {}
                form.set(key, visible=bool(options), disabled=False, **chosen)

    def _accept(self, analysis: reader.Analysis) -> str:
        table, self._form.alert.html = analysis.table, ""
        open_spectrum(self.session, analysis)
        return "; ".join([f"{table.name}: {table.kind}, {len(table.values)} rows", *table.notes])

    def _act(self, key: str, value: Any) -> None:
        state = self.session.state
        measured: Measured | None = state.measured
        if key == "unit":
            set_unit(state, optional_number(ENERGY_UNIT, value))
        elif not measured:
            return
        elif key in _SELECTS and measured.analysis:
            self._rereading.change(measured.analysis, key, value)
        elif key in _INSTRUMENT:
            instrument = measured.instrument.replace(**{key: INSTRUMENT_PARAMETERS[key].parse(value)})
            if not instrument.scale:
                raise InputError("the signal of 2e²/h cannot be 0")
            state.measured = measured.replace(instrument=instrument)
        elif key == "height":
            state.measured = measured.scaled_to(computed_height(self.session))
        elif key == "range":
            biases = bias_range(measured.trace.bias, measured.instrument, measured.energy_unit)
            self.session.choose(state.setting.changed(**biases))
        elif key == "reverse":
            state.measured = measured.reversed()
        elif key == "fit":
            state.param.update(tab="fit", panel="")
        elif key == "remove":
            self._upload.clear()
            state.measured = None


def _options(analysis: reader.Analysis) -> dict[str, dict[str, Any]]:
    """For each select, its values by their labels."""
    table, choice = analysis.table, analysis.choice
    columns = {f"{index + 1}: {column.label[:40]}": index for index, column in enumerate(table.columns)}
    return {
        "bias_column": columns,
        "bias_unit": ({} if choice.bias_unit else {"choose…": None}) | {x: x for x in reader.MILLIVOLTS},
        "signal_column": columns,
        "differentiate": {"dI/dV": False, "a current": True},
        "sweep": {label: key for key, label in analysis.sweeps.items()},
        "cut": {label: key for key, label in analysis.cuts.items()},
    }


def _notes(measured: Measured | None) -> list[tuple[str, str]]:
    if not measured:
        return []
    notes = [("doubtful", f"▲ {x}") if x in measured.guesses else ("muted", x) for x in measured.notes]
    if measured.lacks_bias_unit:
        notes.append(("doubtful", "▲ The file does not state the unit of its bias; mV is a guess."))
    if measured.unit_is_guessed:
        notes.append(("doubtful", f"▲ Drawn with a guessed energy unit of {measured.energy_unit:g} meV."))
    return notes
