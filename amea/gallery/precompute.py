"""Computes figures on a pool. Each point goes through the store, so an interrupted run resumes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from pathlib import Path
from typing import Any

from amea.gallery import data
from amea.gallery.data import FigureData, Leftovers
from amea.gallery.figures import Figure
from amea.io.files import write_atomically
from amea.jobs import JobError, Pool, Priority, SolveTask, Task
from amea.nrg.result import combine
from amea.results import Result


def is_current(figure: Figure, directory: Path) -> bool:
    try:
        return data.load(figure.name, directory).figure == figure
    except data.Unavailable:
        return False


def tasks_of(figures: Sequence[Figure], leftovers: Leftovers | None = None) -> list[Task[Any]]:
    """Every distinct job that is known to be needed, figure by figure."""
    leftovers = leftovers or Leftovers(None)
    done: dict[Any, Any] = {}
    return list(dict.fromkeys(task for figure in figures for task in _missing(figure, done, leftovers)))


def _missing(figure: Figure, done: dict[Any, Any], leftovers: Leftovers) -> list[Task[Any]]:
    """What `figure` still needs, once `done` has taken all that it can from the leftovers."""

    def find(task: SolveTask) -> Result | None:
        if task not in done and (result := leftovers.result(task)):
            done[task] = result
        return done.get(task)

    solves = [task for task in figure.needs(find) if not find(task)]
    runs = [] if leftovers.reference(figure) else data.reference_tasks(figure)
    return [*(run for run in runs if run not in done), *solves]


def precompute(
    figures: Sequence[Figure],
    quality: str,
    pool: Pool,
    directory: Path,
    progress: Callable[[int, int], None],
    leftovers: Leftovers | None = None,
) -> Iterator[FigureData]:
    """Write each figure's file as soon as its last job is done, and yield its data.

    A job that fails costs only the figures that need it; its error is raised after the others are written.
    """
    leftovers, waiting = leftovers or Leftovers(None), list(figures)
    done: dict[Any, Any] = {}
    tickets: dict[Task[Any], Any] = {}
    errors: dict[Task[Any], JobError] = {}
    while True:
        for figure in list(waiting):
            missing = _missing(figure, done, leftovers)
            fresh = [task for task in missing if task not in tickets]
            priority = Priority.SWEEP if figure.starts else Priority.BACKGROUND  # their biases come in rounds
            tickets.update(zip(fresh, pool.submit_many(fresh, priority), strict=True))
            if not missing:
                waiting.remove(figure)
                yield _write(figure, quality, done, leftovers, directory)
        running = {
            ticket: task for task, ticket in tickets.items() if task not in done and task not in errors
        }
        progress(len(tickets) - len(running), len(tickets))
        if not running:
            break
        for ticket in wait(running, return_when=FIRST_COMPLETED).done:
            try:
                done[running[ticket]] = ticket.result()
            except JobError as error:
                errors[running[ticket]] = error
    if waiting:
        names = ", ".join(figure.name for figure in waiting)
        raise JobError(f"{names} not written: {next(iter(errors.values()))}")


def _write(
    figure: Figure, quality: str, done: dict[Any, Any], leftovers: Leftovers, directory: Path
) -> FigureData:
    runs, reference = data.reference_tasks(figure), leftovers.reference(figure)
    if figure.nrg and not reference:
        reference = combine(figure.nrg, runs, [done[run] for run in runs])
    finished = FigureData(figure, quality, {task: done[task] for task in figure.needs(done.get)}, reference)
    write_atomically(data.path_of(figure.name, directory), data.encode(finished))
    return finished
