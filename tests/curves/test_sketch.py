"""Sketches against closed forms and real solves, and their mirror images against the long way."""

import numpy as np
import pytest

import amea
from amea import Junction, Method
from amea.model.observables import NAMES
from amea.sketches.curves import sketch_curve, sketch_over_bias, sketch_spectra
from amea.sketches.grid import FEWEST, MOST, sketch_biases
from amea.solvers import transport
from amea.solvers.polaron import sketch
from benchmarks.sketch import real_curve, sample, sketched, worst_miss

ADAPTIVE = Method.preset("adaptive", spectra=False)


def nothing(*_):
    pass


def curve(junction, biases, cutoff=None):
    return sketch_curve(junction, cutoff, "bias", biases, nothing)


@pytest.mark.parametrize("seed", range(20))
def test_the_biases_rise_and_span_the_range(seed):
    low, high = np.sort(np.random.default_rng(seed).uniform(-10, 10, 2)).round(1)
    biases = sketch_biases(sample(seed, 1)[0], low, high)
    assert (np.diff(biases) > 0).all() and (biases[0], biases[-1]) == pytest.approx((low, high))
    assert FEWEST <= len(biases) < 2 * MOST and (0 in biases) == (low <= 0 <= high)


@pytest.mark.parametrize("U", [2.3, 3.4, 4.7])
def test_they_gather_at_a_narrow_charging_peak(U):
    biases = sketch_biases(Junction(U=U, g=0, gamma=0.03, temperature=0.02), 0, 6)
    assert np.sum(np.abs(biases - U) < 0.4) >= 5 and np.abs(biases - U).min() <= 0.07


def test_they_find_a_side_band_of_the_way_back_from_the_other_charge():
    junction = Junction(U=5.2, g=2.4, omega_b=2.5, gamma=0.03, asymmetry=50, temperature=0.01)
    line = 2 * junction.omega_b - junction.effective_U
    assert np.abs(sketch_biases(junction, 0, 6) - line).min() <= 0.04


@pytest.mark.parametrize("low", [0, -6])
def test_a_peak_that_falls_between_them_gets_more(low):
    junction = Junction(U=0.9, g=1.75, omega_b=1.85, gamma=0.3, detuning=-1.2)
    first, found = sketch_biases(junction, low, 6), sketch_over_bias(junction, None, low, 6, nothing)
    added, peak = np.setdiff1d(found.places, first), abs(found.places[found.conductance.argmax()])
    assert set(first) < set(found.places) and np.abs(added - peak).min() < 0.5
    assert not low or np.array_equal(added, -added[::-1])


def test_a_level_without_interaction_follows_landauer():
    junction, biases = Junction(U=0, g=0, detuning=1, asymmetry=3), np.array([0.0, 1, 2, 4])
    distance = np.subtract.outer([-0.5, 0.5] * biases[:, None], junction.detuning)
    lorentzians = junction.coupling_factor / (1 + (distance / junction.gamma) ** 2)
    assert curve(junction, biases).conductance == pytest.approx(lorentzians.mean(axis=1), abs=0.04)


@pytest.mark.parametrize(
    ("junction", "share"),
    [
        (Junction(), 0.1),
        (Junction(U=3, g=0.6, gamma=0.1, temperature=0.2, asymmetry=8, detuning=0.4), 0.03),
        (Junction(U=2, g=0.5, gamma=0.2, temperature=0.3, field=0.8), 0.06),
    ],
    ids=["opening", "unequal couplings", "field"],
)
def test_it_is_near_the_real_curve(junction, share):
    biases = [0, 1.5, 3.5, 6]
    found = curve(junction, biases)
    real = amea.sweep(junction, ADAPTIVE.replace(tolerance=0.05), {"bias": biases}, warn=False)
    for name in ("conductance", "current", "occupation", "heat_current_left"):
        exact = getattr(real, name)
        assert getattr(found, name) == pytest.approx(exact, abs=share * np.abs(exact).max()), name


@pytest.mark.parametrize(
    "changes",
    [{"asymmetry": 5}, {"detuning": 0.5}, {"asymmetry": 5, "field": 0.5, "phonon_damping": 0.1}],
    ids=str,
)
def test_a_mirror_image_is_what_a_solve_there_gives(changes):
    junction = Junction(U=2, g=0.5, gamma=0.2, temperature=0.3, **changes)
    mirrored = curve(junction, [-2.5, 2.5])
    there = junction.replace(bias=-2.5)
    solved = sketch.SketchPoints(None, nothing).values([there, junction.replace(bias=2.5)])[there]
    for name in NAMES:
        wanted = pytest.approx(solved.get(name, np.nan), rel=5e-3, abs=1e-4, nan_ok=True)
        assert mirrored.values[name][0] == wanted, name


def test_a_low_cutoff_of_the_users_own_shows():
    junction, method = Junction(temperature=0.2), ADAPTIVE.replace(phonon_cutoff=1)
    low, free = (curve(junction, [4.0], cutoff).conductance[0] for cutoff in (1, None))
    real = amea.solve(junction.replace(bias=4), method, warn=False).conductance
    assert abs(low - real) < abs(free - real) / 3


def test_a_bath_with_two_poles_nearly_on_each_other_is_not_used():
    junction = Junction(asymmetry=10 ** (1 / 3), bias=0.25)
    near = curve(junction.replace(asymmetry=2), [0.25]).conductance
    assert curve(junction, [0.25]).conductance == pytest.approx(near, rel=0.15)


def test_there_is_none_where_the_small_solves_are_far_off(monkeypatch):
    monkeypatch.setattr(sketch, "_MOST_SECONDS", 0)
    assert curve(Junction(U=4, g=0.6, omega_b=0.4, gamma=0.1, temperature=1), [0, 3, 6], None) is None


def test_the_spectra_are_near_the_real_ones_and_have_no_band():
    junction = Junction(U=4, temperature=0.2, bias=1, asymmetry=3)
    found, real = sketch_spectra(junction, None, nothing), amea.solve(junction, Method.preset("adaptive"))
    spectra = [-transport.green(junction, each.omega, each.self_energy).imag for each in (found, real)]
    assert spectra[0] == pytest.approx(spectra[1], abs=0.12 * spectra[1].max())
    inside = np.abs(real.omega) < 0.9 * junction.half_bandwidth  # no small bath follows the band's edges
    physical = real.hybridization.imag[inside]
    assert found.fitted_im_hybridization[inside] == pytest.approx(physical, abs=0.15 * junction.gamma)
    assert found.conductance_error is None


@pytest.mark.slow
def test_its_miss_on_a_fresh_sample():
    drawn = [(found, each) for each in sample(3, 20) if (found := sketched(each)) is not None]
    misses = [worst_miss(found, real_curve(junction)) for found, junction in drawn]
    assert len(drawn) >= 17
    assert np.median(misses) <= 0.03 and np.mean(np.array(misses) <= 0.12) >= 0.85
