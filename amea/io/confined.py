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
    most_bytes = _most_bytes()
    with tempfile.TemporaryFile() as request, tempfile.TemporaryFile() as reply:
        pickle.dump((function, arguments), request)
        request.seek(0)
        with subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import _answer; _answer({most_bytes})"],
            stdin=request,
            stdout=reply,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
        ) as child:
            try:
                outcome = _watch(child, most_bytes)
            finally:
                for process in _family(child):
                    with suppress(psutil.Error):
                        process.kill()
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
        limit = f"{most_bytes / 1e9:.2g} GB"
        raise InputError(f"{name}: reading it takes more than the limit of {limit}; {_ADVICE}")
    if outcome == "crash":
        raise Crashed(f"{name}: the reader crashed on it; it may be damaged")
    raise RuntimeError(f"{function.__name__} failed in its process:\n{value}")


def _most_bytes() -> int:
    """`BYTES`, or a lower `ulimit -d`, which the child inherits."""
    if sys.platform != "linux":
        return BYTES
    limit, _ = psutil.Process().rlimit(psutil.RLIMIT_DATA)
    return BYTES if limit == psutil.RLIM_INFINITY else min(limit, BYTES)


def _family(child: subprocess.Popen) -> list[psutil.Process]:
    """With its descendants: what we started may be only a launcher, as a Windows venv's python.exe is."""
    with suppress(psutil.Error):
        if child.poll() is None:
            process = psutil.Process(child.pid)
            return [*process.children(recursive=True), process]
    return []


def _watch(child: subprocess.Popen, most_bytes: int) -> str:
    """Wait for the child. Returns "time", "memory" or "crash" if it gives no answer."""
    deadline = time.monotonic() + SECONDS
    while time.monotonic() < deadline:
        with suppress(subprocess.TimeoutExpired):
            return "crash" if child.wait(_POLL_SECONDS) else ""
        with suppress(psutil.Error):
            if sum(process.memory_info().rss for process in _family(child)) > most_bytes:
                return "memory"
    return "time"


def _answer(most_bytes: int) -> None:
    if sys.platform == "linux":  # elsewhere, only the parent's watch holds the memory
        with suppress(OSError, psutil.Error):  # a sandbox may forbid it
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
