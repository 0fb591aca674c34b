"""A file chooser and drop zone. The server enforces the size limit, and reads the file off its own thread.

A file travels in pieces that the server acknowledges. That gives its progress, and lets the page's other
messages pass between them on a slow line. While many files wait to be read, the next one is held back so.
"""

from __future__ import annotations

import base64
import logging
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from html import escape
from typing import Any

import param
from panel.custom import JSComponent

from amea import InputError
from amea.io import Table, confined, read_table
from amea.io.text import MAX_BYTES, check_size
from dashboards.widgets.theme import ASSETS, stylesheet
from dashboards.work.session import Session

MOST_WAITING = 12
_MOST_SAID = 100

log = logging.getLogger("amea.dashboard")
reading_threads = ThreadPoolExecutor(2, "amea-uploads")
"""Where all pages wait for the processes that read their files. So at most two of those run."""


def read_confined(data: bytes, name: str) -> Table:
    return confined.call(read_table, data, name, name=name)


class Upload(JSComponent):
    """`read(data, name)` parses a file on another thread, and `accept` then gets its value on the page's.

    `accept` may return a sentence to show. An `InputError` from either is shown instead; `accept` must
    raise it before it changes anything. `key` becomes the input's `data-upload` attribute.
    """

    key: Any = param.String("")
    label: Any = param.String("")
    help: Any = param.String("")
    multiple: Any = param.Boolean(False)
    limit: Any = param.Integer(MAX_BYTES)
    outcome: Any = param.String("")
    pieces: Any = param.Integer(0, doc="How many are acknowledged, of all files together.")

    _esm = ASSETS / "upload.js"

    def __init__(
        self,
        session: Session,
        key: str,
        label: str,
        accept: Callable[[Any], str | None],
        *,
        read: Callable[[bytes, str], Any] = read_confined,
        help: str = "",
        multiple: bool = False,
    ) -> None:
        super().__init__(
            key=key,
            label=label,
            help=help,
            multiple=multiple,
            sizing_mode="stretch_width",
            margin=0,
            stylesheets=[stylesheet("parts"), stylesheet("upload")],
        )
        self._session, self._accept, self._read = session, accept, read
        self._waiting: list[tuple[str, int, Future[Any]]] = []
        self._said: list[str] = []
        self._arrived = bytearray()
        self._received = self._choices = 0
        self._is_accepting = False
        self.batch = 0
        """In `accept`: the files that the user chose together have the same number."""
        session.on_close(self._cancel)

    def clear(self) -> None:
        """Remove the messages about earlier files. Those of a batch stay while one of it is accepted."""
        if not self._is_accepting:
            self._said = []
            self._show()

    def _handle_msg(self, message: Any) -> None:
        if not isinstance(message, dict):
            return
        self._received += 1
        if not message.get("offset"):
            self._arrived = bytearray()
            if message.get("first"):
                self._said, self._choices = [], self._choices + 1
        elif message["offset"] != len(self._arrived):
            self._show()
            return  # The rest of a file that was refused.
        name = " ".join(str(message.get("name", ""))[:120].split()) or "the file"
        try:
            self._take(message, name)
        except InputError as error:
            self._arrived = bytearray()
            self._say(f"{name}: {error}", "failed")
        self._show()

    def _take(self, message: dict[str, Any], name: str) -> None:
        self._arrived += _piece(message, len(self._arrived))
        if message.get("more"):
            return
        if len(self._waiting) >= MOST_WAITING:
            raise InputError(f"at most {MOST_WAITING} files can be uploaded at once")
        future = reading_threads.submit(self._read, bytes(self._arrived), name)
        self._arrived = bytearray()
        self._waiting.append((name, self._choices, future))
        future.add_done_callback(lambda _: self._session.soon(self._deliver))

    def _deliver(self) -> None:
        """In the order of arrival, so that a slow file never replaces a later one."""
        while self._waiting and self._waiting[0][2].done():
            name, self.batch, future = self._waiting.pop(0)
            self._is_accepting = True
            try:
                self._say(self._accept(future.result()), "muted")
            except InputError as error:
                self._say(str(error), "failed")
            except Exception:
                log.exception("the upload %r could not be read", name)
                self._say(f"{name}: could not be read; the server's log has the cause", "failed")
            self._is_accepting = False
        self._show()

    def _say(self, text: str | None, kind: str) -> None:
        if text:
            self._said = [*self._said[-_MOST_SAID:], f'<p class="{kind}">{escape(text)}</p>']

    def _show(self) -> None:
        reading = [f'<p class="muted">Reading {escape(name)}…</p>' for name, *_ in self._waiting[:1]]
        self.outcome = "".join(self._said + reading)
        if len(self._waiting) < MOST_WAITING:
            self.pieces = self._received

    def _cancel(self) -> None:
        for *_, future in self._waiting:
            future.cancel()
        self._waiting, self._arrived = [], bytearray()


def _piece(message: dict[str, Any], offset: int) -> bytes:
    """The size that counts is that of what arrived, whatever the browser claims."""
    encoded, claimed = message.get("data"), message.get("size")
    if not isinstance(encoded, str):
        check_size(claimed if isinstance(claimed, int) else 0)
        raise InputError("the browser could not read it; is it a folder?")
    check_size(offset + len(encoded) // 4 * 3 - encoded[-2:].count("="))
    try:
        return base64.b64decode(encoded, validate=True)
    except ValueError as error:
        raise InputError("it was damaged on the way; try again") from error
