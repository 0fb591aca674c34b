"""Controls for the choices inside the tabs."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape
from typing import Any

from amea import InputError
from amea.plots.quantities import NUMBERS
from dashboards.state import laboratory, typed
from dashboards.state.options import DEFAULTS, TAB_OPTIONS, label
from dashboards.work.session import Session


def value(session: Session, name: str) -> Any:
    return session.state.options.get(name, DEFAULTS[name])


def choose(session: Session, name: str, text: str) -> None:
    """Take a typed or selected value; a bad one gets a notice."""
    state, parameter = session.state, typed.labelled(TAB_OPTIONS[name], label(name))
    if parameter.symbol.endswith("%"):
        text = text.strip().removesuffix("%")
    session.notices.withdraw()
    try:
        state.options = {**state.options, name: laboratory.read(parameter, typed.with_point(text), state)}
    except InputError as error:
        session.notify(str(error), "error")


def select(action: str, choices: Mapping[str, str], chosen: str, help: str) -> str:
    """A list that sends `action` to its `Markup`. `choices` has the text for each value; all is escaped."""
    options = "".join(
        f'<option value="{escape(key)}"{" selected" if key == chosen else ""}>{escape(text)}</option>'
        for key, text in choices.items()
    )
    named = f'title="{escape(help)}" aria-label="{escape(help)}"'
    return f'<select data-action="{escape(action)}" {named}>{options}</select>'


def titles(name: str) -> dict[str, str]:
    """The words for an option whose choices are quantities."""
    return {choice: NUMBERS[choice].title for choice in TAB_OPTIONS[name].choices}


def options_list(session: Session, name: str, wording: Mapping[str, str]) -> str:
    """The option's list without a label, as it stands in a plot's title."""
    return select(name, wording, value(session, name), TAB_OPTIONS[name].help)


def control(session: Session, name: str, wording: Mapping[str, str] | None = None) -> str:
    """The option's labelled list or field, whose action is its name."""
    parameter, present = TAB_OPTIONS[name], value(session, name)
    if parameter.choices:
        field = options_list(session, name, wording or {choice: choice for choice in parameter.choices})
    else:
        text = laboratory.shown(parameter, present, session.state)
        unit = parameter.laboratory_unit if session.state.energy_unit else ""
        field = f'<input type="text" size="{6 if unit else 3}" data-action="{name}" value="{text}">{unit}'
    return f'<label class="row" title="{escape(parameter.help)}">{escape(parameter.symbol)} {field}</label>'
