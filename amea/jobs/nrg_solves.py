"""A whole NRG solve on the workers, which share its z values."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import as_completed

from amea.errors import AccuracyWarning
from amea.jobs.nrg_task import nrg_tasks
from amea.jobs.pool import Pool
from amea.jobs.queue import Ticket
from amea.jobs.settings import PoolSettings
from amea.jobs.tasks import T, Task
from amea.model.junction import Junction
from amea.nrg.result import Result, combine
from amea.nrg.settings import Settings
from amea.progress import count_progress


def solve_nrg(junction: Junction, settings: Settings, *, temperatures: Iterable[float] = ()) -> Result:
    """What `amea.nrg.solve` gives, but on all cores, through the cache and under a progress bar."""
    tasks = nrg_tasks(junction, settings, temperatures)
    with Pool(PoolSettings.read(interactive=False, warm_up=False)) as pool:
        tickets = finish_all(pool, tasks)
    result = combine(junction, tasks, [ticket.result() for ticket in tickets])
    for text in result.warnings:
        warnings.warn(text, AccuracyWarning, stacklevel=2)
    return result


def finish_all(pool: Pool, tasks: Sequence[Task[T]]) -> list[Ticket[T]]:
    """Run the tasks under a progress bar. The first failure is raised at once."""
    with count_progress("z") as progress:
        tickets = pool.submit_many(tasks)
        progress(0, len(tasks))
        for done, ticket in enumerate(as_completed(tickets), 1):
            ticket.result()
            progress(done, len(tasks))
    return tickets
