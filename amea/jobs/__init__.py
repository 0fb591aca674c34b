"""Runs solves in worker processes, shares equal requests and keeps their results."""

from amea.jobs.pool import Pool
from amea.jobs.queue import Priority, Ticket
from amea.jobs.settings import PoolSettings
from amea.jobs.shared import configure_shared_pool, shared_pool
from amea.jobs.store import Store
from amea.jobs.tasks import Context, JobError, SolveTask, Task

__all__ = [
    "Context",
    "JobError",
    "Pool",
    "PoolSettings",
    "Priority",
    "SolveTask",
    "Store",
    "Task",
    "Ticket",
    "configure_shared_pool",
    "shared_pool",
]
