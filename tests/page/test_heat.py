"""The temperature difference on the page, and the plots that choose their quantity."""

import dataclasses
from urllib.parse import parse_qsl

import numpy as np
import pytest

from amea import Junction, Method
from amea.plots.quantities import THERMOPOWER
from dashboards.panels import exports
from dashboards.state import links
from dashboards.state.comparison import Family, entries
from dashboards.state.setting import Setting
from dashboards.tabs.conductance_map.view import MapView
from dashboards.tabs.nrg import plots as nrg_plots
from dashboards.tabs.nrg.comparison import TEMPERATURES, Variant
from dashboards.tabs.nrg.view import NrgView
from dashboards.tabs.transport.view import Transport
from dashboards.widgets import tab_options
from tests.curves.toy import toy_result
from tests.io.samples import made_up_nrg
from tests.page.hand import HandSession, is_sketch

ADAPTIVE = Method.preset("adaptive")
WARMED = Setting(Junction(U=5, temperature=0.5, temperature_difference=0.4), ADAPTIVE, 0, 2, 5)
LIVE = Setting(Junction(U=5), Method.preset("live"), 0, 2, 3)


def opened(kind, setting=WARMED, **options):
    session = HandSession(setting)
    session.state.options = options
    view = kind(session)
    session.watch(view.refresh)
    view.refresh()
    return session, view


def test_a_link_with_a_temperature_difference_is_adaptive_and_one_too_large_is_named():
    state, problems = links.decode(parse_qsl("temperature_difference=0.4&temperature=0.5"), ())
    assert (state.setting.method, state.setting.junction.temperature_difference, problems) == (
        ADAPTIVE,
        0.4,
        [],
    )
    state, (problem,) = links.decode(parse_qsl("temperature_difference=0.4&U=3"), ())
    assert "below T = 0" in problem and state.setting.junction == Junction(U=3)


def test_too_low_a_temperature_is_refused_and_the_families_start_within_reach():
    session = HandSession(WARMED)
    assert not session.change(temperature=0.19) and session.state.setting == WARMED
    assert session.change(temperature=0.2)
    for name in ("temperature", "temperature_difference"):
        assert len(entries(WARMED, (), Family.suggested(name, WARMED.junction))) >= 3


def test_the_thermopower_is_solved_when_chosen_at_rest_and_for_one_sign_of_the_detuning():
    session, view = opened(Transport)
    session.finish_all()
    assert not any(task.junction.detuning for task in session.pool.asked)
    session.pool.asked.clear()
    plot = view.plots["heating"]
    plot.layout.on_choice("thermopower")
    assert plot.outdated
    session.run()
    session.pool.finish(is_sketch)
    session.run()
    assert plot.drawing.verdict is None and "Not final" in view.status.layout.html
    session.finish_all()
    assert all(task.junction.drive == 0 <= task.junction.detuning for task in session.pool.asked)
    (curve,) = plot.drawing.curves
    assert len(curve.x) == 9 and curve.x[-1] > WARMED.junction.effective_U / 2 + 2 * WARMED.junction.omega_b
    assert curve.y == pytest.approx(-np.tanh(curve.x)) and curve.error is not None
    assert plot.drawing.verdict.level == "good"
    assert [mark.x for mark in plot.drawing.marks] == pytest.approx([0, -3.1933, 3.1933], abs=1e-4)
    script = exports.python_lines(view.export())
    assert "temperature_difference=0.4" in script and '"detuning"' in script
    view.pick("heating", curve.x[6] + 0.1, 0)
    assert session.state.setting.junction.detuning == curve.x[6]


def test_a_heat_current_reads_in_picowatts():
    session, view = opened(Transport, transport_quantity="heat_current_right")
    session.finish_all()
    session.state.energy_unit = 1.0
    drawing = view.plots["heating"].drawing
    assert drawing.y_label == "J_R (pW)" and drawing.curves[0].y == pytest.approx(0.4 * 77.48, rel=1e-4)


@pytest.mark.parametrize("name", ["thermopower", "heat_current_left"])
def test_a_quality_without_heat_says_so_and_draws_nothing(name):
    session, view = opened(Transport, LIVE)
    session.finish_all()
    tab_options.choose(session, "transport_quantity", name)
    plot = view.plots["heating"]
    assert not plot.drawing.curves and "needs the adaptive quality" in plot.layout.captions["waiting"]
    _, view = opened(MapView, LIVE, map_quantity=name)
    assert "needs the adaptive quality" in view._status.layout.html


def test_the_map_shows_a_heat_current_from_the_same_solves_and_the_thermopower_over_the_temperature():
    session, view = opened(MapView, map_rows=3)
    view._act("start", "")
    session.finish_all()
    view._act("map_quantity", "heat_current_right")
    assert not session.pool.open and (view._map.drawing.image.values == 0.4).all()
    view._act("map_quantity", "thermopower")
    assert view._map.outdated
    view._act("start", "")
    session.finish_all()
    image = view._map.drawing.image
    assert list(image.x[[0, -1]]) == [0.5, 5] and image.values[2] == pytest.approx(-np.tanh(image.y))
    assert list(exports.content(view.export()).axes) == ["temperature", "detuning"]
    session.state.energy_unit = 1.0
    assert view._map.drawing.title == view._map.drawing.image.label == "S (µV/K)"


def test_the_nrg_tab_compares_without_the_temperature_difference_and_says_so():
    session, view = opened(NrgView, nrg_quantity="thermopower")
    assert session.pool.asked and not any(task.junction.drive for task in session.pool.asked)
    assert "not at the slider's ΔT = 0.4" in view._summary.html


@pytest.mark.parametrize(("factor", "level"), [(1.01, "good"), (1.1, "doubtful")])
def test_the_thermopower_is_judged_against_the_largest_of_nrg(factor, level):
    junction = Junction(detuning=1)
    reference = made_up_nrg(junction, TEMPERATURES)
    exact = -factor * np.tanh(1)
    curve = dataclasses.replace(reference.curve, thermopower=np.full(len(TEMPERATURES), exact))
    reference = dataclasses.replace(reference, curve=curve, thermopower=exact)
    sweep = tuple(
        toy_result(junction.replace(temperature=t), ADAPTIVE.replace(spectra=False)) for t in (1, 2)
    )
    variant = Variant("AMEA", ADAPTIVE, (1, 2), None, sweep)
    drawing, deviation = nrg_plots.over_temperature(THERMOPOWER, junction, reference, [variant], [])
    assert deviation.curves[0].y == pytest.approx(100 * (factor - 1) / factor)
    assert drawing.verdict.level == level
