"""`solve_impurity`, alone and in a DMFT loop on the Bethe lattice of half bandwidth 1."""

from pathlib import Path

import numpy as np
import pytest

import amea
from amea import InputError, Junction, Method
from amea.model import leads

OMEGA = 0.15 * np.sinh(np.linspace(-1, 1, 601) * np.arcsinh(7 / 0.15))
PEAK = 0.3 / (OMEGA - 0.2 + 1j)
WARM = {"U": 1.5, "level": -0.4, "temperature": 0.2}


def lattice(z):
    return 2 * (z - np.sqrt(z - 1) * np.sqrt(z + 1))


def bethe_loop(U, temperature, steps, g=0, omega_b=1, green=None):
    """Yields each step's hybridization, result and new G."""
    level, result = -U / 2 + 2 * g**2 / omega_b, None
    green = lattice(OMEGA + 1e-9j) if green is None else green
    for _ in range(steps):
        bath, model = green / 4, {"U": U, "level": level, "g": g, "omega_b": omega_b}
        result = amea.solve_impurity(OMEGA, bath, **model, temperature=temperature, start=result, warn=False)
        green = lattice(OMEGA - level - result.self_energy + 1e-9j)
        yield bath, result, green


@pytest.mark.parametrize("g", [0, pytest.param(0.6, marks=pytest.mark.slow)])
def test_the_hybridization_of_a_biased_junction_gives_that_junction(g):
    junction = Junction(U=3, g=g, gamma=0.5, detuning=0.4, temperature=0.3, bias=2, asymmetry=2)
    known = amea.solve(junction, Method.preset("adaptive"))
    model = {"U": 3, "level": junction.level, "g": g, "omega_b": junction.omega_b}
    keldysh = known.im_keldysh_hybridization
    found = amea.solve_impurity(known.omega, known.hybridization, im_keldysh_hybridization=keldysh, **model)
    for ours, theirs, allowed in (
        (
            found.spectral_function,
            known.spectral_function,
            found.green_error / np.pi + known.spectral_function_error,
        ),
        (found.self_energy.imag, known.im_self_energy, found.self_energy_error + known.im_self_energy_error),
    ):
        assert np.mean(np.abs(ours - theirs) <= allowed) > 0.98
    largest = np.abs(known.im_keldysh_self_energy).max()
    assert found.im_keldysh_self_energy == pytest.approx(known.im_keldysh_self_energy, abs=0.05 * largest)
    assert abs(found.occupation - known.occupation) < found.occupation_error + known.occupation_error < 0.03


def test_the_loop_meets_quantum_monte_carlo():
    table = np.loadtxt(Path(__file__).parents[1] / "reference/bethe_beta10.csv", delimiter=",", skiprows=1)[
        :10
    ]
    *_, (_, _, green) = bethe_loop(1, 0.1, 4)
    matsubara = np.trapezoid(-green.imag / np.pi / (1j * table[:, :1] - OMEGA), OMEGA)
    assert matsubara.imag == pytest.approx(table[:, 1], rel=0.003)


@pytest.mark.slow
def test_a_correlated_metal_settles_without_mixing_and_meets_nrg():
    before = np.inf
    for step in bethe_loop(2, 0.05, 25):
        bath, result, green = step
        if (change := np.abs(green - before).max()) < 1e-3:
            break
        before = green
    assert change < 1e-3 and not result.warnings
    gamma = -np.interp(0, OMEGA, bath.imag)
    junction = Junction(U=2, g=0, gamma=gamma, temperature=0.05, band=(OMEGA, -bath.imag), half_bandwidth=3)
    # The usual Λ = 5 is too coarse for a band with three peaks, and is 7% off.
    fine = amea.nrg.Settings(discretization=2.5, z_values=8, multiplets=500, energy_window=12)
    reference = amea.nrg.solve(junction, fine, warn=False)
    expected = np.interp(OMEGA, reference.omega, reference.spectral_function)
    assert result.spectral_function == pytest.approx(expected, abs=0.05 * expected.max())


