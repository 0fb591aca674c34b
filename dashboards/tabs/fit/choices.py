"""The Fit tab's button and its folded options, as HTML. Help is a `title`, which never leaves the screen."""

from __future__ import annotations

from html import escape

from amea.io.measured import MILLIVOLTS
from amea.measurement.fitter import MODEL
from amea.measurement.instrument import BACKGROUND_TERMS
from amea.measurement.recording import MeasuredMap
from amea.measurement.request import BACKGROUND_ORDER
from amea.measurement.solved.plan import FITTED_PARAMETERS, SOLVED_MODELS, names_of
from dashboards.state.fit_choices import FIELDS
from dashboards.state.measured import Measured
from dashboards.widgets.markup import button, rich
from dashboards.widgets.tab_options import select

_MODELS = {name: name for name in MODEL.choices} | {"auto": "automatic"}
_BACKGROUNDS = {
    "auto": "automatic",
    "0": "constant",
    "1": "sloping",
    "2": "curved",
    "3": "cubic",
    "4": "quartic",
}
_EXAMPLES = {
    "held": "name = value",
    "bounds": "name = low:high",
    "bias_scale": "1",
    "tip_kelvin": "the sample's",
}


def start(measured: Measured, is_busy: bool, problem: str) -> str:
    """The files' names and the button, beside what the files do not state."""
    names = escape(", ".join(recording.data.name for recording in measured.recordings))
    asked = _field(measured, "kelvin") if _lacks_temperature(measured) else ""
    if measured.lacks_bias_unit:
        units = {"": "choose…"} | {unit: unit for unit in MILLIVOLTS}
        asked += f"<label>Bias unit{select('bias_unit', units, '', 'The file does not state it.')}</label>"
    if measured.may_fit_g_factor:
        help = "Otherwise it is held at 2."
        asked += button("Vary the g-factor", "g_factor", help, pressed=measured.choices.varies_g_factor)
    disabled = " disabled" if is_busy else ""
    alert = f'<p class="failed" role="alert">{rich(problem)}</p>' if problem else ""
    return (
        f'<p class="fact" data-files>{names}</p><div class="fields">{asked}'
        f'<button class="primary fit" data-action="start"{disabled}>Fit</button></div>{alert}'
    )


def options(measured: Measured) -> str:
    choices = measured.choices
    keys = [] if _lacks_temperature(measured) else ["kelvin"]
    keys += ["tip_kelvin", "field", "bias_scale"]
    ranges = ["bias_from", "bias_to"]
    if isinstance(measured.recordings[0].data, MeasuredMap):
        ranges += ["gate_from", "gate_to"]
    keys += ["bounds"] if choices.model in SOLVED_MODELS else ["bounds", "held"]
    order = select("background_order", _BACKGROUNDS, str(choices.background_order), BACKGROUND_ORDER.help)
    lists = (
        f"<label>Model{select('model', _MODELS, choices.model, MODEL.help)}</label>"
        f"<label>Background{order}</label>"
    )
    fields = "".join(_field(measured, key) for key in (*ranges, *keys))
    more = button("Columns and instrument…", "measured", "How the file is read, and the modulation.")
    return (
        f'<details class="section"><summary>Options</summary><div class="fields">{lists}{fields}</div>'
        f"<div>{_start_of_solved(measured)}</div><p>{more}</p></details>"
    )


def _lacks_temperature(measured: Measured) -> bool:
    return any(recording.kelvin is None for recording in measured.recordings)


def _field(measured: Measured, key: str) -> str:
    label, help = FIELDS[key]
    unset = _EXAMPLES.get(key, "all")
    if key == "kelvin":
        unset = ", ".join(
            "?" if each.kelvin is None else f"{each.kelvin:.4g}" for each in measured.recordings
        )
    if key == "field":
        unset = ", ".join(f"{each.tesla or 0:.4g}" for each in measured.recordings)
    return (
        f'<label title="{escape(help)}">{label}<input type="text" data-action="{key}" spellcheck="false" '
        f'value="{escape(measured.choices.text(key))}" placeholder="{escape(unset)}"></label>'
    )


def _start_of_solved(measured: Measured) -> str:
    """Where a junction or tip fit starts, and from the sliders what it varies."""
    choices = measured.choices
    if choices.model not in SOLVED_MODELS:
        return ""
    if not measured.starts_from_sliders:
        source = f"the {measured.quick_fit.model}" if measured.quick_fit else "a quick"
        return f'<p class="muted">It starts from {source} fit. Move the sliders to choose what varies.</p>'
    switches = "".join(
        button(
            FITTED_PARAMETERS[name].symbol,
            f"vary {name}",
            FITTED_PARAMETERS[name].help,
            pressed=name in choices.vary,
        )
        for name in names_of(choices.model)
        if name not in BACKGROUND_TERMS[2:]
    )
    return (
        f'<p class="muted">It starts from the sliders, and varies</p><div class="row wrap">{switches}</div>'
    )
