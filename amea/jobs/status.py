"""A snapshot of a pool, for the health route and the status view."""

from __future__ import annotations

import time
from dataclasses import dataclass, field

from amea.jobs.store import CacheStatus
from amea.jobs.workers import Worker


@dataclass(frozen=True)
class WorkerStatus:
    """`state` is "starting" (loading kernels), "idle", "busy" or "stopping" (a cancelled job).

    `job` names its parameters, so it is only for its `owners`, who wait for it.
    """

    name: str
    pid: int | None
    previews_only: bool
    state: str
    job: str | None
    seconds: float
    fraction: float
    resident_bytes: int
    owners: frozenset[str] = frozenset()

    @classmethod
    def of(cls, worker: Worker) -> WorkerStatus:
        job = worker.job
        if worker.stranded:
            state = "starting"
        elif job is None:
            state = "idle" if worker.ready else "starting"
        else:
            state = "busy" if worker.cancelled_at is None else "stopping"
        return cls(
            name=worker.name,
            pid=worker.pid,
            previews_only=worker.previews_only,
            state=state,
            job=job.task.label if job else None,
            seconds=time.monotonic() - worker.started_at if job else 0.0,
            fraction=job.progress[1] if job else 0.0,
            resident_bytes=worker.resident_bytes(),
            owners=frozenset(ticket.owner for ticket in job.tickets) if job else frozenset(),
        )


@dataclass(frozen=True)
class PoolStatus:
    """`problem` says why jobs cannot run. The counts from `completed` on are since the pool started.

    `backlog` holds the estimated seconds of each owner's unfinished jobs.
    """

    workers: tuple[WorkerStatus, ...]
    cache: CacheStatus
    problem: str | None
    queued: int
    owners: int
    completed: int
    failed: int
    cancelled: int
    replaced: int
    backlog: dict[str, float] = field(default_factory=dict)

    @property
    def running(self) -> int:
        return sum(worker.job is not None for worker in self.workers)

    @property
    def ready(self) -> int:
        return sum(worker.state != "starting" for worker in self.workers)

    @property
    def state(self) -> str:
        """One of "ok", "starting", "degraded" (results are not kept) and "failing" (jobs cannot run)."""
        if self.problem:
            return "failing"
        if not any(w.state != "starting" and not w.previews_only for w in self.workers):
            return "starting"
        return "degraded" if self.cache.problem else "ok"
