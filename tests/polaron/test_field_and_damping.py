"""Finite bias against QuTiP's hierarchical equations, and the limits of the field and of the damping."""

import dataclasses
import json

import numpy as np
import pytest

import amea
from amea import InputError, Junction, Method
from tests.cases import REFERENCE
from tests.solver.test_physics import landauer_current

HEOM = json.loads((REFERENCE / "heom.json").read_text())
QUICK = Method.preset("adaptive", tolerance=1, spectra=False)


def solve(junction, method=QUICK):
    result = amea.solve(junction, method, warn=False)
    assert result.converged
    return result


@pytest.mark.parametrize(
    "point",
    [pytest.param(each, marks=() if i in (1, 7, 9) else pytest.mark.slow) for i, each in enumerate(HEOM)],
    ids=range(len(HEOM)),
)
def test_against_the_hierarchical_equations(point):
    names = {field.name for field in dataclasses.fields(Junction)} & point.keys()
    result = solve(Junction(**{name: point[name] for name in names}), QUICK.replace(tolerance=0.005))
    assert result.current == pytest.approx(point["current"], rel=0.005 + point["current_error"])
    assert result.magnetisation == pytest.approx(point["magnetisation"], rel=0.02)
    if result.junction.has_phonon:  # the reference leaves a decoupled phonon empty
        allowed = 0.02 * point["phonon_number"] + point["phonon_number_abs_error"]
        assert result.phonon_number == pytest.approx(point["phonon_number"], abs=allowed)


@pytest.mark.parametrize(("U", "tolerance"), [(0, 1e-4), (1e-6, 2e-3)], ids=["free", "through the hierarchy"])
def test_a_split_level_carries_landauers_current(U, tolerance):
    junction = Junction(U=U, g=0, gamma=0.4, detuning=0.3, field=1.4, bias=1.1, temperature=0.15, asymmetry=2)
    levels = [junction.replace(field=0, detuning=0.3 + shift) for shift in (-0.7, 0.7)]
    below, at, above = (
        np.mean([landauer_current(j, 1.1 + step) for j in levels]) for step in (-1e-3, 0, 1e-3)
    )
    result = solve(junction, QUICK.replace(tolerance=0.02, spectra=not U))
    assert (result.current, result.conductance) == pytest.approx((at, (above - below) / 2e-3), rel=tolerance)
    assert result.magnetisation > 0.2
    if result.has_spectra:
        peaks = result.omega[result.spin_spectral_functions.argmax(axis=1)]
        np.testing.assert_allclose(peaks, [-0.4, 1.0], atol=0.06)
        np.testing.assert_allclose(
            result.spectral_function, result.spin_spectral_functions.mean(axis=0), atol=1e-9
        )


@pytest.mark.parametrize("detuning", [0, 0.8])
def test_reversing_the_field_swaps_the_spins(detuning):
    junction = Junction(U=3, g=0.5, temperature=0.3, bias=1, detuning=detuning)
    one, other = (solve(junction.replace(field=field), QUICK.replace(spectra=True)) for field in (0.9, -0.9))
    assert one.magnetisation == pytest.approx(-other.magnetisation, rel=1e-3) and one.magnetisation > 0.1
    assert (one.current, one.conductance) == pytest.approx((other.current, other.conductance), rel=1e-3)
    np.testing.assert_allclose(one.spin_spectral_functions, other.spin_spectral_functions[::-1], atol=2e-3)
    filled = np.trapezoid(one.spectral_function * one.distribution, one.omega)
    assert 2 * filled == pytest.approx(one.occupation, abs=0.02)


def test_a_vanishing_field_changes_nothing():
    plain, tiny = (solve(Junction(bias=1, temperature=0.2, detuning=0.5, field=field)) for field in (0, 1e-7))
    assert (tiny.current, tiny.conductance) == pytest.approx((plain.current, plain.conductance), rel=1e-3)


def test_a_strong_field_splits_the_kondo_peak_near_the_zeeman_energy():
    junction, biases = Junction(U=4.4, g=0, field=0.8), np.array([0, 0.4, 0.7, 0.9, 1.1, 1.6])
    assert junction.field > 10 * amea.model.scales.kondo_temperature(junction)
    curve = amea.sweep(junction, QUICK, {"bias": biases}, warn=False).conductance
    assert 0.7 <= biases[curve.argmax()] <= 1.1 and curve.max() > 2 * curve[0]


def test_strong_damping_makes_the_phonon_thermal():
    junction = Junction(U=3, g=0.5, omega_b=1, gamma=0.1, temperature=0.6, bias=6, phonon_damping=8)
    thermal = np.exp(-np.arange(4) / 0.6) * (1 - np.exp(-1 / 0.6))
    np.testing.assert_allclose(solve(junction).phonon_distribution[:4], thermal, atol=0.01)
    assert solve(junction.replace(phonon_damping=0)).phonon_distribution[0] < 0.6 * thermal[0]


@pytest.mark.parametrize("quality", ["preview", "live", "standard", "paper"])
@pytest.mark.parametrize("name", ["field", "phonon_damping"])
def test_a_quality_that_cannot_treat_them_refuses_by_name(quality, name):
    with pytest.raises(InputError, match=f"{quality} quality.*cannot treat {name} = 0.5"):
        amea.solve(Junction(**{name: 0.5}), Method.preset(quality), progress=pytest.fail)
