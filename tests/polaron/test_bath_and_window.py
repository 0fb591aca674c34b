"""The bath with free residues, its derivative, and the bias window as a sum of poles."""

import numpy as np
import pytest

from amea import Junction
from amea.bath.of_junction import bath_slope, residue_bath
from amea.bath.residues import ResidueBath
from amea.model import leads
from amea.solvers import transport
from amea.solvers.polaron import lines
from amea.solvers.polaron.window import fit_window, usual_poles
from tests.polaron.test_equations import random_bath


def random_leads(seed):
    random = np.random.default_rng(seed)
    return Junction(
        gamma=random.uniform(0.2, 2),
        temperature=0.02 * 200 ** random.random(),
        bias=random.uniform(-8, 8) * (seed % 4 > 0),
        bias_split=random.choice([0.5, random.random()]),
        asymmetry=random.choice([1, 20]),
        detuning=random.uniform(-4, 4),
        band=["flat", "semicircle", "lorentzian"][seed % 3],
    )


def filled_part(junction, omega):
    return junction.gamma * leads.band_shape(junction, omega) * leads.mean_occupation(junction, omega)


def test_residues_describe_the_same_bath_as_amplitudes():
    bath, omega = random_bath(0, 5), np.linspace(-6, 6, 25)
    np.testing.assert_allclose(ResidueBath.of(bath).parts(omega), bath.parts(omega), atol=1e-12)


@pytest.mark.parametrize("seed", range(9))
def test_twelve_sites_follow_the_leads_and_their_change_with_the_bias(seed):
    junction, step = random_leads(seed), 1e-5
    omega = np.linspace(-5, 5, 2001)
    bath, misfit = residue_bath(junction, 12)
    assert np.abs(bath.parts(omega)[1] - filled_part(junction, omega)).max() < 0.02 * junction.gamma
    assert misfit < max(residue_bath(junction, 6)[1] / 3, 1e-4) and (bath.poles.imag < 0).all()
    if junction.bias:
        slope = bath_slope(junction, bath)
        moved = ResidueBath(bath.poles + step * slope.poles, bath.residues + step * slope.residues)
        found = (moved.parts(omega)[1] - bath.parts(omega)[1]) / step
        wanted = (
            filled_part(junction.replace(bias=junction.bias + step), omega) - filled_part(junction, omega)
        ) / step
        assert np.abs(found - wanted).sum() < 0.1 * np.abs(wanted).sum()


@pytest.mark.parametrize("sites", range(4, 13))
@pytest.mark.parametrize("bias", [0, 0.1, 3])
def test_symmetric_leads_get_a_symmetric_bath(sites, bias):
    empty, filled = residue_bath(Junction(bias=bias), sites)[0].parts(np.linspace(-9, 9, 181))
    np.testing.assert_allclose(empty, filled[::-1], atol=1e-6)


@pytest.mark.parametrize("band", ["flat", "semicircle", "lorentzian"])
def test_the_hybridization_above_the_axis_is_the_cauchy_integral(band):
    junction, z = Junction(band=band), np.array([0.3 + 0.5j, -9 + 1j, 12 + 2j])
    omega, measure = transport.quadrature(junction.replace(temperature=100))
    expected = (
        1 / (z[:, None] - omega) @ (measure * junction.gamma * leads.band_shape(junction, omega)) / np.pi
    )
    np.testing.assert_allclose(leads.continued_hybridization(junction, z), expected, rtol=2e-3)


@pytest.mark.parametrize("seed", range(12))
def test_the_window_integrates_a_spectrum_of_lorentzians(seed):
    junction, random = random_leads(seed), np.random.default_rng(seed)
    peaks = junction.detuning + random.uniform(-3, 3, 3) - 1j * junction.gamma * random.uniform(0.5, 2, 3)
    speeds = random.normal(size=3)

    def green(z, power=1, weights=(1, 1, 1)):
        return (z[:, None] - peaks) ** -power @ weights / 3

    window, (omega, _) = fit_window(junction, usual_poles(junction) + 2), transport.quadrature(junction)
    found = window.transport(green(window.poles), -green(window.poles, 2), green(window.poles, 2, speeds))
    current = transport.current(junction, green(omega))
    conductance = transport.conductance(junction, green(omega), green(omega, 2, speeds))
    assert junction.coupling_factor * found["current"] == pytest.approx(current, rel=2e-3)
    slope = junction.coupling_factor * found["conductance"]
    assert slope == pytest.approx(conductance, abs=2e-3 * max(abs(conductance), abs(current)))


def test_a_lines_weight_in_each_cell_is_the_integral_of_its_lorentzian():
    random = np.random.default_rng(0)
    omega, centres = np.sort(random.normal(0, 5, 200)), random.normal(0, 8, 30)
    widths, values = 10 ** random.uniform(-4, 1, 30), random.normal(size=(1, 200))
    edges = np.concatenate([[-np.inf], (omega[1:] + omega[:-1]) / 2, [np.inf]])
    steps = lines.Misfit.on(omega, lambda at: values[:, np.searchsorted(edges, at) - 1])
    shares = np.diff(np.arctan((edges - centres[:, None]) / widths[:, None])) / np.pi
    assert steps.seen_by(centres, widths) == pytest.approx(values @ shares.T, abs=1e-10)


@pytest.mark.parametrize("asymmetry", [0.1, 1.4, 3, 30])
def test_the_poles_of_a_round_asymmetry_serve_those_near_it(asymmetry):
    junction, omega = Junction(bias=3, asymmetry=asymmetry), np.linspace(-4, 4, 161)
    bath, misfit = residue_bath(junction, 7, roughly=True)
    assert misfit < 1.5 * residue_bath(junction, 7)[1]
    filled = leads.mean_occupation(junction, omega)
    assert bath.parts(omega)[1] / junction.gamma == pytest.approx(filled, abs=0.1)
