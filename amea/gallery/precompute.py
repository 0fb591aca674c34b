"""Computes figures on a pool. Each point goes through the store, so an interrupted run resumes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import as_completed
from pathlib import Path
from typing import Any

from amea.gallery import data
from amea.gallery.data import FigureData
from amea.gallery.figures import Figure
from amea.io.files import write_atomically
from amea.jobs import JobError, Pool, Task
from amea.nrg.result import combine


def is_current(figure: Figure, directory: Path) -> bool:
    try:
        return data.load(figure.name, directory).figure == figure
    except data.Unavailable:
        return False


def tasks_of(figures: Sequence[Figure]) -> list[Task[Any]]:
    """Every distinct job, figure by figure."""
    return list(dict.fromkeys(task for figure in figures for task in _needs(figure)))


def _needs(figure: Figure) -> list[Task[Any]]:
    return [*data.reference_tasks(figure), *figure.tasks]


def precompute(
    figures: Sequence[Figure], quality: str, pool: Pool, directory: Path, progress: Callable[[int, int], None]
) -> Iterator[FigureData]:
    """Write each figure's file as soon as its last job is done, and yield its data.

    A job that fails costs only the figures that need it; its error is raised after the others are written.
    """
    tasks = tasks_of(figures)
    tickets: dict[Any, Task[Any]] = dict(zip(pool.submit_many(tasks), tasks, strict=True))
    waiting = {figure: set(_needs(figure)) for figure in figures}
    done: dict[Task[Any], Any] = {}
    errors = []
    progress(0, len(tasks))
    for count, ticket in enumerate(as_completed(tickets), 1):
        try:
            done[tickets[ticket]] = ticket.result()
        except JobError as error:
            errors.append(error)
        progress(count, len(tasks))
        for figure in [figure for figure, needs in waiting.items() if needs <= done.keys()]:
            del waiting[figure]
            runs = data.reference_tasks(figure)
            reference = combine(figure.nrg, runs, [done[run] for run in runs]) if figure.nrg else None
            finished = FigureData(figure, quality, {task: done[task] for task in figure.tasks}, reference)
            write_atomically(data.path_of(figure.name, directory), data.encode(finished))
            yield finished
    if errors:
        raise JobError(f"{', '.join(figure.name for figure in waiting)} not written: {errors[0]}")
