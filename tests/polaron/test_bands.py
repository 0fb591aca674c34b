"""The bands of A and Im Σ, the preview, and the phonon's distribution."""

from dataclasses import replace

import numpy as np
import pytest

import amea
from amea import Junction, Method, io
from amea.plots import frequency, quantities
from amea.solvers.backend import lanczos
from amea.solvers.preview import preview_method

ADAPTIVE = Method.preset("adaptive")
WARM = Junction(U=4, g=0.6, gamma=0.4, temperature=0.4, bias=1.5, detuning=0.5)
NAMES = ("spectral_function", "im_self_energy")


@pytest.fixture(scope="module")
def result():
    return amea.solve(WARM, ADAPTIVE, warn=False)


@pytest.mark.parametrize("name", NAMES)
def test_a_band_is_narrow_and_holds_a_larger_solve(result, name, larger):
    values, band = getattr(result, name), getattr(result, f"{name}_error")
    assert band.shape == result.omega.shape
    assert np.mean(np.abs(values - getattr(larger, name)) <= band) >= 0.9
    assert np.median(band) < 0.03 * np.abs(values).max()


@pytest.fixture(scope="module")
def larger():
    method = ADAPTIVE.replace(tolerance=None, bath_sites=9, rows=9000, phonon_cutoff=7)
    return amea.solve(WARM, method, warn=False)


def test_only_a_refined_result_has_bands(larger):
    first_look = amea.solve(WARM, ADAPTIVE.replace(tolerance=1), warn=False)
    for each in (first_look, larger):
        assert each.has_spectra and each.spectral_function_error is None and each.im_self_energy_error is None


def test_the_bands_are_drawn_and_saved(result, tmp_path):
    for quantity in (quantities.SPECTRUM, quantities.IM_SELF_ENERGY):
        (area,) = frequency.function(quantity, result).areas
        assert (area.upper > area.lower).all()
    io.save(result, tmp_path / "result.h5")
    again = io.load(tmp_path / "result.h5")
    io.save(result, tmp_path / "result.csv")
    for name in NAMES:
        np.testing.assert_array_equal(getattr(again, f"{name}_error"), getattr(result, f"{name}_error"))
        assert f"{name}_error" in (tmp_path / "result.csv").read_text()


def test_in_a_field_each_spin_has_its_band():
    result = amea.solve(WARM.replace(g=0, field=1), ADAPTIVE, warn=False)
    up, down = frequency.function(quantities.SPECTRUM, result).curves
    assert up.error.max() > 0 and not np.array_equal(up.error, down.error)


def test_the_preview_has_the_dip_of_franck_condon_blockade():
    """A small solve in the offset basis draws a peak of 0.75 here, where the answer is 0.065."""
    junction = Junction(U=4, g=1.5, omega_b=0.84)
    preview = amea.solve(junction, preview_method(junction, ADAPTIVE), warn=False)
    assert preview.conductance == pytest.approx(0.065, abs=0.04)


def test_the_phonons_distribution_ends_where_it_is_lost_in_the_error_and_says_so(result):
    weights = np.array([0.9, 0.1, 1e-3, -2e-6, 4e-6, -1e-7, 1e-8])
    noisy = replace(result, phonon_distribution=weights)
    drawing = frequency.phonon_plot(noisy, frequency.phonon_curves(noisy, ""))
    assert np.isfinite(drawing.curves[0].y).tolist() == [True] * 3 + [False] * 4
    assert "unresolved, at 4e-06 or less" in drawing.note


HOT = Junction(U=3.289, g=1.8, omega_b=1.096, gamma=0.529, temperature=1.7, detuning=-6, band="lorentzian")


def one_solve(junction, sites, rows, cutoff):
    method = ADAPTIVE.replace(tolerance=None, bath_sites=sites, rows=rows, phonon_cutoff=cutoff)
    return amea.solve(junction, method, warn=False)


def test_a_high_cutoff_keeps_a_hot_phonons_side_bands():
    low, high = (one_solve(HOT, 4, 130, cutoff) for cutoff in (15, 23))
    peak, valley = np.interp([-10.6, -10.05], high.omega, high.spectral_function)
    assert high.converged and peak > 1.8 * valley
    np.testing.assert_allclose(high.spectral_function, low.spectral_function, atol=0.05 * peak)


@pytest.mark.slow
def test_a_slow_phonons_side_bands_are_those_of_direct_solves():
    """The values are from GMRES on the real axis, with 9 sites and 8,748 rows."""
    junction = Junction(U=3.604, g=0.535, omega_b=0.3, gamma=0.0645, temperature=0.0329, band="semicircle")
    result = one_solve(junction, 7, 658, 15)
    nearest = [np.abs(result.omega - omega).argmin() for omega in (0.78, 0.9, 1.11, 1.27, 1.72, 1.88)]
    direct = [0.146, 0.061, 0.376, 0.120, 0.559, 0.154]
    assert result.converged
    np.testing.assert_allclose(result.spectral_function[nearest], direct, atol=0.015)


@pytest.mark.slow
def test_a_recurrence_that_rests_on_the_smooth_envelope_is_not_converged(monkeypatch):
    monkeypatch.setattr(lanczos, "_NOISE", 0)
    result = one_solve(HOT, 4, 130, 23)
    peak, valley = np.interp([-10.6, -10.05], result.omega, result.spectral_function)
    assert result.converged == (peak > 1.8 * valley)
