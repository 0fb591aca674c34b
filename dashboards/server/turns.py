"""Builds new pages one at a time, and lets the server catch up between two of them.

Otherwise pages that are asked for together are all built before anything else is answered: the first one's
scripts and websocket, the open pages, and the health route.
"""

from __future__ import annotations

import asyncio
import time
from typing import Any

from bokeh.application.handlers import Handler
from bokeh.document import Document

_GLANCE_SECONDS = 0.02
_BUSY_SHARE = 0.25  # of a glance, spent on other work
_LONGEST_PAUSE_SECONDS = 1.0


class Turns(Handler):
    """Add it to the page's application."""

    def __init__(self) -> None:
        super().__init__()
        self._turn = asyncio.Lock()

    async def on_session_created(self, session_context: Any) -> None:
        """The calling task goes on to build the page, so the turn ends with it, however it ends."""
        await self._turn.acquire()
        task = asyncio.current_task()
        assert task
        task.add_done_callback(lambda _task: self._turn.release())
        await _caught_up()

    def modify_document(self, doc: Document) -> None:
        """Bokeh demands this of a handler."""


async def _caught_up() -> None:
    deadline = time.monotonic() + _LONGEST_PAUSE_SECONDS
    while time.monotonic() < deadline:
        before = time.thread_time()
        await asyncio.sleep(_GLANCE_SECONDS)
        if time.thread_time() - before < _BUSY_SHARE * _GLANCE_SECONDS:
            return
