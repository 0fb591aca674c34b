"""The vibronic model, against sums of Voigt lines, the adaptive solver and a real molecule."""

import numpy as np
import pytest
from scipy.special import iv

import amea
from amea.measurement.instrument import lock_in
from amea.measurement.shapes import vibronic
from amea.measurement.solved.tip import tip_curve
from tests.measurement.spectra import ladder, noisy, real_file

TRUTH = {"level": 800.0, "omega_b": 100.0, "huang_rhys": 1.0, "gamma": 6.0, "broadening": 20.0}
BIAS = np.linspace(700, 1340, 161)


def fit(data, **options):
    return amea.fit(data, **{"warn": False, "kelvin": 0} | options)


def test_the_transform_is_a_sum_of_voigt_lines_and_knows_the_lock_in():
    fine = np.linspace(500, 1500, 2001)
    expected = lock_in(fine, ladder(fine, **TRUTH), BIAS, 15)
    assert vibronic.ladder(BIAS, TRUTH | {"modulation": 15}) == pytest.approx(
        expected, abs=1e-3 * expected.max()
    )


def test_a_warm_phonon_gives_lines_below_the_level_with_bessels_weights():
    values = {"level": 500, "omega_b": 40, "huang_rhys": 0.8, "gamma": 0, "broadening": 0, "modulation": 0}
    bias, temperature = np.linspace(200, 900, 1401), 20
    curve, bose, number = (
        vibronic.ladder(bias, values, temperature),
        1 / np.expm1(2),
        np.arange(-9, 15)[:, None],
    )
    weights = np.exp(-0.8 * (2 * bose + 1) + number) * iv(number, 1.6 * np.sqrt(bose * (bose + 1)))
    edges = 1 / (4 * temperature * np.cosh((bias - 500 - 40 * number) / (2 * temperature)) ** 2)
    assert curve == pytest.approx((weights * edges).sum(axis=0), abs=1e-6)


def random_ladder(seed):
    random = np.random.default_rng(seed)
    spacing, factor, sign = (
        10 ** random.uniform(0, 2.3),
        10 ** random.uniform(-0.7, 0.6),
        random.choice([-1, 1]),
    )
    width, share = spacing * random.uniform(0.08, 0.25), random.uniform(0, 1)
    level = sign * spacing * random.uniform(3, 10)
    truth = dict(zip(TRUTH, (level, spacing, factor, share * width, (1 - share) * width), strict=True))
    far = abs(level) + spacing * (factor + 3 * np.sqrt(factor) + 2)
    bias = np.sort(sign * np.linspace(random.choice([-far, 0, abs(level) - 2 * spacing]), far, 500))
    return truth, (bias, noisy(ladder(bias, **truth), seed) * 10 ** random.uniform(-12, 3))


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(n, marks=pytest.mark.slow) for n in range(2, 40))])
def test_it_finds_any_ladder_at_either_sign_without_a_start(seed):
    truth, data = random_ladder(seed)
    found = fit(data)
    assert found.model == "vibronic" and not found.findings
    for name in ("level", "omega_b", "huang_rhys"):
        assert found.parameters[name] == pytest.approx(truth[name], rel=0.01, abs=4 * found.errors[name])
    assert found.parameters["omega_b"] == pytest.approx(truth["omega_b"], rel=0.03)


@pytest.mark.slow
def test_the_errors_match_the_scatter_over_thirty_spectra():
    fits = [fit((BIAS, noisy(ladder(BIAS, **TRUTH), seed)), model="vibronic") for seed in range(30)]
    pulls = [[(each.parameters[name] - TRUTH[name]) / each.errors[name] for name in TRUTH] for each in fits]
    rms = np.sqrt(np.mean(np.square(pulls), axis=0))
    print(f"\nrms distances in errors: {dict(zip(TRUTH, rms.round(2), strict=True))}")
    assert np.all((rms > 0.5) & (rms < 1.5))


