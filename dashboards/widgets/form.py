"""Panel's own widgets, as a view of the page's state: they report the user's changes, and not their own."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import panel as pn

from amea import InputError
from amea.model.parameters import Parameter
from dashboards.state import typed
from dashboards.widgets.markup import Markup, rich
from dashboards.widgets.theme import stylesheet
from dashboards.work.session import Session


class Form:
    """Calls `act(key, value)`, shows its `InputError` in `alert`, and then calls `show`.

    Each widget has the CSS class "`name`-key".
    """

    def __init__(
        self, session: Session, name: str, act: Callable[[str, Any], None], show: Callable[[], None]
    ) -> None:
        self.alert = Markup()
        self._session, self._name, self._act, self._show = session, name, act, show
        self._widgets: dict[str, Any] = {}
        self._setting = False

    def add(self, key: str, kind: Any, label: str, help: str = "", **options: Any) -> Any:
        looks = {"css_classes": [f"{self._name}-{key}"], "stylesheets": [stylesheet("form")], "margin": 0}
        options |= {"description": help} if help else {}
        widget = self._widgets[key] = kind(label=label, sizing_mode="stretch_width", **looks, **options)
        widget.param.watch(lambda event: self.changed(key, event.new), "value")
        return widget

    def number(self, key: str, label: str, help: str, placeholder: str = "") -> Any:
        """Text, so that a wrong entry gets a message, and 3e-12 can be typed."""
        return self.add(key, pn.widgets.TextInput, label, help, placeholder=placeholder)

    def set(self, key: str, **values: Any) -> None:
        self._setting = True
        try:
            self._widgets[key].param.update(**values)
        finally:
            self._setting = False

    def set_number(self, key: str, value: float | None, **others: Any) -> None:
        self.set(key, value="" if value is None else f"{value:.6g}", **others)

    def changed(self, key: str, value: Any) -> None:
        if not self._setting:
            self.attempt(lambda: self._take(key, value))

    def _take(self, key: str, value: Any) -> None:
        widget = self._widgets[key]
        if not isinstance(widget, pn.widgets.TextInput):
            self._act(key, value)
            return
        try:
            self._act(key, typed.with_point(value))
        except InputError as error:
            raise InputError(re.sub(r"^\w+(?= must be)", f"“{widget.label}”", str(error))) from None

    def attempt(self, action: Callable[[], None]) -> None:
        with self._session.together():
            self.alert.html = ""
            try:
                action()
            except InputError as error:
                self.alert.html = f'<p class="failed" role="alert">{rich(self._session.worded(error))}</p>'
            self._show()


def optional_number(parameter: Parameter, text: str) -> float | None:
    return parameter.parse(text) if text.strip() else None


def side_by_side(*widgets: Any) -> pn.Column:
    """Two to a row. The grid is wrapped, since its display style would overrule `visible`."""
    styles = {"display": "grid", "grid-template-columns": "repeat(2, minmax(0, 1fr))", "gap": "0.4rem 0.5rem"}
    cells = pn.Column(*widgets, sizing_mode="stretch_width", margin=0, styles=styles)
    return pn.Column(cells, sizing_mode="stretch_width", margin=(3, 0))
