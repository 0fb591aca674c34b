"""Closed forms, sum rules and symmetries of whole solves."""

import numpy as np
import pytest
from scipy.integrate import quad

import amea
from amea import Junction, Method
from amea.model import leads

SMALL = Method(phonon_cutoff=1)
BACK_ENDS = {
    "ci": SMALL,
    "polaron": Method(phonon_cutoff=1, phonon_basis="polaron", rows=4000),
    "adaptive": Method.preset("adaptive", tolerance=1),
    "exact": Method(bath_sites=2, phonon_cutoff=1, backend="exact"),
}


@pytest.fixture(params=["ci", "polaron", "adaptive", pytest.param("exact", marks=pytest.mark.slow)])
def method(request):
    """Each invariant holds on every back end."""
    if request.param == "exact":
        pytest.importorskip("quspin")
    return BACK_ENDS[request.param]


def solve(junction, method=SMALL):
    result = amea.solve(junction, method, warn=False)
    assert result.converged
    return result


def landauer_current(junction, bias):
    def integrand(omega):
        delta = leads.retarded_hybridization(junction, omega)
        left, right = 2 * delta.imag * np.array([junction.asymmetry, 1]) / (1 + junction.asymmetry)
        window = np.diff(leads.fermi(omega - np.array(potentials), junction.temperature))[0]
        return left * right * window / abs(omega - junction.detuning - delta) ** 2

    potentials = [(junction.bias_split - 1) * bias, junction.bias_split * bias]
    points = [*potentials, junction.detuning, -junction.half_bandwidth, junction.half_bandwidth]
    return quad(
        integrand,
        -120,
        120,
        points=[*points, *(mu + s for mu in potentials for s in (-1, 1))],
        limit=500,
        epsabs=1e-11,
    )[0]


@pytest.mark.parametrize("seed", range(9))
def test_without_interaction_the_current_and_its_derivative_are_landauers(seed, method):
    random = np.random.default_rng(seed)
    junction = Junction(
        U=0,
        g=0,
        gamma=random.uniform(0.2, 2),
        asymmetry=50 ** random.uniform(-1, 1),
        detuning=random.uniform(-3, 3),
        temperature=0.02 * 200 ** random.random(),
        bias=random.uniform(-8, 8),
        bias_split=random.random(),
        band=["flat", "semicircle", "lorentzian"][seed % 3],
        half_bandwidth=random.uniform(4, 12),
    )
    result = solve(junction, Method(bath_sites=2 + seed % 4) if method == SMALL else method)
    assert np.abs(result.self_energy).max() < 1e-3 * junction.gamma
    below, at, above = (landauer_current(junction, junction.bias + step) for step in (-1e-3, 0, 1e-3))
    assert result.current == pytest.approx(at, rel=1e-4)
    assert result.conductance == pytest.approx((above - below) / 2e-3, rel=1e-4)
    equilibrium = solve(junction.replace(bias=0, asymmetry=1, bias_split=0.5), method)
    approximation = amea.equilibrium_conductance(equilibrium, [junction.bias], junction)
    assert approximation[0] == pytest.approx(result.conductance, rel=1e-3)


def test_a_resonant_level_at_zero_temperature_has_unit_conductance(method):
    assert solve(Junction(U=0, g=0, temperature=0), method).conductance == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_sum_rule_causality_and_probabilities(seed, method):
    random = np.random.default_rng(seed)
    ranges = {"U": (2, 7), "g": (0.2, 0.9), "gamma": (0.5, 1.5), "detuning": (-2, 2), "bias": (0, 3)}
    result = solve(
        Junction(**{name: random.uniform(*ends) for name, ends in ranges.items()}, temperature=0.2), method
    )
    assert np.trapezoid(result.spectral_function, result.omega) == pytest.approx(1, abs=2e-3)
    assert result.im_self_energy.max() <= 0
    assert result.phonon_distribution.sum() == pytest.approx(1, abs=1e-5)
    filled = 2 * np.trapezoid(result.spectral_function * result.distribution, result.omega)
    assert filled == pytest.approx(result.occupation, abs=0.03)


def test_particle_hole_symmetry_without_the_shortcut_that_assumes_it(method):
    junction = Junction(gamma=1, bias=1, temperature=0.2)
    assumed, computed = solve(junction, method), solve(junction.replace(detuning=1e-9), method)
    assert computed.conductance == pytest.approx(assumed.conductance, rel=5e-3)
    assert computed.occupation == pytest.approx(1, abs=1e-4)
    np.testing.assert_allclose(computed.spectral_function, computed.spectral_function[::-1], atol=2e-4)
    np.testing.assert_allclose(computed.spectral_function, assumed.spectral_function, atol=2e-4)


