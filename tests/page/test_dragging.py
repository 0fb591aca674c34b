"""What a page asks for and draws while a slider is held, and after it is let go."""

import itertools

import numpy as np
import pytest

from amea import Junction, Method
from amea.jobs import JobError
from dashboards.canvas.sketched import SKETCH, SketchedCurve
from dashboards.page import Page
from dashboards.state.comparison import Family
from dashboards.state.setting import Setting
from dashboards.widgets.controls import Controls
from dashboards.work.sketches import PACE_SECONDS
from tests.page.hand import HandSession, is_sketch

SETTING = Setting(Junction(U=5), Method.preset("adaptive"), 0, 2, 9)


class User:
    """Sends what the browser's sliders do, to a page that has all its results."""

    def __init__(self, setting=SETTING, **state):
        self.session = HandSession(setting)
        self.session.state.param.update(state)
        self.page, self.pool = Page(self.session), self.session.pool
        self._controls, self._numbers = Controls(self.session), itertools.count(1)
        self.session.finish_all()
        self.pool.asked.clear()
        self.view, self.plots = self.session.view, self.session.view.plots

    def _send(self, values, counted, **how):
        ((name, value),) = values.items()
        self._controls._handle_msg({"name": name, "text": str(value), counted: next(self._numbers)} | how)
        self.session.run()

    def hold(self, **value):
        self._send(value, "dragged")

    def rest(self, **value):
        self._send(value, "number", held=True)

    def let_go(self, **value):
        self._send(value, "number")

    def get(self, chosen=is_sketch, **numbers):
        self.pool.finish(chosen, **numbers)
        self.session.run()

    def sketch_at(self, conductance=None, **value):
        self.hold(**value)
        self.get(conductance=conductance)

    def drawing(self, key="conductance"):
        return self.plots[key].drawing

    def sketches(self, key="conductance"):
        return [curve for curve in self.drawing(key).curves if isinstance(curve, SketchedCurve)]

    def source(self, name, key="conductance"):
        return next(each.data_source for each in self.plots[key].figure.renderers if each.name == name)

    def frame(self, key="conductance"):
        return dict(self.source("frame", key).data)

    @property
    def outdated(self):
        return {key for key, plot in self.plots.items() if plot.outdated}

    @property
    def status(self):
        return self.view.status.layout.html


@pytest.fixture
def user():
    return User()


def test_a_running_sketch_finishes_and_the_newest_position_is_next(user):
    user.hold(U=4)
    running = user.pool.open
    for U in (3, 2, 1):
        user.hold(U=U)
    assert user.pool.open == running and len(running) == 2
    user.get()
    assert {user.drawing(key).hint for key in user.plots} == {"U = 4"}
    assert [task.junction.U for task in user.pool.asked] == [4, 4, 1, 1]
    user.get()
    assert user.drawing().hint == "U = 1" and not user.pool.open
    assert user.session.state.setting == SETTING


def test_the_spectra_pause_between_sketches_while_the_curve_goes_on(user, monkeypatch):
    monkeypatch.setattr("tests.page.hand.LATE_SECONDS", PACE_SECONDS)  # so the pause takes time too
    for U in (4, 3, 2):
        user.sketch_at(U=U)
    assert (user.drawing().hint, user.drawing("spectrum").hint) == ("U = 2", "U = 4")
    user.session.wait()
    user.get()
    assert user.drawing("spectrum").hint == "U = 2" and not user.pool.open


@pytest.mark.parametrize(
    "move", [{"g": 0.5}, {"omega_b": 2}, {"asymmetry": 9}, {"phonon_cutoff": 2}], ids=str
)
def test_the_other_main_sliders_are_sketched_too(move):
    user = User(SETTING.changed(bias=0.5))  # In equilibrium the asymmetry does not change the spectra.
    user.sketch_at(**move)
    assert all(map(user.sketches, user.plots)) and not user.outdated
    ((name, value),) = move.items()
    for task in user.pool.asked:
        assert (vars(task.junction) | {"phonon_cutoff": task.cutoff})[name] == value


