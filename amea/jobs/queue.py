"""Who waits for which job, and whose turn is next. The pool's lock guards all of it."""

from __future__ import annotations

import itertools
from collections import Counter, OrderedDict
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, TypeVar

from amea.jobs.tasks import Task

T = TypeVar("T")


class Priority(IntEnum):
    """Previews, such as sketches, go before everything. The other levels order the work of one owner."""

    PREVIEW = 0
    POINT = 1
    SWEEP = 2
    BACKGROUND = 3


class Ticket(Future[T]):
    """One caller's interest in a result. `cancel` withdraws it, even while the job runs."""

    def __init__(self, owner: str, priority: Priority) -> None:
        super().__init__()
        self.owner = owner
        self.priority = priority
        self.job: Job | None = None
        self.cached = False
        self.parts: Sequence[Ticket[Any]] = ()  # that it waits for, in place of a job
        self.number = 0  # rises in the order of queueing

    @property
    def progress(self) -> tuple[str, float]:
        """The solver's stage and the fraction done."""
        job = self.job
        if job is None and not self.done():
            return "NRG", sum(part.progress[1] for part in self.parts) / max(len(self.parts), 1)
        return ("done", 1.0) if self.done() or job is None else job.progress


@dataclass(eq=False)
class Job:
    """One computation, shared by all its tickets. `owner` and `priority` are those whose turn started it."""

    task: Task[Any]
    seconds: float
    tickets: set[Ticket[Any]] = field(default_factory=set)
    waiting: bool = True
    owner: str = ""
    priority: Priority = Priority.BACKGROUND
    progress: tuple[str, float] = ("queued", 0.0)
    deaths: int = 0


@dataclass
class _Account:
    tickets: set[Ticket[Any]] = field(default_factory=set)
    lines: list[OrderedDict[Ticket[Any], Job]] = field(
        default_factory=lambda: [OrderedDict() for _ in Priority]
    )
    last_turn: int = 0
    seconds: float = 0.0  # of all its jobs


class FairQueue:
    """A line for each owner and priority. No operation's cost grows with the length of a line."""

    def __init__(self) -> None:
        self.jobs: dict[str, Job] = {}
        self._accounts: dict[str, _Account] = {}
        self._turns = itertools.count(1)

    @property
    def owners(self) -> int:
        return len(self._accounts)

    @property
    def backlog(self) -> dict[str, float]:
        """The estimated seconds of each owner's unfinished jobs."""
        return {owner: account.seconds for owner, account in self._accounts.items()}

    def tickets(self, owner: str) -> set[Ticket[Any]]:
        return self._accounts[owner].tickets if owner in self._accounts else set()

    def add(self, ticket: Ticket[Any], task: Task[Any], seconds: float) -> None:
        job = ticket.job = self.jobs.setdefault(task.key, Job(task, seconds))
        job.tickets.add(ticket)
        account = self._accounts.setdefault(ticket.owner, _Account())
        account.tickets.add(ticket)
        account.seconds, ticket.number = account.seconds + job.seconds, next(self._turns)
        if job.waiting:
            account.lines[ticket.priority][ticket] = job

    def withdraw(self, ticket: Ticket[Any]) -> None:
        job, ticket.job = ticket.job, None
        if job is None:
            return
        job.tickets.remove(ticket)
        account = self._accounts[ticket.owner]
        account.tickets.remove(ticket)
        account.seconds -= job.seconds
        account.lines[ticket.priority].pop(ticket, None)
        if not account.tickets:
            del self._accounts[ticket.owner]
        if job.waiting and not job.tickets:
            del self.jobs[job.task.key]

    def next_preview(self) -> Ticket[Any] | None:
        """The one that has waited longest. A page asks for its next sketch only when it has the last."""
        heads = self._heads(slice(Priority.PREVIEW, Priority.POINT))
        return min(heads, key=lambda ticket: ticket.number, default=None)

    def next_solve(self, running: Counter[str]) -> Ticket[Any] | None:
        """The most urgent work of the owner who holds the fewest workers and has waited longest."""
        return min(
            self._heads(slice(Priority.POINT, None)),
            key=lambda ticket: (running[ticket.owner], self._accounts[ticket.owner].last_turn),
            default=None,
        )

    def start(self, ticket: Ticket[Any]) -> Job:
        account = self._accounts[ticket.owner]
        if ticket.priority > Priority.PREVIEW:
            account.last_turn = next(self._turns)
        job = account.lines[ticket.priority][ticket]
        job.waiting, job.owner, job.priority = False, ticket.owner, ticket.priority
        job.progress = ("starting", 0.0)
        for each in job.tickets:
            del self._accounts[each.owner].lines[each.priority][each]
        return job

    def put_back(self, job: Job) -> None:
        """Return an interrupted job to the head of its lines, or forget it if nobody waits."""
        job.waiting, job.progress = True, ("queued", 0.0)
        for ticket in job.tickets:
            line = self._accounts[ticket.owner].lines[ticket.priority]
            line[ticket] = job
            line.move_to_end(ticket, last=False)
        if not job.tickets:
            del self.jobs[job.task.key]

    def finish(self, job: Job) -> list[Ticket[Any]]:
        """Forget a job, and return the tickets to answer."""
        tickets = list(job.tickets)
        for ticket in tickets:
            self.withdraw(ticket)
        if self.jobs.get(job.task.key) is job:
            del self.jobs[job.task.key]
        return tickets

    def _heads(self, priorities: slice) -> Iterator[Ticket[Any]]:
        for account in self._accounts.values():
            if line := next(filter(None, account.lines[priorities]), None):
                yield next(iter(line))
