"""A notice goes when something newer outdates it."""

import re

import pytest

from amea import Junction
from amea.jobs import JobError
from dashboards.state.comparison import Family
from dashboards.state.setting import Setting
from dashboards.widgets import tab_options
from dashboards.widgets.compare_controls import pin
from dashboards.work.fitting import Fitting, RunningFit
from dashboards.work.solutions import Solutions
from tests.page.hand import HandSession
from tests.page.test_typed import enter


@pytest.fixture
def session():
    return HandSession(Setting(Junction(U=5), bias_points=5))


def shown(session):
    return re.findall('<span class="grow">(.*?)</span>', session.notices.layout.html)


def test_only_the_last_bandwidth_is_stated(session):
    enter(session, "U", "300 meV")
    (first,) = shown(session)
    enter(session, "U", "3 eV")
    (second,) = shown(session)
    assert "D = 600 meV" in first and "half bandwidth" in second and "600 meV" not in second
    enter(session, "laboratory", "false")
    assert not shown(session)


def test_a_refusal_gives_way_to_the_next_one_and_to_a_good_value(session):
    for text in ("500", "600"):
        tab_options.choose(session, "map_rows", text)
    assert shown(session) == ["“rows” must be a whole number from 2 to 101, got 600"]
    tab_options.choose(session, "map_rows", "5")
    assert not shown(session)


def test_the_limit_on_pins_is_told_until_one_is_removed(session):
    for U in range(5):
        session.change(U=U)
        pin(session)
    session.state.dark = True
    assert "At most 4" in shown(session)[0]
    session.state.pins = session.state.pins[1:]
    assert not shown(session)


def test_a_notice_outlasts_the_change_that_caused_it(session):
    session.change(quality="adaptive")
    session.state.family = Family.parse("field")
    session.change(quality="live")
    assert "The family was closed" in shown(session)[0]


def test_a_lost_job_is_told_until_it_is_tried_again(session):
    solutions = Solutions(session)
    solutions.follow(lambda: None)
    next(iter(session.pool.solves.values())).set_exception(JobError("the worker died twice"))
    session.run()
    session.state.tab = "transport"
    assert shown(session) == ["the worker died twice"]
    solutions.resume()
    assert not shown(session)


def test_a_job_is_named_in_the_pages_words_and_units(session):
    session.state.energy_unit = 50
    assert session.worded("solve omega_b=1.5 bias=-2 failed, got 'U=2'") == (
        "solve ω_b = 75 meV bias = −100 mV failed, got 'U=2'"
    )


def test_the_end_of_a_fit_is_told_until_its_tab_is_opened(session):
    fitting = Fitting(session)
    fitting.run = RunningFit(None, None)
    fitting._finish(fitting.run, None, "too few points")
    session.change(U=3)
    assert shown(session) == ["too few points"]
    session.state.tab = "fit"
    assert not shown(session)


def test_a_lasting_condition_is_told_once_and_ends(session):
    session.notices.once("full", "warning")
    session.notices.once("locked", "warning")
    assert shown(session) == ["locked"]
    session.notices._dismiss("0", "")
    session.notices.once("locked", "warning")
    assert not shown(session)
    session.notices.once("full", "warning")
    session.notices.once(None, "warning")
    assert not shown(session)
