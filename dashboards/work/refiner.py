"""Work whose next jobs depend on its results: all first looks, and then the widest bars first."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from amea import Junction, Method, Result
from amea.curves.stages import Finest, Stages
from amea.jobs import Priority, SolveTask
from dashboards.work.session import Session


class WishList:
    """The jobs of one request, in order. A task keeps the priority that it was first given."""

    def __init__(self) -> None:
        self.wanted: dict[Any, Priority] = {}
        self.held: set[Any] = set()
        self.first_looks: set[SolveTask] = set()
        self.sharpening: set[SolveTask] = set()

    def add(self, tasks: Iterable[Any], priority: Priority) -> None:
        for task in tasks:
            self.wanted.setdefault(task, priority)

    def add_stages(self, points: Iterable[Stages], first: Priority, later: Priority) -> None:
        """A point's `first` solve, and the `later` one that follows a first look."""
        unfinished = [stages for stages in points if stages.missing]
        for stages in unfinished:
            if stages.first is None:
                self.add([SolveTask(*stages.last)], first)
            elif stages.missing == stages.first:
                self.first_looks.add(task := SolveTask(*stages.first))
                self.add([task], first)
                self.held.add(SolveTask(*stages.last))
        # A wide bar is the most useful to narrow, and its solve the longest: it should not start last.
        unfinished.sort(key=lambda stages: -stages.relative_error)
        tasks = [SolveTask(*stages.last) for stages in unfinished if stages.first]
        self.sharpening.update(tasks)
        self.add(tasks, later)


def _finest(_session: Session) -> Finest:
    return Finest()


class Refiner:
    """Asks `plan` what is missing after each arrival, and then calls `draw`.

    `find` gives the finest result that this page has seen of a solve, and `stored` exactly that solve's.
    """

    def __init__(self, session: Session, plan: Callable[[], WishList], draw: Callable[[], object]) -> None:
        self.batch = session.batch(self._arrived)
        self.find = session.shared(_finest).over(self.stored)
        self._session, self._plan, self._draw = session, plan, draw
        self._looked_up: dict[SolveTask, Result | None] = {}

    def stored(self, junction: Junction, method: Method) -> Result | None:
        """The store is asked once for each solve, until the next `start`."""
        task = SolveTask(junction, method)
        if task in self.batch.results:
            return self.batch.results[task]
        if task not in self._looked_up:
            self._looked_up[task] = self.batch.stored(task)
        return self._looked_up[task]

    def start(self) -> None:
        """Turn to new work."""
        self._looked_up.clear()
        self.batch.errors.clear()
        self._request(self._plan(), {})

    def resume(self) -> None:
        """Go on after a stop, and try the refused and crashed jobs again."""
        self.batch.errors.clear()
        self.revise()

    def revise(self) -> None:
        """Go on with the same work. What is finished still counts towards its progress."""
        batch = self.batch
        self._request(self._plan(), {task: batch.wanted[task] for task in batch.results})

    def _request(self, plan: WishList, finished: dict[Any, Priority]) -> None:
        """Sharpening waits until the last first looks are running, so that it starts in the plan's order."""
        waiting = len(plan.first_looks - self.batch.errors.keys()) > self._session.pool.settings.workers
        self.batch.request(finished | plan.wanted, plan.held | plan.sharpening if waiting else plan.held)

    def _arrived(self) -> None:
        self._plan() if self.batch.stopped else self.revise()
        self._draw()
