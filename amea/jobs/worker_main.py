"""The program of a worker process: it runs one task at a time, and ends when its pool does."""

from __future__ import annotations

import ctypes
import gc
import importlib
import json
import logging
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from queue import SimpleQueue
from typing import IO

from amea.errors import InputError
from amea.jobs.store import Store
from amea.jobs.tasks import Cancelled, Context, JobError, execute
from amea.jobs.wire import Message, receive, send
from amea.solvers.solve import WARM_UPS, warm_up

_REPORT_SECONDS = 0.2
_PR_SET_PDEATHSIG = 1


def attempt(description: str, context: Context) -> tuple[Message, bytes]:
    """Run a task, and say how that ended."""
    try:
        return Message.DONE, execute(description, context)
    except Cancelled:
        return Message.CANCELLED, b""
    except InputError as error:
        return Message.REFUSED, str(error).encode()
    except Exception as error:
        summary = str(error) if isinstance(error, JobError) else f"{type(error).__name__}: {error}"
        return Message.FAILED, f"{' '.join(summary.split())}\n{traceback.format_exc()}".encode()


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pool's pipes off the standard streams, where no library can print to them or wait on them."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    return pipes


def _listen(pipe: IO[bytes], orders: SimpleQueue[tuple[Message, bytes]], cancelled: threading.Event) -> None:
    for message, payload in receive(pipe):
        if message is Message.CANCEL:
            cancelled.set()
        else:
            cancelled.clear()
            orders.put((message, payload))
    os._exit(0)


def _reporter(replies: IO[bytes], cancelled: threading.Event) -> Callable[[str, float], None]:
    reported = 0.0

    def progress(stage: str, fraction: float) -> None:
        nonlocal reported
        if cancelled.is_set():
            raise Cancelled
        if time.monotonic() - reported > _REPORT_SECONDS:
            reported = time.monotonic()
            send(replies, Message.PROGRESS, json.dumps([stage, float(fraction)]).encode())

    return progress


class _ToPool(logging.Handler):
    """Only the pool's process knows where the log goes."""

    def __init__(self, replies: IO[bytes]) -> None:
        super().__init__(logging.WARNING)
        self._replies = replies

    def emit(self, record: logging.LogRecord) -> None:
        send(self._replies, Message.WARNING, record.getMessage().encode(errors="replace"))


def main() -> None:
    settings = json.loads(sys.argv[1])
    if sys.platform == "linux":  # Ends us with the pool even inside a kernel that holds the GIL.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    if hasattr(os, "nice"):
        os.nice(settings["niceness"])
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, replies = _take_pipes()
    logging.getLogger("amea").addHandler(_ToPool(replies))
    orders: SimpleQueue[tuple[Message, bytes]] = SimpleQueue()
    cancelled = threading.Event()
    threading.Thread(target=_listen, args=(requests, orders, cancelled), daemon=True).start()
    # The pool writes to the same cache, and says once if that fails.
    fits = Store(settings["cache_dir"], settings["cache_size"], logs_problem=False)
    context = Context(_reporter(replies, cancelled), fits, settings["memory_limit"])
    if settings["warm_up"]:
        importlib.import_module("numba")  # While another worker has its turn to compile.
    while True:
        fits.close()  # While we hold the database open, Windows cannot replace a damaged one.
        message, payload = orders.get()
        if message is Message.RUN:
            send(replies, *attempt(payload.decode(), context))
        elif message is Message.COMPILE:
            WARM_UPS[int(payload)]()
            send(replies, Message.COMPILED, payload)
        else:
            if settings["warm_up"]:
                warm_up()
                gc.freeze()  # Numba's objects last, and each collection would walk through them all.
            send(replies, Message.READY, str(os.getpid()).encode())


if __name__ == "__main__":
    main()
