"""The order in which a page asks for work, against a pool whose jobs the test finishes by hand."""

import gc
import weakref

import pytest

from amea import Junction
from amea.jobs import JobError, Priority
from dashboards.page import Page
from dashboards.state.setting import Setting
from dashboards.work.solutions import Solutions
from tests.page.hand import HandSession, is_sketch


@pytest.fixture
def session():
    return HandSession(Setting(Junction(U=5), bias_points=5))


@pytest.fixture
def solutions(session):
    solutions = Solutions(session)
    session.watch(lambda: solutions.follow(lambda: None))
    solutions.follow(lambda: None)
    return solutions


def test_the_sketches_come_first_and_then_the_sweep_coarse_to_fine(session, solutions):
    pool = session.pool
    assert [ticket.priority for ticket in pool.open.values()][:3] == [*2 * [Priority.PREVIEW], Priority.POINT]
    assert list(pool.sketches) == pool.asked[:2]
    biases = [task.junction.bias for task in pool.solves]
    assert (sorted(biases[:3]), sorted(biases[3:])) == ([0, 3, 6], [1.5, 4.5])


def test_a_late_result_is_dropped(session, solutions):
    session.pool.finish()
    session.change(U=4)
    session.run()
    assert solutions.traces[0].point is None
    assert {task.junction.U for task in session.pool.open} == {4}


def test_a_change_withdraws_only_the_work_it_makes_useless(session, solutions):
    session.pool.finish(is_sketch)
    session.run()
    sweep = session.pool.open
    session.change(bias=0.7)
    assert sweep.items() <= session.pool.open.items()
    session.change(g=0.3)
    assert all(ticket.cancelled() for ticket in sweep.values())


def test_stop_holds_until_resume(session, solutions):
    session.pool.finish(is_sketch)
    session.run()
    solutions.batch.stop()
    session.state.dark = True
    assert not session.pool.open
    solutions.resume()
    assert len(session.pool.open) == 5


@pytest.mark.parametrize("change", ["pin", "unit", "tab"])
def test_what_asks_for_no_new_solve_leaves_stopped_work_stopped(session, change):
    page = Page(session)
    session.pool.finish(is_sketch)
    session.run()
    session.view.status._act("stop", "")
    if change == "pin":
        page._act("pin", "")
    elif change == "unit":
        session.state.energy_unit = 50
    else:
        page._act("tab nrg", "")
        page._act("tab overview", "")
    session.run()
    assert not session.pool.open and "Resume" in session.view.status.layout.html
    session.change(U=3)
    assert session.pool.open


def test_a_refusal_and_a_lost_job_are_told(session, solutions):
    session.pool.refusal = "a page may have at most 3 jobs"
    session.change(U=2)
    assert "at most 3 jobs" in session.notices.layout.html
    session.pool.refusal = None
    session.change(U=1)
    next(iter(session.pool.solves.values())).set_exception(JobError("the worker died twice"))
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
    session.timers.clear()
    session.pool.tickets.clear()
    gc.collect()
    assert view() is None


def test_a_page_opens_with_few_models(session):
    """The server's time to open a page grows with their number."""
    assert len(Page(session).layout.get_root().references()) < 320
