"""The sidebar's section for pins and families."""

from __future__ import annotations

import re
from functools import partial
from html import escape

from amea import InputError
from dashboards.canvas.legend import swatch
from dashboards.state import comparison, laboratory
from dashboards.state.comparison import FAMILY_PARAMETERS, MAX_FAMILY, MAX_PINS, Family
from dashboards.state.setting import SETTING_PARAMETERS
from dashboards.widgets.markup import Markup, button, rich
from dashboards.widgets.status_bar import BRIEF_SECONDS, duration
from dashboards.work.cost import curve_seconds
from dashboards.work.session import Session, check_setting

PIN_HELP = "Keep the present curves on the plots, to compare later ones with. (P)"


def pin(session: Session) -> None:
    state = session.state
    if state.setting in state.pins:
        return
    if len(state.pins) == MAX_PINS:
        session.notify(f"At most {MAX_PINS} settings can be pinned; remove one under Compare.", "warning")
    else:
        state.pins += (state.setting,)


class CompareControls:
    def __init__(self, session: Session) -> None:
        self.layout = Markup(self._act)
        self._session = session
        session.watch(self._show, "setting", "pins", "family", "dark", "energy_unit")
        self._show()

    def _act(self, action: str, value: str) -> None:
        state = self._session.state
        verb, _, number = action.partition(" ")
        chosen = [pin for i, pin in enumerate(state.pins) if str(i) == number]
        try:
            if verb == "pin":
                pin(self._session)
            elif verb == "unpin":
                state.pins = tuple(pin for pin in state.pins if pin not in chosen)
            elif verb == "restore" and chosen:
                self._session.choose(chosen[0])
            elif verb == "family":
                self._choose_family(Family.suggested(value, state.setting.junction) if value else None)
            elif verb == "values" and state.family:
                read = partial(laboratory.read, state=state)
                self._choose_family(Family.parse(state.family.name, value, read, is_typed=True))
        except InputError as error:
            self._show(self._session.worded(error))

    def _choose_family(self, family: Family | None) -> None:
        state = self._session.state
        for entry in comparison.entries(state.setting, (), family):
            check_setting(entry.setting, self._session.pool)
        state.family = family
        self._show()

    def _show(self, error: str = "") -> None:
        state, theme = self._session.state, self._session.theme
        listed = comparison.entries(state.setting, state.pins, state.family, state.energy_unit)
        pins = "".join(
            f'<div class="row">{swatch(theme.colour(entry.colour), "dotted")}'
            f'<span class="grow">{rich(entry.label.removeprefix("pinned: "))}</span>'
            f"{button('↩', f'restore {i}', 'Move the controls back to this setting.', kind='quiet')}"
            f"{button('✕', f'unpin {i}', 'Remove this pin.', kind='quiet')}</div>"
            for i, entry in enumerate(entry for entry in listed if entry.role == "pin")
        )
        chosen = state.family.name if state.family else ""
        options = "".join(
            f'<option value="{name}"{" selected" if name == chosen else ""}>{_option(name)}</option>'
            for name in ("", *FAMILY_PARAMETERS)
        )
        values = ""
        if state.family:
            text = escape(state.family.text(state.energy_unit))
            values = (
                f'<input type="text" data-action="values" value="{text}" '
                f'aria-label="values of the family" title="Up to {MAX_FAMILY} values, or start:stop:count.">'
            )
        count = f' <span class="muted">({len(listed) - 1})</span>' if len(listed) > 1 else ""
        self.layout.html = (
            f'<details class="section"><summary>Compare{count}</summary>'
            f'<div class="row">{button("Pin the present curves", "pin", PIN_HELP)}</div><div>{pins}</div>'
            '<div class="control" title="Draw one curve for each of several values of one parameter.">'
            '<label for="family">Family over</label>'
            f'<select id="family" data-action="family">{options}</select></div>'
            f'<div class="row">{values}</div><div class="cost" data-cost>{self._cost(listed)}</div>'
            f'<div class="failed" role="alert">{rich(error)}</div></details>'
        )

    def _cost(self, listed: list[comparison.Entry]) -> str:
        """That of the family, or before one is chosen, that of each of its curves."""
        members = [entry.setting for entry in listed if entry.role == "family"]
        seconds = sum(curve_seconds(self._session, setting) for setting in members or [listed[0].setting])
        if seconds <= BRIEF_SECONDS:
            return ""
        return f"{'The family adds' if members else 'Each further curve takes'} ≈ {duration(seconds)}."


def _option(name: str) -> str:
    """An <option> cannot hold an index, so a symbol with one gives way to words."""
    if not name:
        return "nothing"
    symbol = SETTING_PARAMETERS[name].symbol
    words = "phonon frequency" if name == "omega_b" else name.replace("_", " ")
    return symbol if name in ("U", "g", "gamma") else re.sub("^bias$", "bias φ", words)
