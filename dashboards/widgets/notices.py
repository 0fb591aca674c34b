"""Messages in the corner of the page. Each stays until it is dismissed or outdated."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from dashboards.widgets.markup import Markup, button, rich

NoticeLevel = Literal["info", "warning", "error"]

MOST_SHOWN = 3


@dataclass
class _Notice:
    text: str
    level: NoticeLevel
    topic: str
    is_fresh: bool = True


class Notices:
    """A notice with a topic gives way to the next one on that topic.

    One without answers what the user just did, and gives way to whatever a later action brings.
    """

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
        self._shown: list[_Notice] = []
        self._told: dict[str, str | None] = {}

    def add(self, text: str, level: NoticeLevel, topic: str = "") -> None:
        kept = [notice for notice in self._without(topic) if notice.text != text]
        self._show([*kept, _Notice(text, level, topic)][-MOST_SHOWN:])

    def once(self, text: str | None, level: NoticeLevel, topic: str = "condition") -> None:
        """For a lasting condition, which None ends. It does not come back after it was dismissed."""
        if text != self._told.get(topic):
            self._told[topic] = text
            self.add(text, level, topic) if text else self.withdraw(topic)

    def withdraw(self, topic: str = "") -> None:
        """Take back the notice on `topic`, or else the answers to earlier actions."""
        self._show(self._without(topic))

    def end_action(self) -> None:
        for notice in self._shown:
            notice.is_fresh = False

    def _without(self, topic: str) -> list[_Notice]:
        return [notice for notice in self._shown if notice.topic != topic or (notice.is_fresh and not topic)]

    def _dismiss(self, action: str, _value: str) -> None:
        self._show([notice for i, notice in enumerate(self._shown) if str(i) != action])

    def _show(self, shown: list[_Notice]) -> None:
        self._shown = shown
        self.layout.html = "".join(
            f'<div class="notice card row {notice.level}" role="alert">'
            f'<span class="grow">{rich(notice.text)}</span>'
            f"{button('✕', str(i), 'Dismiss this notice.', kind='quiet')}</div>"
            for i, notice in enumerate(shown)
        )
