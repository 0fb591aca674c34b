"""The bands of A and Im Σ, the preview, and the phonon's distribution."""

from dataclasses import replace

import numpy as np
import pytest

import amea
from amea import Junction, Method, io
from amea.plots import frequency, quantities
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
    assert preview.method.quality == "preview" and preview.conductance == pytest.approx(0.065, abs=0.04)


def test_the_phonons_distribution_ends_where_it_is_lost_in_the_error_and_says_so(result):
    weights = np.array([0.9, 0.1, 1e-3, -2e-6, 4e-6, -1e-7, 1e-8])
    noisy = replace(result, phonon_distribution=weights)
    drawing = frequency.phonon_plot(noisy, frequency.phonon_curves(noisy, ""))
    assert np.isfinite(drawing.curves[0].y).tolist() == [True] * 3 + [False] * 4
    assert "unresolved, at 4e-06 or less" in drawing.note


@pytest.mark.slow
def test_the_smooth_envelope_of_sharp_side_bands_is_not_taken_for_the_spectrum():
    """In this space Bi-Lanczos rests on the envelope, and then nearly breaks down."""
    junction = Junction(U=3.604, g=0.535, omega_b=0.3, gamma=0.0645, temperature=0.0329, band="semicircle")
    method = ADAPTIVE.replace(tolerance=None, bath_sites=7, rows=658, phonon_cutoff=15)
    result = amea.solve(junction, method, warn=False)
    peak, valley = np.interp([1.11, 1.27], result.omega, result.spectral_function)
    assert not result.converged or peak > 2 * valley
