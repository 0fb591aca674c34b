"""Messages in the corner of the page. They stay until dismissed, or until newer ones push them out."""

from __future__ import annotations

from typing import Literal

from dashboards.widgets.markup import Markup, button, rich

NoticeLevel = Literal["info", "warning", "error"]

MOST_SHOWN = 3


class Notices:
    def __init__(self) -> None:
        self.layout = Markup(
            self._dismiss,
            styles={
                "position": "fixed",
                "right": "1.2rem",
                "bottom": "1.2rem",
                "max-width": "min(30rem, 90vw)",
                "max-height": "80vh",
                "z-index": "100",
            },
        )
        self._shown: dict[str, NoticeLevel] = {}
        self._told: set[str] = set()

    def add(self, text: str, level: NoticeLevel) -> None:
        self._shown = dict(list((self._shown | {text: level}).items())[-MOST_SHOWN:])
        self._show()

    def once(self, text: str | None, level: NoticeLevel) -> None:
        """For a lasting condition, which should not come back after it was dismissed."""
        if text and text not in self._told:
            self._told.add(text)
            self.add(text, level)

    def _dismiss(self, action: str, _value: str) -> None:
        self._shown = {text: level for i, (text, level) in enumerate(self._shown.items()) if str(i) != action}
        self._show()

    def _show(self) -> None:
        self.layout.html = "".join(
            f'<div class="notice card row {level}" role="alert"><span class="grow">{rich(text)}</span>'
            f"{button('✕', str(i), 'Dismiss this notice.', kind='quiet')}</div>"
            for i, (text, level) in enumerate(self._shown.items())
        )
