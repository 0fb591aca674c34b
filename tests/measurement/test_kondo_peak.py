"""A real Kondo peak at 2 K: Python/example.dat of david-jacob/HurwitzFanoFit, which is not shipped here."""

import numpy as np
import pytest

import amea
from tests.measurement.spectra import real_file


def tip_fit(junction):
    path = real_file("measured/kondo_peak.dat")
    return amea.fit(path, junction, vary=["gamma"], energy_unit=50, model="tip", warn=False)


@pytest.fixture(scope="module")
def fit():
    return tip_fit(amea.Junction(g=0))


def test_the_tip_model_fits_it_down_to_its_noise(fit):
    bias, _, signal = np.loadtxt(real_file("measured/kondo_peak.dat")).T
    wings = np.concatenate([np.diff(signal[bias < -3]), np.diff(signal[bias > 3])])
    assert fit.residual_rms < 1.05 * wings.std() / np.sqrt(2)
    assert fit.finished and list(fit.findings) == ["default U"]
    fitted, read_off = fit.half_widths
    assert fitted == pytest.approx(read_off, rel=0.1) and 2 < read_off < 3


@pytest.mark.slow
@pytest.mark.parametrize(("name", "gamma"), [("U", 1.2), ("half_bandwidth", 0.6)])
def test_a_default_is_named_if_a_fit_with_twice_its_value_leaves_the_error(fit, name, gamma):
    """The search is local, so Γ starts where the peak keeps about its width."""
    refit = tip_fit(amea.Junction(g=0, gamma=gamma, **{name: 2 * getattr(amea.Junction(), name)}))
    leaves = abs(refit.parameters["gamma"] - fit.parameters["gamma"]) > fit.errors["gamma"]
    assert (f"default {name}" in fit.findings) == leaves


def test_it_prints_the_kondo_temperature_that_the_quick_model_finds(fit):
    quick = amea.fit(real_file("measured/kondo_peak.dat"))
    assert "kondo_temperature" in repr(fit)
    assert abs(fit.kondo_temperature - quick.kondo_temperature) < quick.kondo_temperature_error
