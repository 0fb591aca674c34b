"""NRG in a field: against Monte Carlo, closed forms, the adaptive quality and its own zero field."""

import json

import numpy as np
import pytest

import amea
from amea import Junction, Method, nrg
from amea.solvers import transport
from tests.measurement.spectra import real_file

QUICK = nrg.Settings(z_values=4, multiplets=250)
MOLECULE = Junction(U=4, g=0.7, omega_b=1.2, gamma=0.6, detuning=0.8, temperature=0.1, field=0.4)


@pytest.fixture(scope="module")
def result():
    return nrg.solve(MOLECULE, QUICK, temperatures=[0.05, 0.5])


def test_each_spin_meets_quantum_monte_carlo():
    """`SIAM_Wide_Band` of TRIQS/benchmarks, by CT-INT."""
    table = np.loadtxt(real_file("qmc/anderson_in_field.csv"), delimiter=",", skiprows=1)[:10]
    junction = Junction(U=5, g=0, gamma=1, detuning=0.5, field=0.4, temperature=0.2, half_bandwidth=300)
    found = nrg.solve(junction, QUICK.replace(z_values=8))
    spectra = found.spin_spectral_functions[:, None] / (1j * table[:, :1] - found.omega)
    truth = (table[:, 1:5:2] + 1j * table[:, 2:5:2]).T
    assert np.abs(np.trapezoid(spectra, found.omega) / truth - 1).max() < 0.015


@pytest.mark.parametrize("place", range(2))
def test_with_a_phonon_it_meets_the_adaptive_quality(result, place):
    curve = result.curve
    junction = MOLECULE.replace(temperature=curve.temperature[place])
    other = amea.solve(junction, Method.preset("adaptive", spectra=False), warn=False)
    for name in ("conductance", "magnetisation", "occupation", "phonon_number", "thermopower"):
        own = getattr(curve, name)[place]
        assert abs(getattr(other, name) - own) <= getattr(other, f"{name}_error") + 0.01 * abs(own), name


@pytest.mark.parametrize(
    ("g", "settings"),
    [(0, QUICK), pytest.param(0.7, QUICK.replace(multiplets=800), marks=pytest.mark.slow)],
)
def test_at_zero_temperature_each_spin_keeps_friedels_sum_rule(g, settings):
    """The rule needs a wide band, in which a phonon takes many states."""
    junction = MOLECULE.replace(g=g, temperature=0, field=0.15, half_bandwidth=200)
    found = nrg.solve(junction, settings, warn=False)
    filling = (found.occupation + np.array([1, -1]) * found.magnetisation) / 2
    assert 0.2 < found.magnetisation < 0.6 and found.kondo_temperature is None
    assert found.conductance == pytest.approx(np.mean(np.sin(np.pi * filling) ** 2), rel=0.01)


def test_a_vanishing_field_gives_what_the_multiplets_do():
    plain, faint = (nrg.solve(MOLECULE.replace(field=field), QUICK) for field in (0, 1e-6))
    for name in ("conductance", "occupation", "double_occupancy", "phonon_number", "thermopower"):
        assert getattr(faint, name) == pytest.approx(getattr(plain, name), rel=0.005), name
    for spectrum in faint.spin_spectral_functions:
        difference = np.interp(plain.omega, faint.omega, spectrum) - plain.spectral_function
        assert np.abs(difference).max() < 0.02 * spectrum.max()
    assert 0 < faint.magnetisation < 1e-5 and plain.magnetisation == 0 and plain.spin_self_energy is None


def test_a_free_level_is_two_levels_and_a_reversed_field_exchanges_them():
    level = Junction(U=0, g=0, gamma=0.5, detuning=0.3, field=1, temperature=0.1)
    found, reverse = (nrg.solve(level.replace(field=field), QUICK) for field in (1, -1))
    up, down = transport.free_occupations(level)
    assert found.magnetisation == pytest.approx(up - down, rel=0.01) == -reverse.magnetisation
    assert found.conductance == pytest.approx(
        amea.solve(level, Method.preset("adaptive")).conductance, rel=0.01
    )
    assert found.spin_spectral_functions == pytest.approx(reverse.spin_spectral_functions[::-1], abs=1e-3)


def test_it_is_saved_and_plotted_with_both_spins(result, tmp_path):
    amea.io.save(result, tmp_path / "nrg.h5")
    again = amea.io.load(tmp_path / "nrg.h5")
    assert again.magnetisation == result.magnetisation
    assert np.array_equal(again.spin_self_energy, result.spin_self_energy)
    assert np.array_equal(again.curve.magnetisation, result.curve.magnetisation)
    assert "magnetisation" in repr(result) and result.plot("magnetisation") is not None


def test_the_command_takes_a_field(run):
    words = "nrg --U 4 --g 0 --field 0.5 --temperature 0.2 --quality coarse --multiplets 100"
    fields = json.loads(run(f"{words} --json").out)
    assert 0.3 < fields["magnetisation"] < np.tanh(0.5 / 0.4) and len(fields["spin_spectral_functions"]) == 2
    assert "magnetisation" in run(words).out
