"""Small pieces of HTML whose buttons call back into Python.

Unlike Panel's HTML pane, `Markup` does not lay the whole page out again when its text changes.
"""

from __future__ import annotations

from collections.abc import Callable
from html import escape
from typing import Any

import param
from panel.custom import JSComponent

from amea.plots.drawing import SYMBOL
from dashboards.widgets.theme import ASSETS, stylesheet


def rich(text: str) -> str:
    """Plain text as HTML, with real indices on ω_b, Δ^R and the like."""

    def index(match: Any) -> str:
        tag = "sub" if match[2] == "_" else "sup"
        return f"{match[1]}<{tag}>{match[3]}</{tag}>"

    return SYMBOL.sub(index, escape(text))


def button(label: str, action: str, help: str, *, pressed: bool | None = None, kind: str = "") -> str:
    """A button that sends `action` to its `Markup`. All text is escaped."""
    state = "" if pressed is None else f' aria-pressed="{str(pressed).lower()}"'
    return (
        f'<button class="{kind}" data-action="{escape(action)}" title="{escape(help)}"{state}>'
        f"{rich(label)}</button>"
    )


class Markup(JSComponent):
    """Shows `html`. A click on, or a change of, an element with `data-action` calls `act(action, value)`.

    After that a changed field shows what `html` says, so a refused value does not stay in it.
    """

    html: Any = param.String("")
    answered: Any = param.Integer(0, doc="The number of the last change that was acted on.")

    _esm = ASSETS / "markup.js"

    def __init__(self, act: Callable[[str, str], None] | None = None, **params: Any) -> None:
        params.setdefault("sizing_mode", "stretch_width")
        params.setdefault("margin", 0)
        super().__init__(stylesheets=[stylesheet("parts")], **params)
        self._act = act

    def _handle_msg(self, data: Any) -> None:
        if self._act and isinstance(data, dict):
            self._act(str(data.get("action", "")), str(data.get("value", "")))
            self.answered = int(data.get("number", self.answered))