@pytest.mark.slow
def test_side_bands_that_do_not_show_are_undetermined_unless_the_mode_is_held():
    lone = fit((BIAS, noisy(ladder(BIAS, **TRUTH | {"huang_rhys": 0, "level": 900}), 0)))
    assert lone.parameters["level"] == pytest.approx(900, abs=1) and "undetermined omega_b" in lone.findings
    bias = np.linspace(400, 1800, 201)
    blurred = bias, noisy(ladder(bias, **TRUTH | {"broadening": 70, "huang_rhys": 1.5}), 0, 0.002)
    assert "undetermined omega_b" in fit(blurred).findings
    held = fit(blurred, held={"omega_b": "0.1 eV"})
    assert held.parameters["huang_rhys"] == pytest.approx(1.5, rel=0.1) and not held.findings


def test_lines_at_both_signs_and_a_first_line_in_the_noise_are_not_green():
    bias = np.linspace(-1400, 1400, 401)
    both = bias, noisy(ladder(np.abs(bias), **TRUTH), 0)
    assert "range mirror" in fit(both).findings
    assert not fit(both, bias_scale=0.5).findings
    bias = np.linspace(600, 2400, 301)
    faint = fit((bias, noisy(ladder(bias, **TRUTH | {"huang_rhys": 7}), 0, 0.05)), model="vibronic")
    assert "ambiguous" in faint.findings and faint.parameters["omega_b"] == pytest.approx(100, rel=0.01)


def test_the_junction_for_the_sliders_has_its_first_line_at_the_level():
    for sign in (1, -1):
        bias = np.sort(sign * BIAS)
        junction = fit((bias, noisy(ladder(bias, **TRUTH | {"level": sign * 800}), 0))).junction
        first = junction.level - junction.g**2 / junction.omega_b + (junction.effective_U if sign < 0 else 0)
        assert first * junction.energy_unit == pytest.approx(sign * 800, rel=0.01)
        assert "U" in junction.defaults


@pytest.mark.slow
def test_the_sliders_curve_lies_on_a_ladder_with_the_fitted_gamma():
    found, bias = fit((BIAS, noisy(ladder(BIAS, **TRUTH), 0)), kelvin=5), np.arange(800.0, 1101, 50)
    junction, method = found.handover.junction, amea.Method.preset("adaptive", tolerance=1, spectra=False)
    solved = amea.sweep(junction, method, over={"bias": bias / junction.energy_unit}, warn=False).conductance
    expected = ladder(bias, **TRUTH)
    assert found.handover.scale * solved == pytest.approx(expected, abs=0.08 * expected.max())
    assert junction.gamma * junction.energy_unit == pytest.approx(found.parameters["gamma"], rel=1e-4)


@pytest.mark.slow
def test_it_agrees_with_the_adaptive_solver_at_a_small_coupling():
    junction = amea.Junction(U=2, g=0.8, omega_b=1, gamma=0.04, detuning=3.36, temperature=0.1)
    result = amea.solve(junction, amea.Method.preset("adaptive", tolerance=0.1), warn=False)
    bias = np.linspace(15, 75, 301)
    found = fit((bias, noisy(tip_curve(result, bias / 10).real, 0, 0.005)), kelvin="1 meV")
    print(f"\n{found}")
    truth = {"level": 30, "omega_b": 10, "huang_rhys": 0.64}
    assert {name: found.parameters[name] for name in truth} == pytest.approx(truth, rel=0.03)
    assert found.parameters["gamma"] == pytest.approx(0.4, rel=0.1)


@pytest.mark.slow
def test_a_real_molecules_broad_resonance_leaves_the_mode_undetermined():
    for bias_range in ((None, None), (None, 0)):
        found = amea.fit(real_file("measured/phthalocyanine.dat"), bias_range=bias_range, warn=False)
        assert found.model == "vibronic" and "ω_b is undetermined" in found.findings["undetermined omega_b"]
