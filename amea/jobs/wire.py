"""Messages between the pool and a worker process: a kind, a length and that many bytes, on a pipe."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from enum import IntEnum, auto
from typing import IO

_HEADER = struct.Struct("<BQ")


class Message(IntEnum):
    # To a worker.
    WARM_UP = auto()
    RUN = auto()
    CANCEL = auto()
    # From a worker.
    READY = auto()
    PROGRESS = auto()
    DONE = auto()
    REFUSED = auto()
    FAILED = auto()
    CANCELLED = auto()
    DIED = auto()
    # One part of the warm-up, and its answer.
    COMPILE = auto()
    COMPILED = auto()
    # From a worker, a line for the pool's log.
    WARNING = auto()


def send(pipe: IO[bytes], message: Message, payload: bytes = b"") -> None:
    pipe.write(_HEADER.pack(message, len(payload)) + payload)
    pipe.flush()


def receive(pipe: IO[bytes]) -> Iterator[tuple[Message, bytes]]:
    """Whole messages, until the other side is gone."""
    while len(header := pipe.read(_HEADER.size)) == _HEADER.size:
        kind, length = _HEADER.unpack(header)
        if len(payload := pipe.read(length)) < length:
            return
        yield Message(kind), payload
