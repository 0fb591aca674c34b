"""Users' own NRG files: what each is taken to hold, in which unit and convention, and its curves."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from html import escape

import numpy as np
import panel as pn

from amea import InputError, Junction, nrg
from amea.io import nrg_files
from amea.io.nrg_files import COUPLINGS, QUANTITIES, Guess
from amea.io.tables import LJUBLJANA_INPUT, Table
from amea.parameters import Parameter
from amea.plots.drawing import Curve
from dashboards.tabs.frequency_plots import window
from dashboards.tabs.nrg.plots import nrg_values
from dashboards.widgets.markup import Markup, button, rich
from dashboards.widgets.tab_options import select
from dashboards.widgets.upload import Upload
from dashboards.work.session import Session

MOST_FILES = 10
_MOST_CURVES = 6
_MOST_POINTS = 1500
_OF_FREQUENCY = ("spectral_function", "im_self_energy", "re_self_energy")
_UNITS = {"": "energy unit?", "sliders": "the sliders' unit", "band": "half-bandwidth = 1", "other": "other…"}
_FACTOR = Parameter("the energy unit", "", "One unit of the file, in the sliders' unit.", limits=(1e-9, 1e9))


@dataclass(eq=False)
class _File:
    """`unit` and `coupling` stay empty until the user chooses them; nothing is drawn before that."""

    table: Table
    guesses: list[Guess]
    unit: str = ""
    factor: float | None = None
    coupling: str = ""
    curves: dict[tuple[Guess, Junction], nrg_files.Curve] = field(default_factory=dict)

    def energy_unit(self, junction: Junction) -> float | None:
        return {"sliders": 1.0, "band": junction.half_bandwidth, "other": self.factor}.get(self.unit)

    def curve(self, guess: Guess, junction: Junction) -> nrg_files.Curve:
        """Thinned to what a plot can show, and remembered, since a large file is slow to sort."""
        if (guess, junction) not in self.curves:
            whole = nrg_files.convert(
                self.table, guess, junction, energy_unit=self.energy_unit(junction), coupling=self.coupling
            )
            inside = np.abs(whole.x) <= window(junction) if whole.quantity in _OF_FREQUENCY else whole.x > 0
            stride = 1 + int(inside.sum()) // _MOST_POINTS
            self.curves = {key: curve for key, curve in self.curves.items() if key[1] == junction}
            self.curves[guess, junction] = dataclasses.replace(
                whole, x=whole.x[inside][::stride].copy(), y=whole.y[inside][::stride].copy()
            )
        return self.curves[guess, junction]


class Uploads:
    """The upload box and the list of files. `changed` is called when there is something else to draw."""

    def __init__(self, session: Session, changed: Callable[[], object]) -> None:
        self._session, self._changed = session, changed
        self._files: dict[str, _File] = {}
        self._serial = 0
        self._list = Markup(self._act)
        help = "NRG Ljubljana's output and param files, or plain columns, of up to 20 MB each."
        self._upload = Upload(session, "nrg", "Choose NRG files", self._accept, help=help, multiple=True)
        self.layout = pn.Column(self._upload, self._list, sizing_mode="stretch_width", margin=0)

    def __len__(self) -> int:
        return len(self._files)

    def curves(self, quantity: str, junction: Junction, first_colour: int) -> list[Curve]:
        drawn = []
        for colour, file in enumerate(self._files.values(), first_colour):
            for guess in file.guesses:
                try:
                    curve = file.curve(guess, junction)
                except InputError:
                    continue  # `show` names the cause beside the file
                if curve.quantity == quantity and len(curve.x):
                    few = len(curve.x) < 40
                    drawn.append(
                        Curve(
                            file.table.name, curve.x, curve.y, colour, "dashed", "points" if few else "line"
                        )
                    )
        return drawn

    def show(self, junction: Junction, reference: nrg.Result | None) -> None:
        rows = [self._file_rows(key, file, junction, reference) for key, file in self._files.items()]
        if len(rows) > 1:
            files = list(self._files.values())
            same = all((f.unit, f.factor) == (files[0].unit, files[0].factor) for f in files)
            common = _File(files[0].table, [], *((files[0].unit, files[0].factor) if same else ("", None)))
            common.coupling = files[0].coupling if len({file.coupling for file in files}) == 1 else ""
            rows.insert(
                0, f'<div class="row wrap"><b class="grow">All files</b>{_conventions("all", common)}</div>'
            )
        rule = "padding: 0.3rem 0; border-top: 1px solid var(--line); overflow-wrap: anywhere"
        self._list.html = "".join(f'<div data-file style="{rule}">{row}</div>' for row in rows)

    def _accept(self, table: Table) -> None:
        if len(self._files) >= MOST_FILES:
            raise InputError(f"{table.name}: at most {MOST_FILES} files can be shown; remove one first")
        guesses = nrg_files.guess_curves(table)[:_MOST_CURVES]
        if not guesses and table.kind != LJUBLJANA_INPUT:
            raise InputError(f"{table.name}: a curve needs two columns, and this file has one")
        self._serial += 1
        self._files[str(self._serial)] = _File(table, guesses)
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
        if verb == "remove":
            del self._files[key]
        elif verb == "unit" and value in _UNITS:
            file.unit = value
        elif verb == "factor":
            file.factor = _FACTOR.parse(value)
        elif verb == "coupling" and value in ("", *COUPLINGS):
            file.coupling = value
        elif verb == "load":
            self._session.change(**self._parameters(file, self._session.state.setting.junction))
        elif index in map(str, range(len(file.guesses))):
            changes: dict[str, str | int] = {"reason": "your choice"}
            if verb == "quantity" and value in QUANTITIES:
                changes[verb] = value
            elif verb in ("x_column", "y_column") and value in map(str, range(len(file.table.columns))):
                changes[verb] = int(value)
            file.guesses[int(index)] = dataclasses.replace(file.guesses[int(index)], **changes)  # type: ignore[arg-type]

    @staticmethod
    def _parameters(file: _File, junction: Junction) -> dict[str, float]:
        unit = file.energy_unit(junction)
        return nrg_files.model_parameters(file.table, energy_unit=unit, coupling=file.coupling)

    def _file_rows(self, key: str, file: _File, junction: Junction, reference: nrg.Result | None) -> str:
        remove = button("✕", f"remove {key}", "Remove this file.", kind="quiet")
        rows = [f'<b class="grow">{escape(file.table.name)}</b>{_conventions(key, file)}{remove}']
        columns = {str(i): column.label[:24] for i, column in enumerate(file.table.columns)}
        for index, guess in enumerate(file.guesses):
            try:
                remark = f"<span>{_against(file.curve(guess, junction), reference)}</span>"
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
                found = ", ".join(f"{name} = {x:.4g}" for name, x in self._parameters(file, junction).items())
                help = "Take these values. The file does not hold Γ or the band; set those yourself."
                rows.append(rich(found) + button("Move the sliders", f"load {key}", help))
            except InputError as error:
                rows.append(f'<span class="doubtful">Parameters of a run: {escape(str(error))}.</span>')
        rows += [f'<span class="muted">{escape(note)}</span>' for note in file.table.notes]
        return "".join(f'<div class="row wrap" style="margin: 0.15rem 0">{row}</div>' for row in rows)


def _conventions(key: str, file: _File) -> str:
    html = select(f"unit {key}", _UNITS, file.unit, "The file's unit of energy, which it does not record.")
    if file.unit == "other":
        shown = "" if file.factor is None else f"{file.factor:g}"
        html += (
            f'<input type="text" size="5" data-action="factor {key}" value="{shown}" '
            f'title="{escape(_FACTOR.help)}" aria-label="{escape(_FACTOR.help)}">'
        )
    help = "How the file's phonon couples to the charge, which it does not record."
    return html + select(f"coupling {key}", {"": "coupling convention?", **COUPLINGS}, file.coupling, help)


def _against(curve: nrg_files.Curve, reference: nrg.Result | None) -> str:
    """How far an uploaded curve lies from our NRG, in words."""
    if reference is None:
        return ""
    ours = nrg_values(reference, curve.quantity, curve.x)
    shared = np.isfinite(ours)
    if not shared.any():
        return "No point lies in the range of the plots; check the energy unit."
    if shared.sum() == 1:
        return (
            f"{curve.y[shared][0]:.4g} at {curve.x[shared][0]:.3g}, where our NRG has {ours[shared][0]:.4g}."
        )
    share = np.abs(curve.y - ours)[shared].max() / max(np.abs(ours[shared]).max(), 1e-12)
    return f"Differs from our NRG by up to {100 * share:.1f}% of its peak."
