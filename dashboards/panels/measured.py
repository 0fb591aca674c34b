"""The side panel that reads a measured dI/dV, and sets its instrument and the unit of energy."""

from __future__ import annotations

from concurrent.futures import Future
from html import escape
from typing import Any

import panel as pn

from amea import InputError
from amea.io import measured as reader
from amea.measurement.instrument import INSTRUMENT_PARAMETERS
from amea.measurement.plan import ENERGY_UNIT
from dashboards.state.measured import Measured, bias_range, set_unit, typed_unit
from dashboards.widgets.form import Form, optional_number, side_by_side
from dashboards.widgets.markup import Markup
from dashboards.widgets.upload import Upload, reading_threads
from dashboards.widgets.view import View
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
_USUAL_HEIGHT = 0.3  # in 2e²/h, while nothing is computed


class MeasuredPanel(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        form = self._form = Form(session, "measured", self._act, self.refresh)
        self._notes = Markup()
        self._rereading: Future[reader.Analysis] | None = None
        self._upload = Upload(
            session,
            "measured",
            "Choose a measured dI/dV",
            self._accept,
            read=reader.analyse_upload,
            help="A Nanonis, Createc, WSxM or Igor file, a spreadsheet or plain columns; at most 20 MB.",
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
            form.add("axes", toggle, "Axes in mV and K"),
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
        form.set_number("unit", typed_unit(state))
        self._instrument.visible = self._buttons.visible = measured is not None
        self._columns.visible = bool(measured and measured.analysis)
        notes = [("muted", "Reading it again…")] if self._rereading else _notes(measured)
        self._notes.html = "".join(f'<p class="{kind}">{escape(text)}</p>' for kind, text in notes)
        if not measured:
            return
        for key in _INSTRUMENT:
            shown = key != "fano_phase" or measured.model == "tip"
            form.set_number(key, getattr(measured.instrument, key), visible=shown)
        form.set("reverse", value=measured.mirrored)
        form.set("axes", value=bool(state.energy_unit), disabled=measured.unit_is_guessed)
        for key, options in _options(measured.analysis).items() if measured.analysis else ():
            if self._rereading:
                form.set(key, disabled=True)
            else:
                value = getattr(measured.analysis and measured.analysis.choice, key)
                chosen = {"options": options, "value": value} if options else {}
                form.set(key, visible=bool(options), disabled=False, **chosen)

    def _accept(self, analysis: reader.Analysis) -> str:
        session, state, table = self.session, self.session.state, analysis.table
        measured = self._scaled(Measured.from_analysis(analysis)).with_unit(typed_unit(state), state.setting)
        self._form.alert.html = ""
        state.param.update(measured=measured, tab="fit" if state.tab == "fit" else "overview")
        if measured.trace.bias[0] < 0 <= state.setting.bias_min:
            both = state.setting.with_both_signs(True)
            session.change(bias_min=both.bias_min, bias_points=both.bias_points)
        return "; ".join([f"{table.name}: {table.kind}, {len(table.values)} rows", *table.notes])

    def _act(self, key: str, value: Any) -> None:
        state = self.session.state
        measured: Measured | None = state.measured
        if key == "unit":
            set_unit(state, optional_number(ENERGY_UNIT, value))
        elif not measured:
            return
        elif key in _SELECTS and measured.analysis:
            self._reread(measured.analysis, key, value)
        elif key in _INSTRUMENT:
            instrument = measured.instrument.replace(**{key: INSTRUMENT_PARAMETERS[key].parse(value)})
            if not instrument.scale:
                raise InputError("the signal of 2e²/h cannot be 0")
            state.measured = measured.replace(instrument=instrument)
        elif key == "height":
            state.measured = measured.scaled_to(self._computed_height())
        elif key == "range":
            biases = bias_range(measured.trace, measured.instrument, measured.energy_unit)
            self.session.choose(state.setting.changed(**biases))
        elif key == "reverse":
            state.measured = measured.reversed()
        elif key == "axes":
            state.energy_unit = typed_unit(state) if value else None
        elif key == "fit":
            state.param.update(tab="fit", panel="")
        elif key == "remove":
            self._upload.clear()
            state.param.update(measured=None, tab="overview" if state.tab == "fit" else state.tab)

    def _reread(self, old: reader.Analysis, key: str, value: Any) -> None:
        """A large file is analysed off the server's loop, and its selects wait until then."""
        if old.is_small:
            self._take(old, old.changed(**{key: value}), key)
        elif not self._rereading:
            future = self._rereading = reading_threads.submit(old.changed, **{key: value})

            def finish() -> None:
                self._rereading = None
                self._form.attempt(lambda: self._take(old, future.result(), key))

            future.add_done_callback(lambda _: self.session.soon(finish))

    def _take(self, old: reader.Analysis, new: reader.Analysis, key: str) -> None:
        state = self.session.state
        if state.measured and state.measured.analysis is old:  # else the file has gone in the meantime
            measured = state.measured.reread(new).with_unit(typed_unit(state), state.setting)
            state.measured = measured if key in ("sweep", "cut") else self._scaled(measured)

    def _scaled(self, measured: Measured) -> Measured:
        """A new signal has no background yet. Its scale follows from its unit, or else from its height."""
        scale = measured.absolute_scale
        fresh = measured.replace(
            instrument=measured.instrument.replace(background=0, slope=0, scale=scale or 1)
        )
        return fresh if scale else fresh.scaled_to(self._computed_height())

    def _computed_height(self) -> float:
        export = self.session.view.export() if self.session.view else None
        results = [*export.results, export.point] if export else []
        heights = [result.conductance for result in results if result and result.converged]
        return max([height for height in heights if height > 0], default=_USUAL_HEIGHT)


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
