"""What the junction and tip models say of defaults, valleys and bounds, on a model in closed form."""

import numpy as np
import pytest

import amea
from amea.measurement.instrument import Instrument
from tests.measurement.spectra import frota, noisy
from tests.measurement.toy import BIAS, TRUTH, UNIT, Toy, data, fit, peaks

pytestmark = pytest.mark.usefixtures("toy")
WITH_PHONON = amea.Junction(U=4.5, g=0.6, gamma=0.4, detuning=0.4)


def test_a_default_that_matters_is_named_and_the_same_value_given_is_not():
    found = fit(data(), WITH_PHONON)
    assert list(found.findings) == ["default omega_b"] and "ω_b = 15 meV (default)" in repr(found)
    assert "twice that would move U by more than its error" in found.warnings[0]
    assert not fit(data(), WITH_PHONON.replace(omega_b=1.5)).findings


def test_a_misfit_that_a_default_may_have_caused_is_not_blamed_on_the_model():
    wide = fit(data(junction=TRUTH.replace(gamma=1)), amea.Junction(U=4, g=0, detuning=0.4), vary="U")
    assert "perhaps through a default (Γ = 4.9 meV)" in wide.findings["misfit"]


def test_a_misfit_through_the_solvers_smoothing_is_not_blamed_on_the_model(monkeypatch):
    monkeypatch.setattr(Toy, "smoothing", 0.1)
    found = fit(data(junction=TRUTH.replace(gamma=0.15)), vary="U")
    assert "the data are sharper" in found.findings["misfit"]


def test_a_file_without_a_temperature_is_warned_of(tmp_path):
    np.savetxt(tmp_path / "bare.csv", np.transpose(data()), delimiter=",", header="bias (mV),dI/dV (S)")
    assert "5.8 K was assumed" in fit(tmp_path / "bare.csv").findings["temperature"]
    assert not fit(tmp_path / "bare.csv", kelvin=4).findings


def test_past_its_patience_a_fit_in_a_valley_ends_and_names_it_but_a_sound_one_goes_on(monkeypatch):
    monkeypatch.setattr(Toy, "prepare", lambda self, *arguments: self._solve([]))
    found = fit(data(), WITH_PHONON, vary="U,g,gamma", patience=0)
    assert not found.finished and "a valley in which U and g make up" in found.findings["unsettled"]
    stages = []
    assert fit(data(noise=0.04), patience=0, progress=lambda stage, _: stages.append(stage)).finished
    assert stages[0].startswith("no step made yet") and "solving accurately" in stages


def test_a_lone_kondo_peak_names_its_valley_even_before_the_first_curve(monkeypatch):
    monkeypatch.setattr(Toy, "prepare", lambda self, *arguments: self._solve([]))
    with pytest.raises(amea.InputError, match=r"cannot settle.*valley in which U and Γ"):
        fit((BIAS, noisy(frota(BIAS, 5), 0)), patience=0)


def test_a_parameter_that_comes_to_rest_on_a_bound_leaves_the_others_free():
    for bounds in ({"gamma": (0.6, 1)}, {"gamma": (0.2, 0.4)}):
        start = TRUTH.replace(U=4.5, gamma=0.6 if bounds["gamma"][1] == 1 else 0.4)
        found = fit(data(), start, bounds=bounds)
        assert found.parameters["U"] == pytest.approx(40, abs=0.3) and "bound gamma" in found.findings


def test_the_solvers_rounding_does_not_hold_a_parameter_at_its_start(monkeypatch):
    def jittering(junction, phi, widening=1.0):
        return peaks(junction, phi, widening) + 0.004 * np.sin(1500 * junction.temperature) * np.cos(9 * phi)

    monkeypatch.setattr("tests.measurement.toy.peaks", jittering)
    found = fit((BIAS, noisy(peaks(TRUTH, BIAS / UNIT), 0, 0.03)), vary="U,temperature")
    assert found.statistical_errors[1] < 0.05 * found.junction.temperature
    assert found.undetermined == ("temperature",) and found.errors["U"] < 0.5


def test_the_instrument_takes_bounds_and_a_curved_background():
    fine = np.linspace(-90, 90, 1801)
    instrument = Instrument(offset=14, background=1, curvature=2e-4)
    points = (
        BIAS,
        np.random.default_rng(0).normal(instrument.signal(fine, peaks(TRUTH, fine / UNIT), BIAS), 0.005),
    )
    found = fit(points, bounds={"offset": (5, 20)}, background_order=2)
    assert (found.instrument.offset, found.instrument.curvature) == pytest.approx((14, 2e-4), rel=0.02)
    assert not found.findings
    capped = fit(points, bounds={"offset": (5, 20), "scale": (0, 0.9)}, background_order=2)
    assert capped.instrument.scale == pytest.approx(0.9) and "bound scale" in capped.findings


def test_a_junction_with_units_needs_no_energy_unit_and_its_bounds_take_units():
    start = amea.Junction(
        U="45 meV", g=0, gamma="4 meV", detuning="4 meV", temperature="4 K", half_bandwidth="1 eV"
    )
    found = fit(data(), start, energy_unit=None, bounds={"gamma": ("1 meV", "4.5 meV")})
    assert "upper bound, 4.5 meV" in found.findings["bound gamma"] and found.junction.energy_unit == 100
    with pytest.raises(amea.InputError, match="gamma is a bare 1"):
        fit(data(), start, energy_unit=None, bounds={"gamma": (1, 4.5)})