def test_opposite_detunings_and_biases_are_mirror_images(method):
    one, other = (
        solve(Junction(gamma=1, detuning=1.5 * s, bias=2 * s, asymmetry=4, bias_split=0.8), method)
        for s in (1, -1)
    )
    assert one.occupation + other.occupation == pytest.approx(2, abs=1e-4)
    assert one.current == pytest.approx(-other.current, rel=1e-3)
    assert one.conductance == pytest.approx(other.conductance, rel=5e-3)


def test_the_current_of_a_symmetric_junction_is_odd_in_the_bias(method):
    forward, backward = (solve(Junction(detuning=0.7, bias=bias), method) for bias in (1.3, -1.3))
    assert forward.current > 0
    assert forward.current == pytest.approx(-backward.current, rel=2e-4)
    assert forward.conductance == pytest.approx(backward.conductance, rel=5e-3)


@pytest.mark.parametrize(
    "method", [Method(bath_sites=6), Method.preset("adaptive", spectra=False, tolerance=0.003)]
)
def test_the_conductance_is_the_slope_of_the_current(method):
    below, at, above = (solve(Junction(g=0, U=4, bias=bias), method) for bias in (3.9, 4, 4.1))
    assert at.conductance == pytest.approx((above.current - below.current) / 0.2, rel=0.01)


@pytest.mark.parametrize(("cost", "first", "last"), [("relative", 0.5, 1.0), ("paper", 3.8, 4.3)])
def test_no_bump_where_the_fit_changes_branch(cost, first, last):
    over = {"bias": np.linspace(first, last, 11)}
    swept = amea.sweep(Junction(U=4.4, g=0), Method(fit_cost=cost), over, warn=False)
    fits = [np.interp([0, 2, 5], result.omega, result.fitted_im_hybridization) for result in swept.results]
    jumps = np.abs(np.diff(fits, axis=0)).sum(axis=1)
    assert jumps.max() > 3 * np.median(jumps), "the range holds no branch change"
    curve = swept.conductance
    assert np.abs(curve[1:-1] / ((curve[:-2] + curve[2:]) / 2) - 1).max() < 0.025
    assert np.abs(np.gradient(swept.current, over["bias"]) / curve - 1).max() > 0.25  # the false feature


def test_no_dip_where_a_coarse_fit_slides_within_its_branch():
    junction = Junction(U=4.4, g=0, asymmetry=3, bias_split=1)
    curve = amea.sweep(junction, Method(), {"bias": [0.4, 0.5, 0.6]}, warn=False).conductance
    assert curve[0] > curve[1] > curve[2]


@pytest.mark.parametrize("method", [BACK_ENDS[name] for name in ("ci", "polaron", "adaptive")])
def test_a_weakly_coupled_tip_measures_the_equilibrium_spectrum(method):
    """Not on `exact`, whose two bath sites fit differently at the two biases."""
    junction = Junction(gamma=1, temperature=0.2, asymmetry=2000, bias_split=1)
    approximation = amea.equilibrium_conductance(solve(junction, method), [2.0])[0]
    assert solve(junction.replace(bias=2), method).conductance == pytest.approx(approximation, rel=0.02)


def test_a_decoupled_phonon_is_thermal(method):
    result = solve(Junction(g=0, omega_b=1.3, temperature=1), method.replace(phonon_cutoff=4))
    assert result.phonon_number == pytest.approx(1 / np.expm1(1.3))
    np.testing.assert_allclose(result.phonon_distribution, np.exp(-1.3 * np.arange(5)) * (1 - np.exp(-1.3)))


def test_the_iterations_leave_no_noise_in_the_curve():
    curve = amea.sweep(
        Junction(), Method(phonon_cutoff=2), {"bias": [1.1, 1.15, 1.2]}, warn=False
    ).conductance
    assert curve[1] == pytest.approx((curve[0] + curve[2]) / 2, rel=0.02)


def test_the_keldysh_green_function_of_a_free_level_has_its_closed_form(method):
    junction = Junction(
        U=0, g=0, gamma=0.7, detuning=0.5, temperature=0.3, bias=2, asymmetry=3, band="lorentzian"
    )
    result = solve(junction, method)
    omega, width = result.omega, junction.half_bandwidth
    green = 1 / (omega - 0.5 - 0.7 * width / (omega + 1j * width))
    filling = 0.75 / (1 + np.exp((omega + 1) / 0.3)) + 0.25 / (1 + np.exp((omega - 1) / 0.3))
    np.testing.assert_allclose(result.im_keldysh_green, 2 * green.imag * (1 - 2 * filling), atol=2e-3)


def test_in_equilibrium_the_keldysh_green_function_obeys_fluctuation_and_dissipation():
    result = solve(Junction(U=3, g=0.6, gamma=0.8, detuning=0.7, temperature=0.4), BACK_ENDS["adaptive"])
    expected = 2 * result.green.imag * np.tanh(result.omega / 0.8)
    np.testing.assert_allclose(result.im_keldysh_green, expected, atol=0.02 * np.abs(expected).max())