def test_the_solves_pause_while_the_hand_is_on_another_curve(user):
    user.let_go(U=4)
    solves = set(user.pool.solves)
    user.hold(bias=0.5)
    assert set(user.pool.solves) == solves
    user.hold(U=3)
    assert not user.pool.solves
    user.let_go(U=4)
    assert set(user.pool.solves) == solves


def test_a_sketch_looks_like_one_and_has_no_bar_and_no_verdict(user):
    user.sketch_at(U=4)
    for key in user.plots:
        drawing = user.drawing(key)
        assert drawing.quality == SKETCH and user.sketches(key) and not drawing.verdict and not drawing.note
        assert not drawing.areas and not drawing.error_bars and not user.source("points", key).data["x"]
    lines = user.source("lines").data
    assert (
        lines["style"] == [SKETCH] and lines["width"][0] > 4 and len(lines["colour"][0]) == len("#rrggbbaa")
    )
    assert "is a sketch" in user.status and "No warning" not in user.status


def test_both_spins_are_sketches_in_a_field(user):
    user.sketch_at(field=0.5)
    for key in ("spectrum", "self_energy"):
        assert len(user.sketches(key)) == len(user.drawing(key).curves) == 2


def test_a_sketch_is_never_downloaded(user):
    user.sketch_at(U=4)
    export = user.view.export()
    assert not export.drawings and {result.junction.U for result in (export.point, *export.results)} == {5}
    user.let_go(U=4)
    export = user.view.export()
    assert not (export.drawings or export.results or export.point)
    user.get(lambda task: task.junction.bias == 1)
    export = user.view.export()
    ((curve,),) = (drawing.curves for drawing in export.drawings)
    assert user.sketches() and list(curve.x) == [1] and len(export.results) == 1 and not export.point


def test_a_sketch_is_never_pinned(user):
    user.sketch_at(U=4)
    user.let_go(U=4)
    user.page._act("pin", "")
    user.sketch_at(U=3)
    assert [len(user.drawing(key).curves) for key in ("conductance", "spectrum")] == [1, 1]
    user.let_go(U=3)
    user.session.finish_all()
    (pinned,) = (curve for curve in user.drawing().curves if curve.label == "pinned: U = 4")
    assert pinned.error is not None and not user.sketches()


def test_a_pin_stays_as_it_is_in_a_drag_and_a_family_waits():
    user = User(pins=(SETTING.changed(g=0),), family=Family("omega_b", (1.0, 2.0)))
    (before,) = (curve for curve in user.drawing().curves if curve.label.startswith("pinned"))
    user.sketch_at(U=4)
    pinned, sketch = user.drawing().curves
    assert (pinned.label, pinned.colour) == ("pinned: U = 5, g = 0", before.colour)
    assert np.array_equal(pinned.y, before.y) and user.sketches() == [sketch]


@pytest.mark.parametrize("answer", [None, JobError("the worker died twice")], ids=["misleading", "lost"])
def test_the_last_curve_is_outdated_where_a_worker_gives_no_sketch(user, answer):
    user.sketch_at(U=4)
    last = user.drawing()
    user.hold(U=3)
    for ticket in user.pool.open.values():
        ticket.set_exception(answer) if answer else ticket.set_result(None)
    user.session.run()
    assert user.outdated == set(user.plots) and user.drawing() is last and "outdated" in user.status
    user.let_go(U=3)
    assert user.pool.solves and not user.pool.sketches and user.outdated == set(user.plots)
    assert "not up to date" in user.status


@pytest.mark.parametrize(
    ("setting", "move"),
    [
        (SETTING.changed(g=2.4), {"omega_b": 0.6}),
        (SETTING.changed(g=2.4), {"omega_b": 0.3}),
        (SETTING.changed(quality="live"), {"phonon_cutoff": 1}),
    ],
    ids=["slow", "beyond reach", "the paper's basis, cut short"],
)
def test_the_last_curve_is_outdated_where_no_sketch_is_tried(setting, move):
    user = User(setting)
    user.hold(**move)
    assert not user.pool.asked and user.outdated == set(user.plots) and not user.view.export().drawings
    user.hold(**{name: setting.values[name] for name in move})
    assert not user.outdated


