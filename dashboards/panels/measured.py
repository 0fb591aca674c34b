"""The side panel that reads a measured dI/dV, and sets its instrument and the unit of energy."""

from __future__ import annotations

from html import escape
from typing import Any

import panel as pn

from amea import InputError
from amea.io import measured as reader
from amea.io.measured import series
from amea.io.measured.analysis import MOST_OPTIONS
from amea.measurement.instrument import INSTRUMENT_PARAMETERS
from amea.measurement.solved.plan import ENERGY_UNIT
from dashboards.state.measured import Measured, bias_range, set_unit
from dashboards.widgets.form import Form, optional_number, side_by_side
from dashboards.widgets.markup import Markup
from dashboards.widgets.upload import Upload
from dashboards.widgets.view import View
from dashboards.work.measuring import FILE_HELP, Rereading, computed_height, on_other_file, open_spectrum
from dashboards.work.session import Session

_OPEN = "choose…"  # a value of None would leave the select blank
_MOST_UNFOLDED_NOTES = 3
_SELECTS = {
    "dataset": "Dataset",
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
            lambda analysis: open_spectrum(session, analysis),
            read=reader.analyse_upload,
            help=FILE_HELP,
        )
        on_other_file(session, self._upload.clear, self._clear_alert)
        unit = form.number("unit", "Energy unit (meV)", "What an energy of 1 on the sliders is, in meV.")
        selects = {key: form.add(key, pn.widgets.Select, text) for key, text in _SELECTS.items()}
        selects["dataset"].styles = {"grid-column": "span 2"}
        self._columns = side_by_side(*selects.values())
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
        self._notes.html = (
            _lines("muted", ["Reading it again…"]) if self._rereading.is_busy else _notes(measured)
        )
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
                value = _chosen(measured, key)
                if options and value is None:
                    options, value = {_OPEN: _OPEN} | options, _OPEN
                chosen = {"options": options, "value": value} if options else {}
                form.set(key, visible=bool(options), disabled=False, **chosen)

    def _clear_alert(self) -> None:
        self._form.alert.html = ""

    def _act(self, key: str, value: Any) -> None:
        state = self.session.state
        measured: Measured | None = state.measured
        if key == "unit":
            set_unit(state, optional_number(ENERGY_UNIT, value))
        elif not measured:
            return
        elif key in _SELECTS and measured.analysis and value != _OPEN:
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
            state.measured = None


def _options(analysis: reader.Analysis) -> dict[str, dict[str, Any]]:
    """For each select, its values by their labels."""
    table = analysis.table
    datasets = table.datasets[:MOST_OPTIONS] if analysis.data else ()
    columns = {f"{index + 1}: {column.label[:40]}": index for index, column in enumerate(table.columns)}
    return {
        "dataset": {f"{number}: {label[:80]}": label for number, label in enumerate(datasets, 1)},
        "bias_column": columns,
        "bias_unit": {unit: unit for unit in reader.MILLIVOLTS},
        "signal_column": columns,
        "differentiate": {"dI/dV": False, "a current": True},
        "sweep": {label: key for key, label in analysis.sweeps.items()},
        "cut": {label: key for key, label in analysis.cuts.items()},
    }


def _chosen(measured: Measured, key: str) -> Any:
    """None where a choice is still to be made: a file lacks it, or those of a series differ in it."""
    table = measured.analyses[0].table
    if key == "dataset":
        return table.datasets[table.dataset] if table.datasets else None
    return series.shared(measured.analyses, key)


def _heading(measured: Measured) -> str:
    names, others = measured.spectrum.data.name, measured.others
    if others:
        names += f" {'and' if len(others) == 1 else 'to'} {others[-1].data.name}"
    if not measured.analysis:
        return f"{names}: from a saved fit"
    if measured.others:
        return f"{names}: a series of {len(measured.analyses)} files. The choices below reach all of them."
    return f"{names}: {measured.analysis.table.kind}, {len(measured.analysis.table.values)} rows"


def _notes(measured: Measured | None) -> str:
    if not measured:
        return ""
    warnings = measured.guesses
    plain = [note for note in measured.notes if note not in warnings]
    if lacking := [each.table.name for each in measured.analyses if each.choice.bias_unit is None]:
        where = f" in {', '.join(lacking)}" if len(lacking) < len(measured.analyses) else ""
        warnings.append(f"The unit of the bias is not stated{where}; mV is a guess.")
    if measured.unit_is_guessed:
        warnings.append(f"Drawn with a guessed energy unit of {measured.energy_unit:g} meV.")
    notes = _lines("muted", plain)
    if measured.others and len(plain) > _MOST_UNFOLDED_NOTES:
        notes = f"<details><summary>{len(plain)} notes on the files</summary>{notes}</details>"
    return _lines("muted", [_heading(measured)]) + notes + _lines("doubtful", [f"▲ {x}" for x in warnings])


def _lines(kind: str, texts: list[str]) -> str:
    return "".join(f'<p class="{kind}">{escape(text)}</p>' for text in texts)
