"""The pool's view of a worker, and the local kind: a child process on a pair of pipes, with no open port."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress

import psutil

from amea.jobs.queue import Job
from amea.jobs.settings import PoolSettings
from amea.jobs.wire import Message, receive, send

Report = Callable[["Worker", Message, bytes], None]

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
# glibc would hand each freed vector back to the system, which clears it again for the next solve.
_ALLOCATOR = {"MALLOC_MMAP_THRESHOLD_": "16000000", "MALLOC_TRIM_THRESHOLD_": "64000000"}
_SOLVE_NICENESS = 10  # Sketches and the web server win a contested core nine to one.


class Worker(ABC):
    """A place where one job can run. It answers through a `Report`, from any thread."""

    pid: int | None = None

    def __init__(self, name: str, previews_only: bool = False) -> None:
        self.name = name
        self.previews_only = previews_only
        self.warming = False
        self.ready = False
        self.job: Job | None = None
        self.started_at = 0.0
        self.unwanted_at: float | None = None
        self.cancelled_at: float | None = None
        self.over_memory = False
        self.stranded = False  # Its cluster has no workers, and keeps the job for the next one.

    @abstractmethod
    def send(self, message: Message, payload: bytes = b"") -> None: ...

    @abstractmethod
    def kill(self) -> None: ...

    def resident_bytes(self) -> int:
        return 0


class LocalWorker(Worker):
    def __init__(self, name: str, previews_only: bool, settings: PoolSettings, report: Report) -> None:
        super().__init__(name, previews_only)
        arguments = {
            "cache_dir": settings.cache_dir and str(settings.cache_dir),
            "cache_size": settings.cache_size,
            "memory_limit": settings.memory_limit(),
            "warm_up": settings.warm_up,
            "niceness": _SOLVE_NICENESS if settings.interactive and not previews_only else 0,
        }
        environment = _ALLOCATOR | os.environ | dict.fromkeys(_THREAD_VARIABLES, "1")
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "amea.jobs.worker_main", json.dumps(arguments)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            # Ctrl-C is for the parent alone.
            process_group=0 if os.name == "posix" else None,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.pid = self._process.pid
        self._interpreter: psutil.Process | None = None
        threading.Thread(target=self._listen, args=(report,), name=f"amea-{name}", daemon=True).start()

    def send(self, message: Message, payload: bytes = b"") -> None:
        assert self._process.stdin
        with suppress(OSError, ValueError):  # The listener reports a dead process.
            send(self._process.stdin, message, payload)

    def kill(self) -> None:
        self.ready = False
        if self._interpreter is not None:
            with suppress(psutil.Error):
                self._interpreter.kill()
        self._process.kill()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)

    def resident_bytes(self) -> int:
        try:
            return (self._interpreter or psutil.Process(self.pid)).memory_info().rss
        except psutil.Error:
            return 0

    def _listen(self, report: Report) -> None:
        assert self._process.stdout
        with suppress(OSError), self._process:
            for message, payload in receive(self._process.stdout):
                if message is Message.READY:
                    # What we started may be only a launcher, as the python.exe of a Windows venv is.
                    with suppress(psutil.Error):
                        self._interpreter, self.pid = psutil.Process(int(payload)), int(payload)
                report(self, message, payload)
        code = self._process.wait()
        report(self, Message.DIED, (f"signal {-code}" if code < 0 else f"exit status {code}").encode())
