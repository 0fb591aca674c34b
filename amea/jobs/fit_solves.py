"""A fit's solves on the workers, through the cache."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from typing import Any

from amea.errors import InputError
from amea.jobs.nrg_task import NrgSpectrumTask
from amea.jobs.pool import Pool
from amea.jobs.queue import Priority, Ticket
from amea.jobs.tasks import JobError, SolveTask, Task
from amea.measurement.solved.solves import Request, Solver, Stopped
from amea.nrg.spectrum_run import SpectrumRun

_TICK_SECONDS = 0.2


def _task(request: Request) -> Task[Any]:
    if isinstance(request, SpectrumRun):
        return NrgSpectrumTask(request.junction, request.settings, request.temperatures, request.z)
    return SolveTask(*request)


def pool_solver(pool: Pool, owner: str = "") -> Solver:
    """It queues a few jobs a worker at a time, and so leaves most of a page's allowance to its views."""
    room = max(48, 4 * pool.settings.workers)
    if pool.settings.interactive:
        room = max(1, min(room, pool.settings.page_jobs // 2))

    def solve(requests: Sequence[Request], tick: Callable[[float], None]) -> list[Any]:
        answers: dict[int, Any] = {}
        running: dict[Ticket[Any], int] = {}
        try:
            while len(answers) < len(requests):
                while len(running) < room and (index := len(answers) + len(running)) < len(requests):
                    try:
                        running[pool.submit(_task(requests[index]), Priority.SWEEP, owner)] = index
                    except (InputError, JobError) as error:
                        answers[index] = error
                wait(running, _TICK_SECONDS, FIRST_COMPLETED)
                for ticket in [ticket for ticket in running if ticket.done()]:
                    if ticket.cancelled():
                        raise Stopped
                    answers[running.pop(ticket)] = ticket.exception() or ticket.result()
                tick((len(answers) + sum(ticket.progress[1] for ticket in running)) / len(requests))
        finally:
            for ticket in reversed(running):
                ticket.cancel()
        return [answers[index] for index in range(len(requests))]

    return solve
