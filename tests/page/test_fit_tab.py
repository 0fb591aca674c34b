"""What the Fit tab asks of the library, and what it hands to the sliders."""

import numpy as np
import pytest

import amea
import amea.io
from amea.io import measured as reader
from amea.measurement.fitter import Fitter
from amea.measurement.solved.solves import solve_here
from dashboards.panels import exports
from dashboards.panels.file_names import file_name
from dashboards.state.fit_choices import FitChoices
from dashboards.state.measured import Measured
from dashboards.state.setting import OPENING
from dashboards.tabs.fit import choices, summary
from dashboards.tabs.fit.sliders import move_sliders
from dashboards.tabs.overview.overlay import overlay
from dashboards.work.export import Export
from dashboards.work.fitting import Fitting
from tests.measurement import toy
from tests.measurement.spectra import frota, noisy
from tests.measurement.test_laboratory import BIAS, peak_file
from tests.page.hand import HandSession


def measured_from(text, name="peak.dat"):
    return Measured.from_analysis(reader.analyse(amea.io.read_table(text.encode(), name)))


def fitted(measured, state):
    return Fitter(measured.recordings, measured.options(state)).run(solve_here)


def test_moving_the_sliders_leaves_a_held_scale_right_for_the_next_tip_fit(monkeypatch):
    monkeypatch.setattr("amea.measurement.solved.rounds.model_for", toy.Toy)
    monkeypatch.setattr("dashboards.work.session.check_setting", lambda *_: None)
    session, first = HandSession(OPENING), toy.fit(toy.data(), model="tip", instrument={"fano_phase": 0})
    move_sliders(session, Measured.from_fit(first), first)
    measured = session.state.measured.replace(choices=FitChoices(model="tip", vary=("gamma",)))
    assert measured.instrument.scale > 10 * first.instrument.scale  # the overlay's, for a weak tip
    assert fitted(measured, session.state).parameters["gamma"] == pytest.approx(5, rel=0.02)


def test_a_kondo_fit_goes_to_the_sliders_with_what_it_assumed_and_into_python(tmp_path, monkeypatch):
    monkeypatch.setattr("dashboards.work.session.check_setting", lambda *_: None)
    monkeypatch.chdir(tmp_path)
    session, measured = HandSession(OPENING), measured_from(peak_file(), "<b>.dat").with_bias_scale(0.01)
    fit = fitted(measured, session.state)
    assert fit.instrument.modulation == pytest.approx(0.2) and fit.kelvin == 2
    assert "<b>" not in summary.answer(fit) + choices.start(measured, False, "")
    move_sliders(session, measured, fit)
    state = session.state
    assert state.defaults == ("U", "omega_b", "half_bandwidth")
    assert state.setting.bias_max * state.energy_unit == pytest.approx(25, rel=0.01)
    export = Export(junction=fit.junction, fit=fit)
    (tmp_path / file_name(export, "h5")).write_bytes(exports.download(export, "h5", ()))
    exec(exports.python_lines(export), {})
    assert amea.io.load("fit.h5").kondo_temperature == pytest.approx(fit.kondo_temperature, rel=1e-6)
    assert np.array_equal(Measured.from_fit(amea.io.load("fit.h5")).trace.bias, measured.trace.bias)


def test_a_dip_lies_on_the_molecules_peak_after_moving_the_sliders(monkeypatch):
    monkeypatch.setattr("dashboards.work.session.check_setting", lambda *_: None)
    session, fit = HandSession(OPENING), amea.fit((BIAS, 2 - noisy(frota(BIAS, 3), 0)), kelvin=0.3)
    move_sliders(session, Measured.from_fit(fit), fit)
    (measured,) = overlay(session.state.measured, [])
    assert measured.y.max() == pytest.approx(session.state.setting.junction.coupling_factor, rel=0.05)
    assert "upside down" in fit.handover.remarks[1]


def test_a_result_loses_its_tick_with_its_conditions_but_not_through_the_sliders(monkeypatch):
    monkeypatch.setattr("dashboards.work.session.check_setting", lambda *_: None)
    session, measured = HandSession(OPENING), measured_from(peak_file()).with_bias_scale(0.01)
    fitting, state, fit = Fitting(session), session.state, fitted(measured, session.state)
    state.measured = measured.replace(fit=fit)
    with fitting.following_the_fit():
        move_sliders(session, state.measured, fit)
    moved = state.measured
    assert not fitting.is_outdated and "✓" in summary.bar(fit, None, moved, fitting.is_outdated)
    for change in (
        {"choices": moved.choices.changed("kelvin", "4")},
        {"choices": moved.choices.changed("bias_to", "10")},
        {"instrument": moved.instrument.replace(modulation=1)},
    ):
        state.measured = moved.replace(**change)
        assert "✓" not in summary.bar(fit, None, state.measured, fitting.is_outdated)
    state.measured = moved
    assert not fitting.is_outdated
    fitting.problem = "too few points"
    assert fitting.is_outdated


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        ("kelvin", "1, 2", "2 temperatures for 1 file"),
        ("bias_from", "left", "must be two numbers"),
        ("bounds", "offset = 3", "LOW:HIGH"),
        ("held", "U", "must read NAME="),
    ],
)
def test_a_wrong_entry_refuses_the_fit(key, text, cause):
    measured = measured_from(peak_file()).replace(choices=FitChoices().changed(key, text))
    with pytest.raises(amea.InputError, match=cause):
        fitted(measured, HandSession(OPENING).state)
