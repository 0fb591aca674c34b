"""The sliders, each with a typed value, and the choices."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import param
from panel.custom import Child, JSComponent

from amea import InputError, Junction
from amea.io.band_files import band_of
from amea.io.tables import Table
from amea.model import band_table, leads, units
from amea.model.junction import ENERGIES
from amea.model.parameters import BAND_CHOICES, QUALITY
from dashboards.state import laboratory, typed
from dashboards.state.options import TAB_OPTIONS
from dashboards.state.setting import SETTING_PARAMETERS, describe
from dashboards.widgets.markup import rich
from dashboards.widgets.status_bar import BRIEF_SECONDS, duration, with_cost
from dashboards.widgets.theme import ASSETS, stylesheet
from dashboards.widgets.upload import Upload
from dashboards.work.cost import curve_seconds
from dashboards.work.session import Session, check_setting

SECTIONS = {
    "": {
        "U": "repulsion",
        "g": "phonon coupling",
        "omega_b": "phonon frequency",
        "asymmetry": "asymmetry",
        "phonon_cutoff": "phonon cutoff",
        "laboratory": "Laboratory units",
    },
    "Leads and level": {
        "temperature": "temperature",
        "temperature_difference": "right − left",
        "gamma": "lead coupling",
        "detuning": "detuning",
    },
    "Bands": {
        "band": "Band",
        "left_band": "Left lead",
        "right_band": "Right lead",
        "half_bandwidth": "half bandwidth",
        "peak_centre": "peak's centre",
        "peak_width": "peak's half width",
        "bands_follow_bias": "Bands follow the bias",
    },
    "Field and damping": {"field": "magnetic field", "phonon_damping": "phonon damping"},
    "Bias and dI/dV": {
        "bias": "bias for fit, Σ and A",
        "bias_split": "bias split",
        "bias_min": "",
        "bias_max": "",
        "bias_points": "on the dI/dV curve",
        "both_signs": "Both signs of the bias",
        "conductance_unit": "dI/dV over the largest possible",
    },
    "Method": {
        "quality": "Quality",
        "tolerance": "",
        "phonon_basis": "Phonon basis",
        "temperature_rule": "T_eff rule",
        "fit_cost": "Fit cost",
        "bath_sites": "bath sites",
    },
}
"""Each control's words, by the section that holds it. The first section is always open."""

_SWITCHES = {
    "laboratory": "Show the sliders and the axes in meV, mV and K. Typing 300 meV or 4.2 K switches this on.",
    "both_signs": "Draw the curves from −φ to φ.",
    "conductance_unit": TAB_OPTIONS["conductance_unit"].help,
}
_FIXED_QUALITIES_ONLY = ["phonon_basis", "temperature_rule", "fit_cost", "bath_sites"]
_HIDDEN = {"adaptive": _FIXED_QUALITIES_ONLY, "nrg": [*_FIXED_QUALITIES_ONLY, "tolerance", "phonon_cutoff"]}
_PRICED_TOLERANCES = (0.05, 0.02, 0.005)
_FROM_FILE = "from a file"
_NO_BREAK = "\N{NO-BREAK SPACE}"


def _specification(name: str, words: str) -> dict[str, Any]:
    if name in _SWITCHES:
        return {"name": name, "label": words, "help": _SWITCHES[name], "switch": True}
    parameter = SETTING_PARAMETERS[name]
    symbol = f'<b>{rich(parameter.symbol)}</b><span class="muted">{words}</span>'
    return {
        "name": name,
        "label": symbol if parameter.slider else rich(words),
        "help": parameter.help,
        "slider": parameter.slider,
        "step": parameter.step,
        "logarithmic": parameter.logarithmic,
        "choices": [*parameter.choices, *[_FROM_FILE] * parameter.takes_table],
        "switch": parameter.switch,
    }


