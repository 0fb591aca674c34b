"""Work whose next jobs depend on its results."""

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

    def add(self, tasks: Iterable[Any], priority: Priority) -> None:
        for task in tasks:
            self.wanted.setdefault(task, priority)

    def add_stages(self, points: Iterable[Stages], priority: Priority) -> None:
        self.add((SolveTask(*stages.missing) for stages in points if stages.missing), priority)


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
        self.batch.request(self._plan().wanted)

    def resume(self) -> None:
        """Go on after a stop, and try the refused and crashed jobs again."""
        self.batch.errors.clear()
        self.revise()

    def revise(self) -> None:
        """Go on with the same work. What is finished still counts towards its progress."""
        batch = self.batch
        batch.request({task: batch.wanted[task] for task in batch.results} | self._plan().wanted)

    def _arrived(self) -> None:
        self._plan() if self.batch.stopped else self.revise()
        self._draw()
