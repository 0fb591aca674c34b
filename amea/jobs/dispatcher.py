"""The thread that keeps workers alive, hands them jobs and takes unwanted jobs away."""

from __future__ import annotations

import itertools
import json
import logging
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any

from amea.errors import InputError
from amea.jobs.options import show_size
from amea.jobs.queue import FairQueue, Job, Ticket
from amea.jobs.settings import PoolSettings
from amea.jobs.tasks import JobError, describe
from amea.jobs.warming import Warming
from amea.jobs.wire import Message
from amea.jobs.workers import LocalWorker, Worker
from amea.solvers.solve import WARM_UPS

if TYPE_CHECKING:
    from amea.jobs.cluster import Cluster

log = logging.getLogger("amea.jobs")

KILL_AFTER_SECONDS = 3.0  # for a cancelled job to reach its next progress call
LONG_JOB_SECONDS = 5.0  # only a job with this much left gives way to another
_RESUBMIT_SECONDS = 0.05  # for a page to ask again for a job that it has just withdrawn
_TICK_SECONDS = 0.05
_INTERPRETER_BYTES = 600_000_000  # Python, the libraries and the kernels, beside a job's own memory
_START_ATTEMPTS = 3
_START_PAUSE_SECONDS = 10.0


class Dispatcher:
    """`deliver` receives each job's encoded result or its error, and must not block."""

    def __init__(
        self, settings: PoolSettings, queue: FairQueue, deliver: Callable[[Job, bytes | Exception], None]
    ) -> None:
        self.settings = settings
        self.memory_limit = settings.memory_limit()
        self.lock = threading.RLock()
        self.workers: list[Worker] = []
        self.counts: Counter[str] = Counter()
        self.cluster: Cluster | None = None
        self.thread = threading.Thread(target=self._run, name="amea-dispatcher", daemon=True)
        self.stopping = False
        self._queue = queue
        self._deliver = deliver
        self._events: SimpleQueue[tuple[Worker, Message, bytes] | None] = SimpleQueue()
        self._warming = Warming(len(WARM_UPS) if settings.warm_up else 0)
        self._numbers = itertools.count(1)
        self._failed_starts = 0
        self._start_problem = ""
        self._next_start = 0.0

    @property
    def problem(self) -> str | None:
        """Why jobs cannot run at present."""
        if self._failed_starts >= _START_ATTEMPTS:
            return self._start_problem
        return self.cluster.problem if self.cluster else None

    def wake(self) -> None:
        self._events.put(None)

    def report(self, worker: Worker, message: Message, payload: bytes) -> None:
        self._events.put((worker, message, payload))

    def _run(self) -> None:
        event = None
        while not self.stopping:
            try:
                with self.lock:
                    if event:
                        self._handle(*event)
                    self._staff()
                    self._supervise()
                    self._assign()
            except Exception:
                log.exception("the job dispatcher met an error and carries on")
            event = None
            with suppress(Empty):
                event = self._events.get(timeout=_TICK_SECONDS if self._queue.jobs else 1.0)
        for worker in self.workers:
            worker.kill()
        self.workers = []

    def _staff(self) -> None:
        solvers = self.settings.workers
        if not self.settings.interactive:
            solvers = min(solvers, len(self._queue.jobs) or 1)
        wanted = {True: self.settings.preview_workers, False: 0 if self.cluster else solvers}
        for previews_only, count in wanted.items():
            present = sum(w.pid is not None and w.previews_only == previews_only for w in self.workers)
            for _ in range(count - present if time.monotonic() >= self._next_start else 0):
                name = f"{'preview' if previews_only else 'worker'}-{next(self._numbers)}"
                try:
                    self.workers.append(LocalWorker(name, previews_only, self.settings, self.report))
                except OSError as error:
                    self._start_failed(str(error))
        if self.cluster:
            self.workers = self.cluster.staff(self.workers, self.report)
        if self.problem and not any(w.ready and not w.previews_only for w in self.workers):
            self._fail_waiting(self.problem)
        self._warming.advance(self.workers)

    def _start_failed(self, cause: str) -> None:
        self._failed_starts += 1
        self._start_problem = f"worker processes cannot start ({cause})"
        log.error("a worker could not start (%s)", cause)
        if self._failed_starts >= _START_ATTEMPTS:
            self._next_start = time.monotonic() + _START_PAUSE_SECONDS

    def _fail_waiting(self, problem: str) -> None:
        previews_run = any(worker.ready for worker in self.workers)
        while ticket := self._queue.next_solve(Counter()) or (
            not previews_run and self._queue.next_preview()
        ):
            self._fail(self._queue.start(ticket), JobError(problem))

    def _supervise(self) -> None:
        now = time.monotonic()
        for worker in self.workers:
            if worker.job is None or not worker.ready:
                continue
            if worker.cancelled_at is not None:
                if now - worker.cancelled_at > KILL_AFTER_SECONDS:
                    log.info("%s did not stop when asked, and is replaced", worker.name)
                    worker.kill()
            elif not worker.job.tickets:
                worker.unwanted_at = worker.unwanted_at or now
                if worker.previews_only or now - worker.unwanted_at >= _RESUBMIT_SECONDS:
                    self._interrupt(worker)
            elif worker.resident_bytes() > self.memory_limit + _INTERPRETER_BYTES:
                worker.over_memory = True
                worker.kill()
            else:
                worker.unwanted_at = None

    def _interrupt(self, worker: Worker) -> None:
        worker.cancelled_at = time.monotonic()
        worker.send(Message.CANCEL)

    def _assign(self) -> None:
        idle = [worker for worker in self.workers if worker.ready and worker.job is None]
        # On busy cores a preview is done sooner by waiting for its own kind of worker, which is not niced.
        reserved = any(worker.ready and worker.previews_only for worker in self.workers)
        for worker in idle:
            ticket = self._queue.next_preview() if worker.previews_only or not reserved else None
            if ticket is None and not worker.previews_only:
                ticket = self._queue.next_solve(self._running())
            if ticket is not None:
                worker.job = self._queue.start(ticket)
                worker.started_at, worker.unwanted_at, worker.cancelled_at = time.monotonic(), None, None
                worker.send(Message.RUN, describe(worker.job.task).encode())
        if self.settings.interactive and (ticket := self._queue.next_solve(self._running())):
            self._make_room(ticket)

    def _running(self) -> Counter[str]:
        return Counter(w.job.owner for w in self.workers if w.job and not w.previews_only)

    def _make_room(self, ticket: Ticket[Any]) -> None:
        """Interrupt a long job for a much shorter one, if its owner holds more than a fair share."""
        busy = [(w, w.job) for w in self.workers if w.job and not w.previews_only]
        if ticket.job is None or any(worker.cancelled_at for worker, _ in busy):
            return
        running = self._running()
        for worker, job in sorted(busy, key=lambda pair: -pair[0].started_at):
            left = job.seconds * (1 - job.progress[1])
            greedy = running[job.owner] >= running[ticket.owner] + 2
            less_urgent = job.owner == ticket.owner and job.priority > ticket.priority
            if (greedy or less_urgent) and left > max(LONG_JOB_SECONDS, 4 * ticket.job.seconds):
                self._interrupt(worker)
                return

    def _handle(self, worker: Worker, message: Message, payload: bytes) -> None:
        if message is Message.READY:
            worker.ready, self._failed_starts = True, 0
        elif message is Message.COMPILED:
            self._warming.compiled(int(payload))
        elif message is Message.WARNING:
            log.warning("%s: %s", worker.name, payload.decode())
        elif message is Message.DIED:
            self._bury(worker, payload.decode())
        elif worker.job and message is Message.PROGRESS:
            stage, fraction = json.loads(payload)
            worker.job.progress = (stage, fraction)
        elif worker.job:
            job, worker.job = worker.job, None
            self._conclude(job, worker, message, payload)

    def _conclude(self, job: Job, worker: Worker, message: Message, payload: bytes) -> None:
        where = f"{time.monotonic() - worker.started_at:.2f} s on {worker.name}"
        if message is Message.DONE:
            log.info("%s done in %s", job.task.label, where)
            self.counts["completed"] += 1
            self._deliver(job, payload)
        elif message is Message.CANCELLED:
            log.info("%s %s after %s", job.task.label, "postponed" if job.tickets else "cancelled", where)
            self.counts["cancelled"] += 1
            self._queue.put_back(job)
        elif message is Message.REFUSED:
            self._fail(job, InputError(payload.decode()), f" after {where}")
        else:
            summary, _, trace = payload.decode().partition("\n")
            self._fail(job, JobError(f"{job.task.label} failed: {summary}"), f" after {where}\n{trace}")

    def _bury(self, worker: Worker, cause: str) -> None:
        self.workers.remove(worker)
        job = worker.job
        if job is None and not worker.ready and not worker.started_at:
            self._start_failed(cause)
            return
        self.counts["replaced"] += 1
        if job is None:
            log.warning("%s ended (%s) and is replaced", worker.name, cause)
        elif worker.over_memory:
            limit = show_size(self.memory_limit)
            self._fail(job, JobError(f"{job.task.label} was stopped at the memory limit of {limit}"))
        elif worker.cancelled_at is not None:
            self._conclude(job, worker, Message.CANCELLED, b"")
        elif job.deaths:
            self._fail(job, JobError(f"{job.task.label} failed: its worker died twice ({cause})"))
        else:
            log.warning("%s died (%s); %s is tried once more", worker.name, cause, job.task.label)
            job.deaths += 1
            self._queue.put_back(job)

    def _fail(self, job: Job, error: Exception, detail: str = "") -> None:
        named = job.task.label in str(error)
        log.error("%s%s", error if named else f"{job.task.label} failed: {error}", detail.rstrip())
        self.counts["failed"] += 1
        self._deliver(job, error)