class Controls(JSComponent):
    """Sends what the user chose as text; the server checks it and answers with the values in force."""

    sections: Any = param.List()
    shown: Any = param.Dict({})
    moved: Any = param.Dict({"number": 0}, doc="The answer to the last position of a drag.")
    upload: Any = Child(doc="It stands under the band that is to come from a file.")

    _esm = ASSETS / "controls.js"

    def __init__(self, session: Session) -> None:
        super().__init__(
            sections=[
                {"title": title, "controls": [_specification(*item) for item in controls.items()]}
                for title, controls in SECTIONS.items()
            ],
            upload=Upload(
                session, "band", "Choose a file", self._take_table, help="Energy, and density of states."
            ),
            stylesheets=[stylesheet("parts")],
            sizing_mode="stretch_width",
            margin=0,
        )
        self._session = session
        self._answered = 0
        self._from_file: str | None = None  # the band that an upload would replace
        session.watch(self._show, "setting", "energy_unit", "options")
        self._show()

    def _handle_msg(self, data: Any) -> None:
        name = str(data["name"])
        self._session.is_slider_held = bool(data.get("dragged") or data.get("held"))
        if data.get("dragged"):
            self._drag(name, str(data["text"]), int(data["dragged"]))
            return
        self._answered = int(data["number"])
        with self._session.together():
            try:
                self._take(name, str(data["text"]), is_typed=bool(data.get("typed")))
            except InputError as error:
                self._show({name: self._session.worded(error)})
            else:
                if name in ENERGIES and name not in self._session.state.given:
                    self._session.state.given |= {name}
                self._show()
            if self._session.view:
                self._session.view.drag(None)

    def _drag(self, name: str, text: str, number: int) -> None:
        """The state stays, and so does the link. A position that is refused says so when it is let go."""
        session = self._session
        with session.together():
            derived = None
            with suppress(InputError):
                hand = session.state.setting.changed(**{name: _read(name, text)})
                check_setting(hand, session.pool)
                derived = _derived(hand.junction, session.state.energy_unit)
                if session.view:
                    session.view.drag(hand)
            self.moved = {"number": number, "derived": derived}

    def _take(self, name: str, text: str, is_typed: bool) -> None:
        """A slider sends the model's numbers, and its field those that are shown."""
        state, parameter = self._session.state, SETTING_PARAMETERS.get(name)
        text = typed.with_point(text)
        if name in BAND_CHOICES:
            self._from_file = name if text == _FROM_FILE else None
            if self._from_file:
                return
        if is_typed and parameter and parameter.is_energy:
            text = laboratory.with_shown_unit(parameter, text, state)
            if (energy := units.millielectronvolts(text)) is not None:
                self._take_energy(name, text, energy)
                return
        if name == "laboratory":
            is_new = not state.known_unit
            state.param.update(laboratory.switched(state, text == "true"))
            if is_new and state.energy_unit:
                self._state_band(f"An energy of 1 is now {state.energy_unit:g} meV. ")
        elif name == "conductance_unit":
            state.options = {**state.options, name: "largest" if text == "true" else "quantum"}
        elif name == "both_signs":
            self._session.choose(state.setting.with_both_signs(text == "true"))
        else:
            self._session.choose(state.setting.changed(**{name: _read(name, text)}))

    def _take_table(self, table: Table) -> str:
        """Energies with a unit switch the laboratory units on."""
        state, name, text = self._session.state, self._from_file or "band", band_of(table)
        is_new = not band_table.is_bare(text) and not state.energy_unit
        changes = laboratory.switched(state, True) if is_new else {}
        unit = changes.get("energy_unit", state.energy_unit)
        try:
            chosen = state.setting.changed(**{name: SETTING_PARAMETERS[name].check(text, unit)})
            self._session.choose(chosen, **changes)
        except InputError as error:
            raise InputError(f"{table.name}: {self._session.worded(error)}") from None
        if band_table.is_bare(text):
            return f"{table.name}: it states no unit, so its energies count in the model's."
        return f"{table.name}: the model's energy of 1 is {unit:g} meV."

    def _take_energy(self, name: str, text: str, energy: float) -> None:
        state = self._session.state
        old, unit = state.known_unit, laboratory.unit_for(state, name, energy)
        changes = laboratory.with_energy(state, name, text, unit)
        self._session.choose(changes.pop("setting"), **changes)
        if unit != old and name != "half_bandwidth":
            self._state_band("" if old else "That sets the scale of the other energies too. ")

    def _state_band(self, before: str) -> None:
        state = self._session.state
        band = describe("half_bandwidth", state.setting.junction.half_bandwidth, state.energy_unit)
        self._session.notify(f"{before}The leads are taken to have the half bandwidth {band}.")

    def _qualities(self) -> dict[str, str]:
        """Each quality with the time of its curve, so that the cost is known before it is chosen."""
        setting = self._session.state.setting
        names = {"preview": "live, cutoff ≤ 1"}  # "preview" would pass for a sketch.
        return {
            quality: with_cost(
                names.get(quality, quality), curve_seconds(self._session, setting.changed(quality=quality))
            )
            for quality in QUALITY.choices
        }

    def _tolerance_costs(self) -> str:
        """The time of the curve at this tolerance and at a few others, so that it is known before typing."""
        setting = self._session.state.setting
        if not setting.method.is_adaptive:
            return ""
        seconds = {
            tolerance: curve_seconds(self._session, setting.changed(tolerance=tolerance))
            for tolerance in sorted({*_PRICED_TOLERANCES, setting.method.tolerance or 1}, reverse=True)
        }
        if max(seconds.values()) <= BRIEF_SECONDS:
            return ""
        costs = (f"{duration(time)} at {100 * tolerance:.3g}%" for tolerance, time in seconds.items())
        return f"A curve takes about {', '.join(cost.replace(' ', _NO_BREAK) for cost in costs)}."

    def _show(self, errors: dict[str, str] | None = None) -> None:
        state = self._session.state
        junction, unit = state.setting.junction, state.energy_unit
        bands = {name: _FROM_FILE for name in BAND_CHOICES if band_table.is_table(getattr(junction, name))}
        self._from_file = self._from_file or next(iter(bands), None)
        self.shown = {
            "answered": self._answered,
            "values": state.setting.values
            | bands
            | ({self._from_file: _FROM_FILE} if self._from_file else {})
            | {
                "laboratory": bool(unit),
                "both_signs": state.setting.both_signs,
                "conductance_unit": state.options.get("conductance_unit") == "largest",
            },
            "units": {
                name: (parameter.laboratory_factor(unit), parameter.laboratory_unit)
                for name, parameter in SETTING_PARAMETERS.items()
                if unit and parameter.is_energy
            },
            "reaches": {"temperature_difference": 2 * junction.temperature},  # a lead is then at T = 0
            "hidden": [*_HIDDEN.get(state.setting.method.quality, ["tolerance"]), *junction.idle],
            "uploadFor": self._from_file,
            "wording": {"quality": self._qualities()},
            "costs": {
                "tolerance": self._tolerance_costs(),
                "right_band": " ".join(f"Note: {note}." for note in leads.band_notes(junction)),
            },
            "errors": {name: rich(text) for name, text in (errors or {}).items()},
            "derived": _derived(junction, unit),
        }


def _derived(junction: Junction, unit: float | None) -> str:
    effective_U = f"{junction.effective_U * unit:.4g} meV" if unit else f"{junction.effective_U:.2f}"
    derived = [
        ("U − 2g²/ω_b", effective_U, "Repulsion less the phonon's attraction."),
        ("g/ω_b", f"{junction.g / junction.omega_b:.2f}", "Displacement of the phonon per electron."),
    ]
    return "".join(
        f'<span title="{help}">{rich(symbol)} = <b>{value.replace("-", "−")}</b></span>'
        for symbol, value, help in derived
    )


def _read(name: str, text: str) -> Any:
    """A typed value. `Setting` refuses an unknown name."""
    if name not in SETTING_PARAMETERS:
        return text
    parameter = replace(SETTING_PARAMETERS[name], optional=False)
    if name == "tolerance" and text.strip().endswith("%"):
        with suppress(ValueError):
            text = str(float(text.strip()[:-1]) / 100)
    return parameter.parse(text)