def test_the_last_curve_is_outdated_once_its_sketch_is_a_second_late(user):
    user.hold(U=4)
    assert not user.outdated
    user.session.wait()
    assert user.outdated == set(user.plots) and len(user.pool.sketches) == 2
    user.get()
    user.session.wait()
    assert not user.outdated and user.sketches()


def test_a_late_sketch_outdates_nothing_once_the_hand_is_back(user):
    user.hold(U=4)
    user.session.wait()
    user.hold(U=5)
    assert not user.outdated and not user.pool.open and user.drawing().quality == "adaptive to 2%"


def test_a_typed_value_outdates_the_sketch_of_the_one_before(user):
    user.let_go(U=4)
    user.get()
    user.let_go(U=1)
    assert user.outdated == set(user.plots)
    user.let_go(U=2)
    assert [task.junction.U for task in user.pool.sketches] == [2, 2]
    user.get()
    assert not user.outdated and user.sketches() and not user.drawing().hint


def test_the_sketch_of_an_unfinished_setting_names_it_once_the_slider_moves_on(user):
    user.let_go(U=4)
    user.get()
    for move in (user.hold, user.let_go):
        move(U=1)
        assert {user.drawing(key).hint for key in user.plots} == {"U = 4"}


def test_a_slider_that_moves_no_curve_announces_no_sketch(user):
    user.hold(tolerance=0.1)
    assert not user.pool.asked and not user.outdated and "sketch" not in user.status


def test_the_axes_keep_still_in_a_drag_and_grow_seldom(user):
    before, tops = user.frame(), []
    for U, height in ((4, 0.25), (3, 0.01)):
        user.sketch_at(U=U, conductance=height)
        assert user.frame() == before
    for step, height in enumerate(np.linspace(0.3, 1, 15)):
        user.sketch_at(U=6 + step / 10, conductance=height)
        tops.append(user.frame()["y"][1])
        assert tops[-1] >= height
    assert tops == sorted(tops) and len(set(tops)) <= 3
    user.sketch_at(U=2, conductance=0.05)
    user.let_go(U=2)
    assert user.frame()["y"][1] < 0.1


def test_a_hand_that_rests_gets_results_and_the_axes_wait_until_it_lets_go():
    user = User(SETTING.changed(bias=0.5))
    before = user.frame()
    user.sketch_at(U=4, conductance=0.05)
    user.rest(U=4)
    while user.pool.open:
        user.get(lambda task: True, conductance=0.05)
    assert user.drawing().quality == "adaptive to 2%" and user.frame() == before
    user.let_go(U=4)
    assert user.frame()["y"][1] < 0.1


def test_the_axis_leaves_no_room_above_the_unitary_limit(user):
    user.sketch_at(U=1, conductance=0.8)
    assert user.frame()["y"] == pytest.approx([0, 1.08])


def test_nothing_flickers_when_the_real_points_arrive():
    user = User(SETTING.changed(bias=0.5))  # At zero bias the toy's spectrum would add a curve of its own.
    user.sketch_at(U=4.5)
    user.hold(U=4)
    user.let_go(U=4)
    assert not user.outdated and user.drawing().hint == "U = 4.5"
    user.get()
    frames, (sketch,) = {key: user.frame(key) for key in user.plots}, user.sketches()
    while user.pool.open:
        if len(user.view.solutions.traces[0].sweep) < SETTING.bias_points:
            assert np.array_equal(user.sketches()[0].y, sketch.y)
        assert len(user.source("lines").data["xs"]) >= 1
        user.get(next(iter(user.pool.open)).__eq__)
        assert not user.outdated and {key: user.frame(key) for key in user.plots} == frames
    assert not any(map(user.sketches, user.plots)) and "No warning" in user.status


