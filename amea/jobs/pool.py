"""Takes requests, answers them from the store or from workers, and applies the limits."""

from __future__ import annotations

import atexit
import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, InvalidStateError, ThreadPoolExecutor, as_completed
from contextlib import suppress
from typing import Any, Self, TypeVar

from amea.errors import InputError
from amea.jobs import tasks
from amea.jobs.dispatcher import Dispatcher
from amea.jobs.queue import FairQueue, Job, Priority, Ticket
from amea.jobs.settings import PoolSettings
from amea.jobs.status import PoolStatus, WorkerStatus
from amea.jobs.store import Store
from amea.jobs.tasks import JobError, SolveTask, Task
from amea.jobs.tip_solves import TipSolves
from amea.model.junction import Junction
from amea.model.method import Method
from amea.results import Result

log = logging.getLogger("amea.jobs")

T = TypeVar("T")
Runner = Callable[[Sequence[tuple[Junction, Method]]], Iterator[tuple[int, Result]]]

PREVIEW_SECONDS = 3.0  # A longer job is no preview, whatever its caller says.


class Pool:
    """Safe to use from any thread. Workers start with `start`, or with the first job that needs them.

    `Pool(4)` has four workers for a script's own jobs, and takes its other settings from the environment:

        with Pool(4) as pool:
            curve = amea.sweep(junction, over={"bias": biases}, runner=pool.runner())
    """

    def __init__(self, settings: PoolSettings | int | None = None) -> None:
        if settings is not None and not isinstance(settings, PoolSettings):
            settings = PoolSettings.read(workers=settings, interactive=False)
        self.settings = settings or PoolSettings.read()
        self.store = Store(self.settings.cache_dir, self.settings.cache_size)
        self._queue = FairQueue()
        self._courier = ThreadPoolExecutor(1, "amea-results")
        self._dispatcher = Dispatcher(self.settings, self._queue, self._deliver)
        self._lock = self._dispatcher.lock
        self._tips = TipSolves(self.submit_many, self.store, self._lock, self._courier, self.settings.workers)
        if self.settings.scheduler:
            from amea.jobs.cluster import Cluster

            self._dispatcher.cluster = Cluster(self.settings)

    @property
    def memory_limit(self) -> int:
        """Bytes that one job may use."""
        return self._dispatcher.memory_limit

    def start(self) -> Self:
        with self._lock:
            if self._dispatcher.stopping:
                raise JobError("the workers have been shut down")
            if self._dispatcher.thread.ident is None:
                self._dispatcher.thread.start()
                atexit.register(self.close)
        return self

    def submit(self, task: Task[T], priority: Priority = Priority.POINT, owner: str = "") -> Ticket[T]:
        """A future of the task's result, already done if that is stored. Its callbacks must be brief."""
        return self.submit_many([task], priority, owner)[0]

    def submit_many(
        self, batch: Sequence[Task[T]], priority: Priority = Priority.SWEEP, owner: str = ""
    ) -> list[Ticket[T]]:
        """Queue tasks in this order: all of them, or none if one would pass a limit."""
        self.check_sweep(len(batch))
        tickets = [Ticket[T](owner, priority) for _ in batch]
        missing = []
        for task, ticket in zip(batch, tickets, strict=True):
            if task.key not in self._queue.jobs and (result := tasks.load(task, self.store)) is not None:
                ticket.cached = True
                ticket.set_result(result)
            else:
                task.check_memory(self.memory_limit)
                missing.append((ticket, task, task.estimate_seconds()))
        if missing:
            self._enqueue(missing, owner)
        return tickets

    def cached(self, task: Task[T]) -> T | None:
        """The stored result, without starting any work."""
        return tasks.load(task, self.store)

    def check_sweep(self, points: int) -> None:
        """Refuse a sweep or map of too many points, before it is built."""
        if self.settings.interactive and not points <= self.settings.sweep_points:
            raise InputError(f"a sweep may have at most {self.settings.sweep_points} points, got {points}")

    def release(self, owner: str) -> None:
        """Withdraw everything that an owner waits for."""
        with self._lock:
            tickets = [*self._tips.tickets(owner), *self._queue.tickets(owner)]
            for ticket in tickets:
                self._queue.withdraw(ticket)
        for ticket in tickets:
            ticket.cancel()

    def runner(self, owner: str = "", priority: Priority = Priority.SWEEP) -> Runner:
        """For `amea.sweep`."""

        def run(points: Sequence[tuple[Junction, Method]]) -> Iterator[tuple[int, Result]]:
            self.check_sweep(len(points))
            batch = [SolveTask(*point) for point in points]
            # The longest go first, so that no worker is left with one while the others stand idle.
            order = sorted(range(len(batch)), key=lambda index: -batch[index].estimate_seconds())
            tickets = self.submit_many([batch[index] for index in order], priority, owner)
            return _in_order_of_arrival(dict(zip(tickets, order, strict=True)))

        return run

    def status(self) -> PoolStatus:
        cache, dispatcher = self.store.status(), self._dispatcher
        with self._lock:
            return PoolStatus(
                workers=tuple(WorkerStatus.of(worker) for worker in dispatcher.workers),
                cache=cache,
                problem="the workers have been shut down" if dispatcher.stopping else dispatcher.problem,
                queued=sum(job.waiting for job in self._queue.jobs.values()),
                owners=self._queue.owners,
                backlog=self._queue.backlog,
                **{
                    name: dispatcher.counts[name] for name in ("completed", "failed", "cancelled", "replaced")
                },
            )

    def close(self) -> None:
        """Stop the workers and cancel what is unfinished. Finished results are stored first."""
        with self._lock:
            if self._dispatcher.stopping:
                return
            self._dispatcher.stopping = True
        atexit.unregister(self.close)
        self._dispatcher.wake()
        if self._dispatcher.thread.is_alive():
            self._dispatcher.thread.join()
        self._courier.shutdown()
        with self._lock:
            tickets = [
                ticket for job in list(self._queue.jobs.values()) for ticket in self._queue.finish(job)
            ]
        for ticket in (*self._tips.tickets(), *tickets):
            ticket.cancel()
        if self._dispatcher.cluster:
            self._dispatcher.cluster.close()
        self.store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _enqueue(self, missing: Sequence[tuple[Ticket[Any], Task[Any], float]], owner: str) -> None:
        with self._lock:
            held, limit = len(self._queue.tickets(owner)), self.settings.page_jobs
            if self.settings.interactive and held + len(missing) > limit + self._headroom(missing):
                raise InputError(
                    f"a page may have at most {limit} unfinished jobs; this one has {held} "
                    f"and asks for {len(missing)} more"
                )
            self.start()
            for ticket, task, seconds in missing:
                if ticket.priority is Priority.PREVIEW and seconds > PREVIEW_SECONDS:
                    ticket.priority = Priority.POINT
                ticket.add_done_callback(self._withdraw)  # type: ignore[arg-type]
                if isinstance(task, SolveTask) and task.method.mode == "nrg":
                    self._tips.add(ticket, task)
                else:
                    self._queue.add(ticket, task, seconds)
        self._dispatcher.wake()

    @staticmethod
    def _headroom(missing: Sequence[tuple[Ticket[Any], Task[Any], float]]) -> int:
        """A page whose queue is full can still draw its previews."""
        return 4 if all(ticket.priority is Priority.PREVIEW for ticket, _, _ in missing) else 0

    def _withdraw(self, ticket: Ticket[Any]) -> None:
        if ticket.cancelled():
            ticket.set_running_or_notify_cancel()  # Wakes `wait` and `as_completed`.
            with self._lock:
                self._queue.withdraw(ticket)
            self._dispatcher.wake()

    def _deliver(self, job: Job, outcome: bytes | Exception) -> None:
        with suppress(RuntimeError):  # The interpreter is shutting down.
            self._courier.submit(self._answer, job, outcome)

    def _answer(self, job: Job, outcome: Any) -> None:
        """The job stays known until its result is stored, so that an equal request finds one or the other."""
        if isinstance(outcome, bytes):
            try:
                outcome = tasks.accept(job.task, outcome, self.store)
            except Exception as error:
                log.exception("%s gave an unreadable result", job.task.label)
                outcome = JobError(f"{job.task.label} gave an unreadable result: {error}")
        with self._lock:
            tickets = self._queue.finish(job)
        for ticket in tickets:
            with suppress(InvalidStateError):  # Cancelled just now.
                (ticket.set_exception if isinstance(outcome, Exception) else ticket.set_result)(outcome)


def _in_order_of_arrival(tickets: dict[Future[T], int]) -> Iterator[tuple[int, T]]:
    """Each result with its ticket's number."""
    try:
        for ticket in as_completed(tickets):
            yield tickets[ticket], ticket.result()
    finally:
        for ticket in reversed(tickets):
            ticket.cancel()
