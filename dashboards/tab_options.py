"""The choices inside the NRG and map tabs. They live in `State.options`, so that a link holds them."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING, Any

from amea import InputError
from amea.parameters import Parameter

if TYPE_CHECKING:
    from collections.abc import Mapping

    from dashboards.session import Session

_DECLARED = {
    Parameter(
        "nrg_overlay", "AMEA with", "Draw one AMEA curve, or one for each phonon basis or several cutoffs.",
        choices=("method", "bases", "cutoffs"),
    ): "method",
    Parameter(
        "nrg_quality", "NRG quality", "A coarse NRG curve always comes first; this is where it ends.",
        choices=("coarse", "standard", "fine"),
    ): "standard",
    Parameter(
        "nrg_part", "Σ", "The part of the self-energy to compare.", choices=("imaginary", "real")
    ): "imaginary",
    Parameter("map_detuning_min", "δε from", "Lowest detuning of the map.", limits=(-100, 100)): -4.0,
    Parameter("map_detuning_max", "to", "Highest detuning of the map.", limits=(-100, 100)): 4.0,
    Parameter(
        "map_rows", "rows", "Detunings in the map; each is one dI/dV curve.", limits=(2, 101), integer=True
    ): 17,
}  # fmt: skip

TAB_OPTIONS = {parameter.name: parameter for parameter in _DECLARED}


def value(session: Session, name: str) -> Any:
    return session.state.options.get(name, _DECLARED[TAB_OPTIONS[name]])


def choose(session: Session, name: str, text: str) -> None:
    """Take a typed or selected value; a bad one gets a notice."""
    try:
        session.state.options = {**session.state.options, name: TAB_OPTIONS[name].parse(text)}
    except InputError as error:
        session.notify(str(error), "error")


def select(action: str, choices: Mapping[str, str], chosen: str, help: str) -> str:
    """A list that sends `action` to its `Markup`. `choices` has the text for each value; all is escaped."""
    options = "".join(
        f'<option value="{escape(key)}"{" selected" * (key == chosen)}>{escape(text)}</option>'
        for key, text in choices.items()
    )
    named = f'title="{escape(help)}" aria-label="{escape(help)}"'
    return f'<select data-action="{escape(action)}" {named}>{options}</select>'


def control(session: Session, name: str, wording: Mapping[str, str] | None = None) -> str:
    """The option's labelled list or field, whose action is its name."""
    parameter, present = TAB_OPTIONS[name], value(session, name)
    if parameter.choices:
        choices = wording or {choice: choice for choice in parameter.choices}
        field = select(name, choices, present, parameter.help)
    else:
        field = f'<input type="text" size="3" data-action="{name}" value="{present:g}">'
    return f'<label class="row" title="{escape(parameter.help)}">{escape(parameter.symbol)} {field}</label>'
