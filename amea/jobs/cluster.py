"""Runs the pool's jobs on Dask. Tasks travel as JSON and results as bytes, so no disk is shared.

The pool keeps the queue and gives Dask one job for each worker thread, so that turns, sharing and
cancelling work as they do locally.
"""

from __future__ import annotations

import functools
import itertools
import logging
import threading
import uuid
from contextlib import suppress
from typing import Any

from threadpoolctl import threadpool_limits

from amea.errors import InputError
from amea.jobs.settings import PoolSettings
from amea.jobs.store import Store
from amea.jobs.tasks import Cancelled, Context
from amea.jobs.wire import Message
from amea.jobs.worker_main import attempt
from amea.jobs.workers import Report, Worker

try:
    import distributed
except ImportError:
    raise InputError("--scheduler needs Dask: install amea with its `cluster` extra") from None

log = logging.getLogger("amea.jobs")

CONNECT_SECONDS = 15.0
_POLL_SECONDS = 1.0


@functools.cache
def _fits() -> Store:
    return Store(None)


def run_remotely(description: str, memory_limit: int) -> tuple[int, bytes]:
    worker = distributed.get_worker()
    state = worker.state.tasks[worker.get_current_task()]

    def progress(stage: str, fraction: float) -> None:
        if state.state == "cancelled":  # Dask only marks a running task; it cannot stop one.
            raise Cancelled

    with threadpool_limits(1):
        message, payload = attempt(description, Context(progress, _fits(), memory_limit))
    return int(message), payload


class _Slot(Worker):
    """One thread somewhere in the cluster. Each job sent to it gets exactly one answer."""

    def __init__(self, name: str, cluster: Cluster, report: Report) -> None:
        super().__init__(name)
        self.warming = self.ready = True
        self._cluster = cluster
        self._report = report
        self._future: Any = None
        self._lock = threading.Lock()

    def send(self, message: Message, payload: bytes = b"") -> None:
        if message is Message.CANCEL:
            if self._abandon():
                self._report(self, Message.CANCELLED, b"")
            return
        try:
            future = self._future = self._cluster.submit(payload.decode())
            future.add_done_callback(self._answer)
        except Exception as error:
            self._fail(error)

    def kill(self) -> None:
        self._abandon()

    def _abandon(self) -> bool:
        with self._lock:
            future, self._future = self._future, None
        if future is not None:
            future.release()
        return future is not None

    def _answer(self, future: Any) -> None:
        with self._lock:
            if future is not self._future:
                return
            self._future = None
        try:
            kind, payload = future.result()
            self._report(self, Message(kind), payload)
        except BaseException as error:  # Dask's own CancelledError is no Exception.
            self._fail(error)
        finally:
            future.release()

    def _fail(self, error: BaseException) -> None:
        text = " ".join(f"Dask reports {type(error).__name__}: {error}".split())
        self._report(self, Message.FAILED, text.encode())


class Cluster:
    """A connection to a scheduler that follows its number of workers, and comes back after a break."""

    def __init__(self, settings: PoolSettings) -> None:
        self.problem: str | None = None
        self._settings = settings
        self._address = _address(settings)
        self._numbers = itertools.count(1)
        self._closed = threading.Event()
        self._threads, self._told_of_none = 0, False
        try:
            self._connect()
        except Exception as error:
            cause = " ".join(str(error.__cause__ or error).split())
            raise InputError(f"cannot connect to the Dask scheduler at {self._address}: {cause}") from None
        threading.Thread(target=self._watch, name="amea-cluster", daemon=True).start()

    def submit(self, description: str) -> Any:
        key = f"amea-{uuid.uuid4().hex}"
        return self._client.submit(run_remotely, description, self._settings.memory_limit(), key=key)

    def staff(self, workers: list[Worker], report: Report) -> list[Worker]:
        """The same workers, with slots added or idle ones removed to match the cluster."""
        slots = [worker for worker in workers if isinstance(worker, _Slot)]
        for slot in slots:
            slot.stranded = not self._threads
        surplus = len(slots) - self._threads
        leaving = [slot for slot in slots if slot.job is None][: max(surplus, 0)]
        joining = [_Slot(f"dask-{next(self._numbers)}", self, report) for _ in range(-surplus)]
        return [*(worker for worker in workers if worker not in leaving), *joining]

    def close(self) -> None:
        self._closed.set()
        with suppress(Exception):
            self._client.close(timeout=2)

    def _connect(self) -> None:
        settings = self._settings
        security = None
        if settings.tls_cert:
            security = distributed.Security(
                require_encryption=True,
                tls_ca_file=str(settings.tls_ca_file),
                tls_client_cert=str(settings.tls_cert),
                tls_client_key=settings.tls_key and str(settings.tls_key),
            )
        self._client = distributed.Client(
            self._address, security=security, timeout=CONNECT_SECONDS, set_as_default=False, name="amea"
        )
        self._count_threads()

    def _count_threads(self) -> None:
        before, self._threads = self._threads, sum(self._client.nthreads().values())
        if not self._threads and not self._told_of_none:
            state = "has lost all its workers" if before else "has no workers yet"
            log.warning("the Dask scheduler at %s %s; jobs wait until one joins", self._address, state)
        elif self._threads and self._told_of_none:
            log.info("the Dask scheduler at %s has workers now", self._address)
        self._told_of_none = not self._threads

    def _watch(self) -> None:
        while not self._closed.wait(_POLL_SECONDS):
            try:
                if self._client.status == "closed":
                    self._connect()
                if self._client.status != "running":
                    raise ConnectionError
                self._count_threads()
                self.problem = None
            except Exception:
                if self.problem is None and not self._closed.is_set():
                    log.error("the connection to the Dask scheduler at %s is lost", self._address)
                self._threads, self.problem = 0, "the connection to the Dask scheduler is lost"


def _address(settings: PoolSettings) -> str:
    """Certificates that were given are always used: a connection is never quietly left unencrypted."""
    address = settings.scheduler or ""
    if not (settings.tls_ca_file or settings.tls_cert or settings.tls_key):
        return address
    if not (settings.tls_ca_file and settings.tls_cert):
        raise InputError("TLS needs both --tls-ca-file and --tls-cert")
    if "://" in address and not address.startswith("tls://"):
        raise InputError(f"with certificates the scheduler's address must start with tls://, got {address}")
    return "tls://" + address.removeprefix("tls://")
