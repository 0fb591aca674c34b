"""What only the browser can do: the address bar, the theme, keys, and recovery from a lost connection."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent

from dashboards.state import links
from dashboards.widgets.theme import ASSETS, stylesheet
from dashboards.work.session import Session


class Browser(JSComponent):
    """`keys` maps a key to the action that it passes to `act`."""

    shown: Any = param.Dict({})
    keys: Any = param.Dict({})
    ready: Any = param.Boolean(False, doc="The page takes input only once its answers can arrive.")

    _esm = ASSETS / "browser.js"

    def __init__(self, session: Session, keys: dict[str, str], act: Callable[[str, str], None]) -> None:
        super().__init__(
            keys=keys, stylesheets=[stylesheet("parts")], margin=0, styles={"position": "absolute"}
        )
        self._session, self._act = session, act
        self._revisits = 0
        session.watch(self._show)
        session.soon(lambda: self.param.update(ready=True))
        self._show()

    def _show(self) -> None:
        state = self._session.state
        self.shown = {
            "query": links.encode(state),
            "dark": state.dark,
            "presenting": state.presenting,
            "revisits": self._revisits,
            "unsaved": state.measured is not None,
        }

    def _handle_msg(self, data: Any) -> None:
        """A key's action, or the link that Back or Forward led to."""
        if not isinstance(data, dict):
            self._act(str(data), "")
            return
        with self._session.together():
            self._act("revisit", str(data["query"]))
            self._revisits = int(data["number"])
            self._show()
