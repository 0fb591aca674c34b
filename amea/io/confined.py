"""Work on an uploaded file, in a process of its own with limits of time and memory.

A file can make a parser crash, hang or swell. Even on a thread, that would stall every page of a server.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import psutil

from amea.errors import InputError

T = TypeVar("T")

SECONDS = 60
BYTES = 1_500_000_000

_POLL_SECONDS = 0.02
_ADVICE = "keep only the part that you need, or use the amea command, which has no such limit"


class Crashed(InputError):
    """The process ended without an answer."""


def call(function: Callable[..., T], *arguments: Any, name: str = "the file") -> T:
    """`function(*arguments)` in a new process. It must be importable, and its `InputError` is raised here.

    Exceeding `SECONDS` or `BYTES` is an `InputError` too, which starts with `name`.
    """
    with tempfile.TemporaryFile() as request, tempfile.TemporaryFile() as reply:
        pickle.dump((function, arguments), request)
        request.seek(0)
        with subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import _answer; _answer({BYTES})"],
            stdin=request,
            stdout=reply,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
        ) as child:
            try:
                outcome = _watch(child)
            finally:
                child.kill()
        reply.seek(0)
        value: Any
        outcome, value = (outcome, None) if outcome else pickle.load(reply)
    if outcome == "answer":
        return value
    if outcome == "refusal":
        raise InputError(value)
    if outcome == "time":
        raise InputError(f"{name}: reading it takes more than the limit of {SECONDS:g} s; {_ADVICE}")
    if outcome == "memory":
        raise InputError(f"{name}: reading it takes more than the limit of {BYTES / 1e9:g} GB; {_ADVICE}")
    if outcome == "crash":
        raise Crashed(f"{name}: the reader crashed on it; it may be damaged")
    raise RuntimeError(f"{function.__name__} failed in its process:\n{value}")


def _watch(child: subprocess.Popen) -> str:
    """Wait for the child. Returns "time", "memory" or "crash" if it gives no answer."""
    deadline = time.monotonic() + SECONDS
    while time.monotonic() < deadline:
        with suppress(subprocess.TimeoutExpired):
            return "crash" if child.wait(_POLL_SECONDS) else ""
        with suppress(psutil.Error):
            if psutil.Process(child.pid).memory_info().rss > BYTES:
                return "memory"
    return "time"


def _answer(most_bytes: int) -> None:
    if sys.platform == "linux":  # elsewhere, only the parent's watch holds the memory
        with suppress(ValueError, OSError):  # a lower limit is in force already
            psutil.Process().rlimit(psutil.RLIMIT_DATA, (most_bytes, most_bytes))
    output, sys.stdout = sys.stdout.buffer, sys.stderr
    reply: tuple[str, Any]
    try:
        function, arguments = pickle.load(sys.stdin.buffer)
        reply = "answer", function(*arguments)
    except InputError as error:
        reply = ("memory", None) if isinstance(error.__cause__, MemoryError) else ("refusal", str(error))
    except MemoryError:
        reply = "memory", None
    except Exception:
        reply = "fault", traceback.format_exc()
    pickle.dump(reply, output, pickle.HIGHEST_PROTOCOL)
    output.flush()
