"""A task whose behaviour a test controls through files, and helpers to watch a pool."""

import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path

from amea import InputError
from amea.jobs import Task
from tests.serving import wait_until


@dataclass(frozen=True)
class Probe(Task):
    """Notes its start in `folder`, acts as `mode` says and returns its name and process."""

    kind = "probe"

    folder: str
    name: str
    mode: str = "quick"
    seconds: float = 0.1
    needs: int = 0

    @property
    def label(self):
        return f"probe {self.name}"

    def run(self, context):
        with Path(self.folder, "starts").open("a") as starts:
            starts.write(f"{self.name} {os.getpid()}\n")
        hoard = []
        while self.mode in ("held", "deaf", "greedy") and not Path(self.folder, self.name).exists():
            if self.mode != "deaf":
                context.progress("holding", 0.25)
            if self.mode == "greedy" and len(hoard) < 20:
                hoard.append(b"x" * 50_000_000)
            time.sleep(0.005)
        if self.mode == "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        if self.mode == "raise":
            raise ZeroDivisionError("no\nluck")
        if self.mode == "refuse":
            raise InputError("U is too large")
        if self.mode == "storing":
            context.fits["probe"] = b"fit"
        if self.mode == "noisy":
            print("chatter", flush=True)
        return {"name": self.name, "pid": os.getpid(), "good": self.mode != "unconverged"}

    def decode(self, record):
        return record

    def is_cacheable(self, result):
        return result["good"]

    def estimate_seconds(self):
        return self.seconds

    def estimate_bytes(self):
        return self.needs


class Probes:
    def __init__(self, folder):
        self.folder = folder

    def __call__(self, name, mode="quick", **fields):
        return Probe(str(self.folder), name, mode, **fields)

    def _starts(self):
        path = self.folder / "starts"
        return [line.split() for line in path.read_text().splitlines()] if path.exists() else []

    def started(self):
        return [name for name, _ in self._starts()]

    def wait_for_start(self, name, times=1):
        """The process that runs the probe."""
        wait_until(lambda: self.started().count(name) >= times)
        return [int(pid) for started, pid in self._starts() if started == name][times - 1]

    def let_finish(self, *names):
        for name in names:
            (self.folder / name).touch()