@pytest.mark.slow
def test_a_mott_insulator_opens_its_gap_and_stays_causal():
    for _, result, _ in (steps := list(bethe_loop(3.5, 0.05, 8))):
        assert result.self_energy.imag.max() <= 0 and result.converged
    spectrum = -steps[-1][2].imag
    assert spectrum[np.abs(OMEGA) < 0.5].max() < 0.02 * spectrum.max()
    assert result.double_occupancy == pytest.approx(0.25 / (2 * 3.5**2), rel=0.15)  # t²/2U²


def test_a_gapped_hybridization_gives_a_gap():
    insulator = lattice(OMEGA - 4 / (OMEGA + 0.02j) + 0.1j * OMEGA**2 / (1 + OMEGA**2))
    ((_, result, green),) = bethe_loop(4, 0.05, 1, green=insulator)
    assert result.converged and result.self_energy.imag.max() <= 0 and result.occupation == 1
    assert -green.imag[np.abs(OMEGA) < 0.5].min() < 0.02


def test_the_unit_does_not_matter():
    one = amea.solve_impurity(OMEGA, PEAK, **WARM)
    other = amea.solve_impurity(1000 * OMEGA, 1000 * PEAK, **{name: 1000 * x for name, x in WARM.items()})
    assert other.self_energy / 1000 == pytest.approx(one.self_energy, abs=1e-3)
    assert 1000 * other.green_error == pytest.approx(one.green_error, abs=1e-3)
    assert other.occupation == pytest.approx(one.occupation, abs=1e-5)


def test_a_constant_in_the_hybridization_moves_the_level_and_no_interaction_gives_no_self_energy():
    plain = amea.solve_impurity(OMEGA, PEAK, **WARM)
    moved = amea.solve_impurity(OMEGA, PEAK + 0.3, **WARM | {"level": -0.7}, start=plain)
    assert moved.green == pytest.approx(plain.green, abs=0.005)
    assert plain.im_keldysh_self_energy == pytest.approx(2 * plain.self_energy.imag * np.tanh(OMEGA / 0.4))
    free = amea.solve_impurity(OMEGA, PEAK, **WARM | {"U": 0})
    filled = np.trapezoid(free.spectral_function * leads.fermi(OMEGA, 0.2), OMEGA)
    assert not free.self_energy.any() and free.occupation == pytest.approx(2 * filled, abs=0.005)


def test_a_real_part_that_does_not_belong_to_the_imaginary_one_gets_a_warning():
    with pytest.warns(amea.AccuracyWarning, match="Re Δ is not resolved"):
        amea.solve_impurity(OMEGA, 1j * PEAK.imag, **WARM | {"U": 0})


@pytest.mark.parametrize(
    ("omega", "hybridization", "changes", "message"),
    [
        (OMEGA, PEAK.conj(), {}, "acausal"),
        (OMEGA, PEAK.real, {}, "no imaginary part"),
        (OMEGA[::-1], PEAK, {}, "must rise"),
        (OMEGA, PEAK[1:], {}, "600 values"),
        (OMEGA, PEAK * np.nan, {}, "not finite"),
        (OMEGA + 8, PEAK, {}, "misses the Fermi edge"),
        (OMEGA / 100, PEAK * 0 - 1j, {}, "misses the Fermi edge"),
        (OMEGA, PEAK, {"temperature": None}, "either the temperature or"),
        (OMEGA, PEAK, {"temperature": -1}, "temperature must be a number of 0 or more"),
        (OMEGA, PEAK, {"temperature": None, "im_keldysh_hybridization": 3 * PEAK.imag}, "outside 0 to 1"),
        (OMEGA, PEAK, {"temperature": None, "im_keldysh_hybridization": 2 * PEAK.imag}, "misses the Fermi"),
        (OMEGA, PEAK, {"g": 1}, "needs the phonon's frequency"),
        (OMEGA, PEAK, {"g": 1, "omega_b": 0.1}, "beyond reach"),
        (OMEGA, PEAK, {"U": "big"}, "U must be a number"),
        (OMEGA, PEAK, {"tolerance": 0}, "tolerance must be"),
        (OMEGA, PEAK, {"start": PEAK}, "start must be"),
    ],
)
def test_input_that_makes_no_sense_is_refused_with_its_cause(omega, hybridization, changes, message):
    with pytest.raises(InputError, match=message):
        amea.solve_impurity(omega, hybridization, **WARM | changes)
