"""Bands and the noise on the page, with made-up results."""

from dataclasses import replace

from amea import Junction, Method
from amea.io.script import Script
from dashboards.state.setting import Setting
from dashboards.tabs.conductance_map.view import MapView
from dashboards.tabs.transport.view import Transport
from tests.page.hand import is_sketch
from tests.page.test_heat import opened

ADAPTIVE = Method.preset("adaptive")
TABLE = [-9, 0.3, 8], [0, 2, 1]
UNLIKE = Setting(Junction(right_band=TABLE, bands_follow_bias=True), ADAPTIVE, 0, 2, 3)


def test_a_script_carries_a_table():
    script, names = Script(UNLIKE.junction), {}
    script.add_main(ADAPTIVE.replace(noise=True), {}, with_point=True)
    text = script.text()
    exec(
        "import amea\n" + text[text.index("junction = ") : text.index("print(", text.index("method = "))],
        names,
    )
    assert (names["junction"], names["method"]) == (UNLIKE.junction, ADAPTIVE.replace(noise=True))


def test_the_noise_is_solved_only_once_it_is_chosen():
    session, view = opened(Transport, replace(UNLIKE, junction=Junction(U=5)))
    session.finish_all()
    assert not any(task.method.noise for task in session.pool.asked if task.kind == "solve")
    view.plots["heating"].layout.on_choice("noise")
    session.run()
    assert {task.method.noise for task in session.pool.open if task.kind == "solve"} == {True}


def test_a_map_of_the_fano_factor_asks_for_the_noise():
    session, view = opened(MapView, UNLIKE, map_quantity="fano_factor", map_rows=2)
    view._act("start", "")
    session.run()
    assert len(session.pool.asked) == 6 and all(task.method.noise for task in session.pool.asked)


def test_unlike_bands_get_no_sketch_and_say_why_they_have_no_heat():
    session, view = opened(Transport, UNLIKE, transport_quantity="thermopower")
    session.finish_all()
    assert not any(map(is_sketch, session.pool.asked)) and "one band for both" in view.why_empty("heating")