def test_a_position_seen_before_is_drawn_at_once_and_a_slower_sketch_does_not_undo_it(user):
    user.sketch_at(U=4, conductance=0.2)
    user.sketch_at(U=3, conductance=0.1)
    user.hold(U=2)
    asked = len(user.pool.asked)
    user.hold(U=4)
    assert user.sketches()[0].y == pytest.approx(0.2)
    user.get(conductance=0.05)
    assert user.sketches()[0].y == pytest.approx(0.2)
    user.hold(U=2)
    assert user.sketches()[0].y == pytest.approx(0.05) and len(user.pool.asked) == asked


def test_the_bias_slider_sketches_the_spectra_and_leaves_the_curve(user):
    user.sketch_at(bias=0.5)
    assert user.drawing().quality == "adaptive to 2%" and len(user.pool.asked) == 1
    assert user.sketches("spectrum") and "φ = 0.5" in user.drawing("spectrum").title


@pytest.mark.parametrize("quantity", ["heating", "heat_current_left", "thermopower"])
def test_transports_curves_and_its_diagram_follow_the_hand(quantity):
    user = User(tab="transport", options={"transport_quantity": quantity})
    diagram = user.view.diagram.layout.html
    user.sketch_at(U=4)
    for key in ("current", "curvature", "heating", "distribution", "phonons"):
        assert user.drawing(key).quality == SKETCH and np.isfinite(user.sketches(key)[0].y).any(), key
    (current,) = user.sketches("current")
    assert current.y == pytest.approx(0.1 * current.x)
    assert user.view.diagram.layout.html != diagram and "I = " not in user.view.diagram.layout.html
    user.sketch_at(field=0.5)
    assert user.plots["magnetisation"].layout.visible and user.sketches("magnetisation")


def test_a_late_sketch_leaves_the_magnetisation_in_its_place():
    user = User(tab="transport")
    user.sketch_at(field=0.5)
    user.hold(field=1)
    user.session.wait()
    assert "magnetisation" in user.outdated and user.plots["magnetisation"].layout.visible


def test_a_sketch_of_negative_heating_is_not_drawn():
    user = User(tab="transport")
    user.hold(g=2)  # The toy's ⟨b†b⟩ stays, and is then below |⟨b⟩|².
    user.get()
    assert user.outdated == {"heating"} and user.sketches("current") and "outdated" in user.status
    user.sketch_at(g=1)
    assert not user.outdated and user.sketches("heating")


def test_in_equilibrium_the_sketch_of_f_is_the_fermi_function():
    user = User(tab="transport")
    user.sketch_at(temperature=0.2)
    (sketch,) = user.sketches("distribution")
    assert sketch.y == pytest.approx(1 / (np.exp(sketch.x / 0.2) + 1))


def test_a_lone_point_waits_for_its_sketch(user):
    user.let_go(U=4)
    user.session.wait()
    user.get(lambda task: task.junction.bias == 1)
    assert "conductance" in user.outdated
    user.get()
    assert not user.outdated and len(user.drawing().curves) == 2


def test_each_phonon_state_of_a_sketch_is_a_dash():
    user = User(tab="transport")
    user.sketch_at(U=4)
    (sketch,) = user.sketches("phonons")
    drawn = np.isfinite(sketch.y)
    assert list(sketch.x[drawn]) == [-0.25, 0.25, 0.75, 1.25]
    assert list(sketch.y[drawn]) == [0.9, 0.9, 0.1, 0.1]


def test_a_sketch_is_in_laboratory_units():
    user = User(energy_unit=50.0)
    user.sketch_at(U=4)
    assert user.drawing().hint == "U = 200 meV" and user.sketches()[0].x[-1] == pytest.approx(100)
    user.sketch_at(bias=0.5)
    assert "φ = 25 mV" in user.drawing("spectrum").title


def test_leaving_the_tab_withdraws_the_sketches(user):
    user.hold(U=4)
    user.page._act("tab map", "")
    assert user.pool.asked and not user.pool.open
