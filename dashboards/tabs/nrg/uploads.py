"""Users' own NRG files: what each is taken to hold, in which unit and convention, and its curves."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from html import escape
from typing import Any

import numpy as np
import panel as pn

from amea import InputError, Junction, nrg
from amea.io import nrg_files, nrg_runs
from amea.io.nrg_files import COUPLINGS, QUANTITIES
from amea.io.tables import LJUBLJANA_INPUT, Table
from amea.model.parameters import JUNCTION_PARAMETERS, Parameter
from amea.model.phrases import in_laboratory_units
from amea.nrg.run import LEFT_OUT
from amea.plots import quantities
from amea.plots.drawing import Colour, Curve
from dashboards.state import laboratory, typed
from dashboards.state.page_state import State
from dashboards.tabs.nrg.plots import nrg_values
from dashboards.tabs.nrg.uploaded import File
from dashboards.widgets.markup import Markup, button, rich
from dashboards.widgets.tab_options import select
from dashboards.widgets.upload import Upload
from dashboards.work.session import Session

MOST_FILES = 10
_MOST_CURVES = 6
_DASHES: Any = ("dashed", "dotted", "solid")
_UNITS = {"": "energy unit?", "sliders": "the sliders' unit", "band": "half-bandwidth = 1", "other": "other…"}
_FACTOR = Parameter(
    "the energy unit",
    "",
    "One unit of the file, as the sliders count it.",
    limits=(1e-9, 1e9),
    is_energy=True,
)


class Uploads:
    """The upload box and the list of files. `changed` is called when there is something else to draw."""

    def __init__(self, session: Session, changed: Callable[[], object]) -> None:
        self._session, self._changed = session, changed
        self._files: dict[str, File] = {}
        self._serial = 0
        self._list = Markup(self._act)
        help = "NRG Ljubljana's output and param files, or plain columns, of up to 20 MB each."
        self._upload = Upload(session, "nrg", "Choose NRG files", self._accept, help=help, multiple=True)
        self.layout = pn.Column(self._upload, self._list, sizing_mode="stretch_width", margin=0)

    def __len__(self) -> int:
        return len(self._files)

    def curves(self, quantity: str, junction: Junction, first_colour: int) -> list[Curve]:
        """In the colour of uploads, told apart by their dashes; palette colours follow when those run out."""
        drawn: list[Curve] = []
        for file in self._files.values():
            for guess in file.guesses:
                try:
                    curve = file.curve(guess, junction)
                except InputError:
                    continue  # `show` names the cause beside the file
                if curve.quantity == quantity and len(curve.x):
                    turn, dash = divmod(len(drawn), len(_DASHES))
                    colour: Colour = first_colour + turn - 1 if turn else "upload"
                    style: Any = "points" if len(curve.x) < 40 else "line"
                    drawn.append(Curve(file.table.name, curve.x, curve.y, colour, _DASHES[dash], style))
        return drawn

    def show(self, junction: Junction, reference: nrg.Result | None) -> None:
        rows = [self._file_rows(key, file, junction, reference) for key, file in self._files.items()]
        if len(rows) > 1:
            files = list(self._files.values())
            same = all((f.unit, f.factor) == (files[0].unit, files[0].factor) for f in files)
            common = File(files[0].table, [], *((files[0].unit, files[0].factor) if same else ("", None)))
            common.coupling = files[0].coupling if len({file.coupling for file in files}) == 1 else ""
            conventions = _conventions("all", common, self._session.state)
            rows.insert(
                0,
                f'<div class="row wrap"><b class="grow">All files</b>{conventions}</div>',
            )
        rule = "padding: 0.3rem 0; border-top: 1px solid var(--line); overflow-wrap: anywhere"
        self._list.html = "".join(f'<div data-file style="{rule}">{row}</div>' for row in rows)

    def _accept(self, table: Table) -> None:
        if len(self._files) >= MOST_FILES:
            raise InputError(f"{table.name}: at most {MOST_FILES} files can be shown; remove one first")
        guesses = nrg_files.guess_curves(table)[:_MOST_CURVES]
        if other := nrg_files.other_content(table):
            raise InputError(f"{table.name} holds {other}, which this tab does not draw")
        if not guesses and table.kind != LJUBLJANA_INPUT:
            raise InputError(f"{table.name}: a curve needs two columns, and this file has one")
        stated = (
            nrg_files.stated_coupling(each) for each in (table, *(f.table for f in self._files.values()))
        )
        coupling = next(filter(None, stated), "")
        self._serial += 1
        self._files[str(self._serial)] = File(table, guesses)
        for file in self._files.values():
            file.coupling, file.runs = file.coupling or coupling, {}
        self._changed()

    def _act(self, action: str, value: str) -> None:
        verb, key, index = [*action.split(" "), "", ""][:3]
        with self._session.together():
            try:
                for each in [each for each in self._files if key in (each, "all")]:
                    self._apply(verb, each, index, value)
            except InputError as error:
                self._session.notify(str(error), "error")
            self._changed()

    def _apply(self, verb: str, key: str, index: str, value: str) -> None:
        file = self._files[key]
        file.curves = {}
        for each in self._files.values():
            each.runs = {}
        if verb == "remove":
            del self._files[key]
        elif verb == "unit" and value in _UNITS:
            file.unit = value
        elif verb == "factor":
            file.factor = laboratory.read(_FACTOR, typed.with_point(value), self._session.state)
        elif verb == "coupling" and value in ("", *COUPLINGS):
            file.coupling = value
        elif verb == "load":
            self._move_sliders(file)
        elif index in map(str, range(len(file.guesses))):
            changes: dict[str, str | int] = {"reason": "your choice"}
            if verb == "quantity" and value in QUANTITIES:
                changes[verb] = value
            elif verb in ("x_column", "y_column") and value in map(str, range(len(file.table.columns))):
                changes[verb] = int(value)
            file.guesses[int(index)] = dataclasses.replace(file.guesses[int(index)], **changes)  # type: ignore[arg-type]

    def _move_sliders(self, file: File) -> None:
        run = file.run(self._files.values(), self._session.state.setting.junction)
        if self._session.change(**run.values, **dict.fromkeys(LEFT_OUT, 0.0)) and run.missing:
            self._session.notify(
                _missing(run, self._session.state.setting.junction, self._session.state.energy_unit)
            )

    def _file_rows(self, key: str, file: File, junction: Junction, reference: nrg.Result | None) -> str:
        state, unit = self._session.state, self._session.state.energy_unit
        remove = button("✕", f"remove {key}", "Remove this file.", kind="quiet")
        rows = [f'<b class="grow">{escape(file.table.name)}</b>{_conventions(key, file, state)}{remove}']
        columns = {str(i): column.label[:24] for i, column in enumerate(file.table.columns)}
        for index, guess in enumerate(file.guesses):
            try:
                remark = f"<span>{_against(file.curve(guess, junction), reference, unit)}</span>"
            except InputError as error:
                remark = f'<span class="doubtful">Not drawn: {escape(str(error))}.</span>'
            rows.append(
                select(f"quantity {key} {index}", QUANTITIES, guess.quantity, "The quantity in the file.")
                + select(f"y_column {key} {index}", columns, str(guess.y_column), "The column of values.")
                + "against"
                + select(f"x_column {key} {index}", columns, str(guess.x_column), "The column of ω or T.")
                + f'<span class="muted">({escape(guess.reason)})</span>{remark}'
            )
        if file.table.kind == LJUBLJANA_INPUT:
            try:
                run = file.run(self._files.values(), junction)
                move = button("Move the sliders", f"load {key}", "Take these values.")
                remarks = [_missing(run, junction, unit), *run.notes] if run.missing else list(run.notes)
                rows.append(f"<span>{rich(_listed(run.values, unit))}</span>{move}")
                rows.append(f'<span class="muted">{rich(" ".join(remarks))}</span>')
            except InputError as error:
                rows.append(f'<span class="doubtful">Parameters of a run: {escape(str(error))}.</span>')
        rows += [f'<span class="muted">{escape(note)}</span>' for note in file.table.notes]
        return "".join(f'<div class="row wrap" style="margin: 0.15rem 0">{row}</div>' for row in rows)


def _listed(values: Mapping[str, float | str], energy_unit: float | None) -> str:
    text = ", ".join(
        f"{value} {name}"
        if isinstance(value, str)
        else f"{JUNCTION_PARAMETERS[name].symbol} = {value:.{10 if energy_unit else 4}g}"
        for name, value in values.items()
    )
    return in_laboratory_units(text, energy_unit)


def _missing(run: nrg_runs.UploadedRun, junction: Junction, energy_unit: float | None) -> str:
    kept = _listed({name: getattr(junction, name) for name in run.missing}, energy_unit)
    return f"Not given by the files, and left as on the sliders: {kept}."


def _conventions(key: str, file: File, state: State) -> str:
    choices = _UNITS | ({"sliders": f"unit of {state.energy_unit:.6g} meV"} if state.energy_unit else {})
    html = select(f"unit {key}", choices, file.unit, "The file's unit of energy, which it does not record.")
    if file.unit == "other":
        shown = "" if file.factor is None else laboratory.shown(_FACTOR, file.factor, state)
        html += (
            f'<input type="text" size="5" data-action="factor {key}" value="{shown}" '
            f'title="{escape(_FACTOR.help)}" aria-label="{escape(_FACTOR.help)}">'
            + (_FACTOR.laboratory_unit if state.energy_unit else "")
        )
    help = "How the file's phonon couples to the charge. Only a param file records that."
    return html + select(f"coupling {key}", {"": "coupling convention?", **COUPLINGS}, file.coupling, help)


def _amount(quantity: quantities.Quantity, value: float, energy_unit: float | None, digits: int = 4) -> str:
    shown, factor = quantity.in_real_units(energy_unit)
    return f"{factor * value:.{digits}g} {shown.unit.name if energy_unit else ''}".rstrip()


def _against(curve: nrg_files.Reading, reference: nrg.Result | None, energy_unit: float | None) -> str:
    """How far an uploaded curve lies from our NRG, in words."""
    if reference is None:
        return ""
    ours = nrg_values(reference, curve.quantity, curve.x)
    shared = np.isfinite(ours)
    if not shared.any():
        return "No point lies in the range of the plots; check the energy unit."
    if shared.sum() == 1:
        along = quantities.FREQUENCY if curve.quantity in quantities.FUNCTIONS else quantities.TEMPERATURE
        quantity = (quantities.FUNCTIONS | quantities.NUMBERS)[curve.quantity]
        theirs, own = (_amount(quantity, values[shared][0], energy_unit) for values in (curve.y, ours))
        return f"{theirs} at {_amount(along, curve.x[shared][0], energy_unit, 3)}, where our NRG has {own}."
    share = np.abs(curve.y - ours)[shared].max() / max(np.abs(ours[shared]).max(), 1e-12)
    return f"Differs from our NRG by up to {100 * share:.1f}% of its peak."
