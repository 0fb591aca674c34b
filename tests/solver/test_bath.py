"""The leads, the bath fit and the mean field."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import solve_continuous_lyapunov

from amea import Junction, Method
from amea.bath import cache, of_junction
from amea.model import leads
from amea.solvers.backend import auxiliary, reference

# The lowest χ that an independent multi-start fit found, at Γ = 1 and T = 0.05, for 2, 4, 6 and 8 sites.
BEST_CHI = {
    0: [11.0, 1.26, 0.0060, 0.00024],
    1.5: [7.58, 0.90, 0.060, 0.0023],
    4: [6.14, 2.11, 0.054, 0.0025],
}


def model_of(junction, sites=4):
    return auxiliary.auxiliary_model(
        junction, of_junction.fit_junction(junction, Method(bath_sites=sites)).centre
    )


@pytest.mark.parametrize("band", ["flat", "semicircle", "lorentzian"])
@pytest.mark.parametrize("omega", [-13.0, 0.7, 9.0])
def test_the_real_part_is_the_hilbert_transform_of_the_band(band, omega):
    junction = Junction(band=band, gamma=0.7)

    def odd_part(distance):
        return (
            leads.band_shape(junction, omega - distance) - leads.band_shape(junction, omega + distance)
        ) / distance

    edges = [abs(omega - 10), abs(omega + 10)]
    expected = 0.7 / np.pi * (quad(odd_part, 0, 50, points=edges)[0] + quad(odd_part, 50, np.inf)[0])
    assert leads.retarded_hybridization(junction, omega).real == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("bias", BEST_CHI)
@pytest.mark.parametrize("sites", [2, 4, 6, 8])
def test_the_fit_reaches_the_best_known_chi(bias, sites):
    junction = Junction(gamma=1, bias=bias)
    bath = of_junction.fit_junction(junction, Method(bath_sites=sites, fit_cost="paper")).centre
    omega = np.linspace(-15, 15, 6001)
    retarded, keldysh = auxiliary.auxiliary_model(junction, bath).hybridization(omega)
    misfit = (retarded - leads.retarded_hybridization(junction, omega)).imag ** 2
    chi = np.trapezoid(misfit + (keldysh - leads.im_keldysh_hybridization(junction, omega)) ** 2, omega)
    assert chi < 1.1 * BEST_CHI[bias][sites // 2 - 1]
    assert of_junction.fit_quality(junction, bath)[0] == pytest.approx(chi, rel=0.01)


@pytest.mark.parametrize("sites", [2, 3, 5, 7])
def test_the_matrices_reproduce_the_fit_through_the_papers_green_function(sites):
    junction = Junction(bias=-2, asymmetry=4, bias_split=0.8, band="lorentzian")
    bath = of_junction.fit_junction(junction, Method(bath_sites=sites)).centre
    energy, loss, gain = bath.matrices()
    for omega in (-3.0, 0.2, 5.0):
        retarded = np.linalg.inv(omega * np.eye(sites + 1) - energy + 1j * (loss + gain))
        keldysh = 2j * retarded @ (gain - loss) @ retarded.conj().T
        (empty,), (filled,) = bath.parts(np.array([omega]))
        assert (1 / retarded[0, 0]).imag == pytest.approx(empty + filled, rel=1e-6)
        assert keldysh[0, 0].imag / abs(retarded[0, 0]) ** 2 == pytest.approx(2 * (filled - empty), rel=1e-6)


def test_the_fit_is_deterministic_and_cached_apart_from_the_interaction():
    junction, stores = Junction(temperature=0.123, bias=0.77), ({}, {})
    for store in stores:
        cache._remembered.clear()
        first = of_junction.fit_junction(junction, Method(), store=store).centre
    assert stores[0] == stores[1]
    cache._remembered.clear()
    other = junction.replace(U=1, g=0.2, omega_b=3, detuning=1, gamma=4 * junction.gamma)
    second = of_junction.fit_junction(other, Method(phonon_cutoff=7), store=store, tick=pytest.fail).centre
    np.testing.assert_allclose(second.empty, 2 * first.empty)


def test_a_damaged_stored_fit_is_redone():
    store = {}
    cache._remembered.clear()
    first = of_junction.fit_junction(Junction(), Method(), store=store).centre
    cache._remembered.clear()
    again = of_junction.fit_junction(Junction(), Method(), store=dict.fromkeys(store, b"damaged")).centre
    np.testing.assert_array_equal(first.poles, again.poles)


def test_the_mean_field_occupation_solves_the_lyapunov_equation():
    model = model_of(Junction(U=0, g=0, detuning=0.6, bias=2, asymmetry=3))
    density = solve_continuous_lyapunov(-1j * model.energy - model.loss - model.gain, -2 * model.gain)
    assert reference.hartree_fock_occupations(model) == pytest.approx([2 * density[0, 0].real])


def test_several_hartree_fock_solutions_give_a_reference_that_follows_the_level():
    models = [model_of(Junction(U=0, g=1.5, detuning=detuning)) for detuning in (-0.2, 0.0, 0.2)]
    assert all(len(reference.hartree_fock_occupations(model)) == 3 for model in models)
    low, middle, high = (reference.reference_occupation(model, 0.05) for model in models)
    assert low > 1.5 and middle == pytest.approx(1, abs=1e-6) and high == pytest.approx(2 - low, abs=1e-6)


@pytest.mark.parametrize("rule", ["fit", "match"])
def test_the_effective_temperature_is_the_leads_in_equilibrium_and_rises_with_bias(rule):
    cold, hot = (model_of(Junction(temperature=0.5, bias=bias), 6) for bias in (0, 3))
    assert reference.effective_temperature(cold, rule) == pytest.approx(0.5, rel=0.03)
    assert reference.effective_temperature(hot, rule) > 0.9
