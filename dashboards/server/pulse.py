"""Pings the open pages, and drops those that are gone but not those on a slow line.

A ping queues behind everything that was sent before it, so Tornado's fixed time-out would cut off a page
in the middle of a download. Here the time for an answer grows with the bytes that are still on their way.
"""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from tornado.httputil import HTTPServerRequest
from tornado.websocket import WebSocketClosedError

log = logging.getLogger("amea.server")

PING_SECONDS = 20.0  # below a proxy's idle time-out
ANSWER_SECONDS = 30.0
SLOWEST_BYTES_A_SECOND = 10_000


@dataclass(frozen=True)
class _Awaited:
    """A ping, the bytes that the connection had sent before it, and when its answer is due."""

    number: int = -1
    bytes_sent: int = 0
    due: float = 0.0


def _open_pages(server: Any) -> Iterator[tuple[Any, Any]]:
    """Bokeh's session and the websocket of each."""
    for session in server.get_sessions():
        for connection in list(session._subscribed_connections):
            if connection._socket.ws_connection is not None:
                yield session, connection._socket


def close_pages(server: Any, has_logged_out: Callable[[HTTPServerRequest], bool]) -> None:
    """Cut off the pages of ended logins. Bokeh then releases them, and with them their jobs and uploads."""
    for session, socket in _open_pages(server):
        if has_logged_out(socket.request):
            session.request_expiration()
            socket.close(reason="logged out")


async def watch_pages(server: Any, before_ping: Callable[[], object] = lambda: None) -> None:
    """Runs until it is cancelled."""
    awaited: dict[Any, _Awaited] = {}
    number = 0
    while True:
        await asyncio.sleep(PING_SECONDS)
        number += 1
        before_ping()
        awaited = {
            socket: _ping(socket, number, awaited.get(socket, _Awaited()))
            for _, socket in _open_pages(server)
        }


def _ping(socket: Any, number: int, last: _Awaited) -> _Awaited:
    now, sent = time.monotonic(), socket.ws_connection._wire_bytes_out
    if socket.latest_pong >= last.number:
        last = _Awaited(
            number, sent, now + ANSWER_SECONDS + (sent - last.bytes_sent) / SLOWEST_BYTES_A_SECOND
        )
    elif now > last.due:
        log.info("a page at %s no longer answers, and is closed", socket.request.remote_ip)
        socket.close(reason="ping timed out")
    with suppress(WebSocketClosedError):
        socket.ping(str(number))
    return last
