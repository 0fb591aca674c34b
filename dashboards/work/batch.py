"""The jobs that one view waits for, and their results."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

from amea import InputError
from amea.gallery import shipped_result
from amea.jobs import JobError, Pool, Priority, SolveTask, Task, Ticket
from amea.model.method import is_hopeless
from amea.solvers.collecting import unsolved
from dashboards.widgets.notices import Notices

UPDATE_SECONDS = 0.5
_TELLING_SHARE = 0.05  # less of the work than this says little about the pace of the rest
QUEUED_AT_ONCE = 48
"""For each priority. The rest waits here, so that several views together stay within the page's limit."""


class TimeLeft(NamedTuple):
    """Where other pages make the server `is_crowded`, their next moves can only add to the `seconds`."""

    seconds: float
    is_crowded: bool


class Host(Protocol):
    """What a batch needs of its page's `Session`."""

    pool: Pool
    owner: str
    closed: bool
    notices: Notices

    def soon(self, callback: Callable[[], object], seconds: float = 0) -> None: ...

    def refuse(self, error: BaseException, topic: str = "") -> None: ...


class Batch:
    """`request` says what is wanted now; `on_update` runs on the page's document as answers arrive.

    `results` and `errors` hold only tasks of the latest request, so a late answer cannot reach a plot.
    Stored results are there as soon as `request` returns, without a call of `on_update`.
    """

    def __init__(self, session: Host, on_update: Callable[[], object]) -> None:
        self.results: dict[Any, Any] = {}
        self.errors: dict[Any, str] = {}
        self.wanted: dict[Any, Priority] = {}
        self.stopped = False
        self.update_seconds = UPDATE_SECONDS
        self._session, self._on_update = session, on_update
        self._tickets: dict[Task[Any], tuple[Ticket[Any], Priority]] = {}
        self._collecting, self._updated = False, 0.0
        self._since, self._work_done = 0.0, 0.0
        self._topic = f"batch {id(self)}"  # of its notice

    @property
    def missing(self) -> list[Any]:
        return [task for task in self.wanted if task not in self.results and task not in self.errors]

    @property
    def busy(self) -> bool:
        return bool(self._tickets)

    @property
    def fraction(self) -> float:
        """The share of the wanted tasks that is done, with the running ones' own progress."""
        running = sum(ticket.progress[1] for ticket, _ in self._tickets.values() if ticket.progress)
        return min(1.0, 1 - (len(self.missing) - running) / max(len(self.wanted), 1))

    def time_left(self) -> TimeLeft | None:
        """From the tasks' estimates and those of other pages, or from how this request has gone so far.

        None while a worker is starting, since its kernels may have to be compiled. That wait does not count.
        """
        pool = self._session.pool
        status = pool.status()
        if any(worker.state == "starting" for worker in status.workers):
            self._since, self._work_done = time.monotonic(), 0.0
            return None
        left = [task.estimate_seconds() for task in {each.work: each for each in self.missing}.values()]
        # Pages take turns, so each of the others gets as much done meanwhile, if it has that much.
        others = [seconds for owner, seconds in status.backlog.items() if owner != self._session.owner]
        ahead = sum(min(seconds, sum(left)) for seconds in others)
        expected = max([(sum(left) + ahead) / pool.settings.workers, *left])
        if self._work_done >= _TELLING_SHARE * sum(left):
            paced = sum(left) * (time.monotonic() - self._since) / (self._work_done or 1)
            expected = max(paced, expected) if ahead else paced
        return TimeLeft(expected, is_crowded=ahead > sum(left) / 2)

    def request(self, wanted: Mapping[Any, Priority]) -> None:
        """Queue these tasks in this order, and withdraw every other."""
        if self._session.closed:
            return
        fresh = [task for task in wanted if task not in self.wanted]
        if not self._tickets.keys() & wanted.keys():
            self._since, self._work_done = time.monotonic(), 0.0
        self.wanted, self.stopped = dict(wanted), False
        self.results = {task: result for task, result in self.results.items() if task in wanted}
        self.errors = {task: error for task, error in self.errors.items() if task in wanted}
        if not self.errors:
            self._session.notices.withdraw(self._topic)
        for task in reversed([task for task in self._tickets if task not in wanted]):
            self._tickets.pop(task)[0].cancel()
        for task in fresh:
            if (result := self.stored(task)) is not None:
                self.results[task] = result
        self._submit()

    def stop(self) -> None:
        """Withdraw the unfinished tasks and keep the results, until `resume` or the next `request`."""
        self.stopped = True
        while self._tickets:
            self._tickets.popitem()[1][0].cancel()

    def resume(self) -> None:
        """Go on after `stop`, and try the refused and crashed tasks again."""
        self.errors = {}
        self.request(self.wanted)

    def clear(self) -> None:
        self.stop()
        self.wanted, self.results, self.errors = {}, {}, {}

    def stored(self, task: Task[Any]) -> Any:
        """Or, where the junction is beyond reach, the result that says so."""
        if isinstance(task, SolveTask) and is_hopeless(task.junction, task.method):
            return unsolved(task.junction, task.method)
        if isinstance(task, SolveTask) and (result := shipped_result(task.junction, task.method)):
            return result
        return self._session.pool.cached(task)

    def _submit(self) -> None:
        pool = self._session.pool
        queued = Counter(priority for _, priority in self._tickets.values())
        for task in self.missing:
            priority, earlier = self.wanted[task], self._tickets.get(task)
            full = queued[priority] >= QUEUED_AT_ONCE or len(self._tickets) >= pool.settings.page_jobs
            if earlier[1] <= priority if earlier else full:
                continue
            try:
                ticket = pool.submit(task, priority, self._session.owner)
            except (InputError, JobError) as error:
                if not earlier:
                    self._fail(task, error)
                continue
            self._tickets[task] = ticket, priority
            queued[priority] += 1
            ticket.add_done_callback(self._arrived)
            if earlier:
                earlier[0].cancel()

    def _arrived(self, ticket: Any) -> None:
        """On a thread of the pool. The points of a sweep that come close together share one update.

        It does not wait when a priority's last job is done, or when a worker would stand idle meanwhile.
        """
        if ticket.cancelled():
            return
        left = [other.priority for other, _ in list(self._tickets.values()) if not other.done()]
        starving = len(left) < self._session.pool.settings.workers
        if ticket.priority < Priority.SWEEP or ticket.priority not in left or starving:
            self._session.soon(self._collect)
        elif not self._collecting:
            self._collecting = True
            self._session.soon(self._collect, max(0, self._updated + self.update_seconds - time.monotonic()))

    def _collect(self) -> None:
        self._collecting = False
        finished = [task for task, (ticket, _) in self._tickets.items() if ticket.done()]
        for task in finished:
            ticket, _ = self._tickets.pop(task)
            if ticket.cancelled():
                self.stopped = True
            elif error := ticket.exception():
                self._fail(task, error)
            else:
                self.results[task] = ticket.result()
                self._work_done += task.estimate_seconds()
        if finished:
            self._updated = time.monotonic()
            self._session.notices.once(self._session.pool.store.problem, "warning")
            if not self.stopped:
                self._submit()
            self._on_update()

    def _fail(self, task: Task[Any], error: BaseException) -> None:
        """One notice tells of the first failure; the views show which results are missing."""
        if not self.errors:
            self._session.refuse(error, self._topic)
        self.errors[task] = str(error)
