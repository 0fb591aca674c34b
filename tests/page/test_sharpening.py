"""The adaptive quality on the page: what is asked for in which order, and what the plots show meanwhile."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

import amea
from amea import Junction, Method, trust
from amea.curves.bias_curve import missing_solves
from amea.jobs import Priority, SolveTask
from dashboards.state.comparison import Family
from dashboards.state.setting import OPENING, Setting
from dashboards.tabs.overview.view import Overview
from dashboards.widgets.status_bar import duration
from tests.curves.toy import toy_result
from tests.page.hand import HandSession, is_sketch

SETTING = Setting(Junction(U=5), Method.preset("adaptive"), 0, 2, 9)


def open_view(setting=SETTING):
    session = HandSession(setting)
    view = Overview(session)
    session.watch(view.refresh)
    view.refresh()
    return session, view


def past_the_sketches(setting=SETTING):
    session, view = open_view(setting)
    session.pool.finish(is_sketch)
    session.run()
    return session, view


def is_on_curve(task):
    return not task.method.spectra


def tolerances(view):
    return {result.junction.bias: result.method.tolerance for result in view.solutions.traces[0].sweep}


def test_the_sketches_then_the_given_biases_then_the_spectra_and_the_added_biases():
    session, view = open_view()
    pool = session.pool
    assert [ticket.priority for ticket in pool.open.values()] == [
        *2 * [Priority.PREVIEW],
        *9 * [Priority.SWEEP],
        Priority.BACKGROUND,
    ]
    *curve, spectra = pool.solves
    assert sorted(task.junction.bias for task in curve) == list(SETTING.biases) and spectra.method.spectra
    session.finish_all()
    solved = [task for task in pool.asked if not is_sketch(task)]
    assert {task.method.tolerance for task in solved} == {0.02}
    assert [task for task in solved if task.method.spectra] == [spectra]
    assert len(pool.asked) == len(set(pool.asked))
    assert set(tolerances(view).values()) == {0.02} and 0.125 in tolerances(view)


def test_the_spectra_go_first_where_they_have_no_sketch():
    session, _ = open_view(SETTING.changed(g=2.4, omega_b=0.6))
    assert not session.pool.sketches
    first, ticket = next(iter(session.pool.open.items()))
    assert first.method.spectra and ticket.priority == Priority.POINT


def test_results_at_a_looser_tolerance_are_neither_warnings_nor_final():
    session, view = open_view(SETTING.changed(tolerance=0.2))
    session.finish_all()
    session.change(tolerance=0.02)
    drawing = view.plots["conductance"].drawing
    assert drawing.quality == "adaptive to 20%" and drawing.curves[0].error is not None
    assert not session.pool.sketches and not any(plot.drawing.verdict for plot in view.plots.values())
    session.pool.finish(lambda task: task.method.spectra)
    session.run()
    assert "Not final yet" in view.status.layout.html
    session.finish_all()
    assert "No warning" in view.status.layout.html
    assert view.plots["conductance"].drawing.quality == "adaptive to 2%"


def test_a_point_that_misses_the_tolerance_is_told_at_once():
    session, view = past_the_sketches()
    session.pool.finish(lambda task: task.junction.bias == 1, share=0.08)
    session.run()
    assert "Tolerance missed" in view.status.layout.html and "Not final yet" in view.status.layout.html
    session.finish_all()
    assert "Tolerance missed" in view.status.layout.html and "Not final" not in view.status.layout.html


@pytest.mark.parametrize("bars", [(0.13, 0.87, 0.2), (0.87, 0.13)])
def test_a_warning_quotes_the_widest_bar(bars):
    results = [replace(toy_result(Junction(), SETTING.method), phonon_number_error=bar) for bar in bars]
    assert "by 0.87" in trust.verdict(results, "phonons").text
    assert "by 0.87" in trust.summarise(results)[0].text


def test_the_curve_does_not_wait_for_the_final_spectra():
    session, view = past_the_sketches()
    for _ in range(6):
        session.pool.finish(is_on_curve)
        session.run()
    present = view.solutions.traces[0]
    assert present.complete and not present.final and "Not final yet" in view.status.layout.html


def test_the_last_bar_is_drawn_at_once_while_the_final_spectra_are_still_being_solved():
    session, _ = past_the_sketches()
    session.pool.finish(lambda task: task.junction.bias == 1)
    session.run()
    delays = []
    session.soon = lambda _callback, seconds=0: delays.append(seconds)
    session.pool.finish(is_on_curve)
    assert [task.method.spectra for task in session.pool.open] == [True]
    assert delays[0] > 0 and delays[-1] == 0


def test_a_finer_curve_is_never_replaced_by_a_coarser_one():
    session, view = open_view()
    session.finish_all()

    def bars():
        return {result.junction.bias: result.conductance_error for result in view.solutions.traces[0].sweep}

    fine, asked = bars(), len(session.pool.asked)
    session.pool.stored.clear()
    session.change(tolerance=0.1)
    assert bars() == fine and len(session.pool.asked) == asked
    session.change(bias=0.75)
    assert bars() == fine and {task.junction.bias for task in session.pool.open} == {0.75}
    session.change(tolerance=0.005)
    while session.pool.open:
        assert all(bars()[bias] <= error for bias, error in fine.items())
        session.pool.finish()
        session.run()
    assert all(bars()[bias] == pytest.approx(error / 4) for bias, error in fine.items())


def test_the_other_sign_of_the_bias_costs_nothing_in_a_symmetric_junction():
    session, view = open_view()
    session.finish_all()
    positive, asked = tolerances(view), len(session.pool.asked)
    session.choose(SETTING.with_both_signs(True))
    session.finish_all()
    assert len(session.pool.asked) == asked
    assert set(tolerances(view)) == {sign * bias for bias in positive for sign in (1, -1)}
    assert all(r.current == pytest.approx(0.1 * r.junction.bias) for r in view.solutions.traces[0].sweep)


@pytest.mark.parametrize("bias", [0, -1, 0.3])
def test_a_page_that_finds_the_precomputed_solves_asks_for_nothing(bias):
    setting, stored = SETTING.changed(bias=bias), {}
    while points := missing_solves(
        setting.junction, setting.method, setting.biases, lambda *p: stored.get(p)
    ):
        for point in points:
            stored[point] = toy_result(*point, share=0.015 if point[0].bias > 1 else None)
    session = HandSession(setting)
    session.pool.stored = {SolveTask(*point): result for point, result in stored.items()}
    view = Overview(session)
    view.refresh()
    session.run()
    assert not session.pool.asked and "No warning" in view.status.layout.html


def test_the_opening_page_is_final_at_once_and_has_no_warning():
    session, view = open_view(OPENING)
    assert not session.pool.asked and "No warning on any curve" in view.status.layout.html
    added = set(tolerances(view)) - set(OPENING.biases)
    assert any(bias < 0.25 for bias in added) and any(abs(bias - 1.5) < 0.25 for bias in added)


def test_a_pin_keeps_its_curve_and_the_present_curve_goes_before_its_family():
    session, view = open_view()
    session.finish_all()
    pinned = view.solutions.traces[0].sweep
    session.state.param.update(pins=(SETTING,), family=Family("g", (0.5,)))
    session.change(U=4)
    session.pool.finish(is_sketch)
    session.run()
    assert view.solutions.traces[-1].sweep == pinned
    asked = [(task.junction.U, task.junction.g) for task in session.pool.open]
    assert asked == 10 * [(4, 1.1)] + 10 * [(4, 0.5)]


def test_the_check_quarters_the_tolerance_and_leaves_the_curve_as_it_is():
    session, view = open_view()
    session.finish_all()
    before = view.solutions.traces[0].sweep
    session.state.checking = True
    assert {task.method.tolerance for task in session.pool.open} == {0.005}
    session.finish_all()
    assert view.solutions.traces[0].sweep == before
    assert view.plots["conductance"].drawing.verdict.text.startswith("checked: the finer tolerance")


def test_a_hopeless_setting_gets_its_message_and_no_remedy_without_a_worker():
    session, view = open_view(SETTING.changed(g=2.4, omega_b=0.3))
    html = view.status.layout.html
    assert "Beyond reach" in html and "Use " not in html and "Resume" not in html and not session.pool.asked


def test_a_finished_live_curve_at_a_low_cutoff_is_no_preview():
    session, view = open_view(Setting(Junction(U=5), Method(phonon_cutoff=1), bias_points=3))
    session.finish_all()
    for plot in view.plots.values():
        assert plot.drawing.quality.startswith("live")
        assert not any("preview" in curve.label for curve in plot.drawing.curves)


def test_a_point_at_zero_bias_that_misses_its_tolerance_gets_nrgs_value_beside_it():
    setting = SETTING.changed(U=2, g=0, temperature=0.5)
    session, view = past_the_sketches(setting)
    session.pool.finish(lambda task: task.junction.bias == 0, share=0.08)
    session.run()
    for task, ticket in session.pool.open.items():
        if task.kind == "nrg":
            ticket.set_result(task.execute(lambda *_: None))
    session.run()
    (mark,) = (curve for curve in view.plots["conductance"].drawing.curves if "NRG" in curve.label)
    solved = amea.solve(setting.junction, setting.method.replace(spectra=False))
    assert mark.x == [0] and mark.y == pytest.approx([solved.conductance], rel=0.02)


def test_no_time_is_stated_while_a_worker_compiles_and_that_wait_does_not_count():
    session, view = past_the_sketches()
    batch, status = view.solutions.batch, session.pool.status
    session.pool.status = lambda: SimpleNamespace(state="ok", workers=[SimpleNamespace(state="starting")])
    batch._since -= 100
    assert batch.time_left() is None
    session.pool.status = status
    session.pool.finish(is_on_curve)
    session.run()
    assert batch.time_left().seconds < 10


def test_the_time_left_counts_the_jobs_of_other_pages():
    session, view = past_the_sketches()
    pool, batch = session.pool, view.solutions.batch
    pool.status = lambda: SimpleNamespace(state="ok", workers=(), backlog=pool.backlog)
    own = sum(task.estimate_seconds() for task in pool.open)

    def told(backlog):
        pool.backlog = {session.owner: own} | backlog
        session.wait()
        return batch.time_left().seconds, "the server is busy" in view.status.layout.html

    assert told({}) == (pytest.approx(own / 2), False)
    assert told({"other": own / 4}) == (pytest.approx(1.25 * own / 2), False)
    assert told({"map": 100 * own}) == (pytest.approx(own), True)  # Pages take turns.
    assert told({f"page {i}": own for i in range(29)}) == (pytest.approx(15 * own), True)
    assert f"{duration(15 * own)} or more left" in view.status.layout.html
