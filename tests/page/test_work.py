"""The order in which a page asks for work, against a pool whose jobs the test finishes by hand."""

import gc
import weakref
from types import SimpleNamespace

import pytest

from amea import InputError, Junction
from amea.jobs import JobError, Priority, Ticket
from dashboards.page import Page
from dashboards.state.page_state import State
from dashboards.state.setting import Setting
from dashboards.work.session import Session
from dashboards.work.solutions import Solutions


class HandPool:
    memory_limit = 2**33
    settings = SimpleNamespace(workers=2, page_jobs=100)
    store = SimpleNamespace(problem=None)
    refusal = None

    def __init__(self):
        self.tickets = {}

    def submit(self, task, priority, owner):
        if self.refusal:
            raise InputError(self.refusal)
        self.tickets[task] = Ticket(owner, priority)
        return self.tickets[task]

    def cached(self, task):
        return None

    def check_sweep(self, points):
        pass

    def status(self):
        return SimpleNamespace(state="starting")

    def release(self, owner):
        for ticket in self.tickets.values():
            ticket.cancel()

    @property
    def open(self):
        return {task: ticket for task, ticket in self.tickets.items() if not ticket.done()}

    def finish(self):
        for task, ticket in self.open.items():
            ticket.set_result(task)


class HandSession(Session):
    def __init__(self):
        super().__init__(State(setting=Setting(Junction(U=5), bias_points=5)), HandPool())
        self.pending = []

    def soon(self, callback, seconds=0):
        self.pending.append(callback)

    def run(self):
        while self.pending:
            self.pending.pop(0)()


@pytest.fixture
def session():
    return HandSession()


@pytest.fixture
def solutions(session):
    solutions = Solutions(session)
    session.watch(lambda: solutions.follow(lambda: None))
    solutions.follow(lambda: None)
    return solutions


def test_the_preview_comes_first_and_then_the_sweep_coarse_to_fine(session, solutions):
    pool = session.pool
    assert [(task.method.quality, t.priority) for task, t in pool.open.items()] == [
        ("preview", Priority.PREVIEW)
    ]
    pool.finish()
    session.run()
    biases = [task.junction.bias for task in pool.open]
    assert (sorted(biases[:3]), sorted(biases[3:])) == ([0, 3, 6], [1.5, 4.5])


def test_a_late_result_is_dropped(session, solutions):
    session.pool.finish()
    session.change(U=4)
    session.run()
    assert solutions.traces[0].point is None
    assert [task.junction.U for task in session.pool.open] == [4]


def test_a_change_withdraws_only_the_work_it_makes_useless(session, solutions):
    session.pool.finish()
    session.run()
    sweep = session.pool.open
    session.change(bias=0.7)
    assert sweep.items() <= session.pool.open.items()
    session.change(g=0.3)
    assert all(ticket.cancelled() for ticket in sweep.values())


def test_stop_holds_until_resume(session, solutions):
    session.pool.finish()
    session.run()
    solutions.batch.stop()
    session.state.dark = True
    assert not session.pool.open
    solutions.resume()
    assert len(session.pool.open) == 5


def test_a_refusal_and_a_lost_job_are_told(session, solutions):
    session.pool.refusal = "a page may have at most 3 jobs"
    session.change(U=2)
    assert "at most 3 jobs" in session.notices.layout.html
    session.pool.refusal = None
    session.change(U=1)
    next(iter(session.pool.open.values())).set_exception(JobError("the worker died twice"))
    session.run()
    assert "the worker died twice" in session.notices.layout.html


def test_a_page_is_drawn_while_the_workers_start_and_lets_go_when_closed(session):
    Page(session)
    assert "the solver is starting" in session.view.status.layout.html
    assert session.view.plots["keldysh"].drawing.curves
    view = weakref.ref(session.view)
    session.close()
    assert not session.pool.open
    session.pending.clear()
    session.pool.tickets.clear()
    gc.collect()
    assert view() is None
