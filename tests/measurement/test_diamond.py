"""The diamond model, against plain rate equations, Landauer's formula and a real quantum dot."""

from pathlib import Path

import numpy as np
import pytest

import amea
from amea.measurement.shapes.rates import Level
from tests.measurement.spectra import heated_map, noisy, pauli_map, real_file

GATE, BIAS = np.linspace(0.8, 1.2, 21), np.linspace(-14, 14, 57)
DETUNINGS = -50 * (GATE - 1.02)  # a lever arm of 0.05


def fit(signal, gate=GATE, bias=BIAS, **options):
    return amea.fit((gate, bias, signal), **{"warn": False, "kelvin": "0.3 meV"} | options)


def test_far_above_the_blockade_the_current_is_that_of_the_bare_barriers():
    level = Level(charging_energy=1, gamma=0.01, asymmetry=3, bias_split=0.4, temperature=0.05)
    bias = np.array([200.0, 201.0])
    assert level.current(np.zeros(1), bias) == pytest.approx(np.pi * 0.01 * 0.75, rel=1e-3)  # πΓ·4γ_Lγ_R/γ²


def test_an_island_at_a_change_of_its_charge_has_half_its_conductance():
    """Kulik and Shekhter's peak."""
    level = Level(charging_energy=10, gamma=0.01, asymmetry=3, bias_split=0.4, temperature=0.05)
    assert level.island_current(np.array([5.0]), np.array([1e-3])) == pytest.approx(0.5e-3, rel=1e-3)


@pytest.mark.parametrize(("relaxation", "reference"), [(0, heated_map), (0.999, pauli_map), (1, pauli_map)])
def test_the_phonon_runs_from_undamped_to_equilibrium(relaxation, reference):
    detunings, bias = DETUNINGS[::4], np.linspace(-14, 14, 29)
    junction = {"charging_energy": 10, "gamma": 1e-5, "asymmetry": 1.5, "bias_split": 0.4, "temperature": 0.3}
    level = Level(**junction, omega_b=3, huang_rhys=1, relaxation=relaxation, states=14)
    lower, upper = level.current(detunings[:, None], bias + np.array([-0.05, 0.05])[:, None, None])
    expected = reference(detunings, bias, 10, 0.3, 1.5, 0.4, 3, 1)
    assert (upper - lower) / (0.1 * 2 * np.pi * 1e-5) == pytest.approx(expected, abs=0.01 * expected.max())


@pytest.mark.parametrize(("asymmetry", "split"), [(3, 0.3), pytest.param(0.2, 0.8, marks=pytest.mark.slow)])
def test_it_finds_the_diamond_of_plain_rate_equations(asymmetry, split):
    found = fit(noisy(pauli_map(DETUNINGS, BIAS, 10, 0.3, asymmetry, split), 0), held={"huang_rhys": 0})
    truth = {"U": 10, "lever_arm": 0.05, "bias_split": split, "centre": 1.02}
    assert {name: found.parameters[name] for name in truth} == pytest.approx(truth, rel=0.01)
    assert (
        found.parameters["asymmetry"] == pytest.approx(asymmetry, rel=0.1) and "misfit" not in found.findings
    )
    assert found.model == "diamond" and found.parameters["gamma"] < 0.02


@pytest.mark.slow
@pytest.mark.parametrize(
    ("factor", "rates"), [(0, pauli_map), (0.15, pauli_map), (2.5, pauli_map), (1.2, heated_map)]
)
def test_it_finds_side_bands_where_they_show(factor, rates):
    bias = np.linspace(-14, 14, 121)
    found = fit(noisy(rates(DETUNINGS, bias, 10, 0.2, 2, 0.4, 2.2, factor), 0), bias=bias, kelvin="0.2 meV")
    truth = {"U": 10 + 4.4 * factor} | ({"omega_b": 2.2, "g": 2.2 * factor**0.5} if factor else {})
    assert {name: found.parameters[name] for name in truth} == pytest.approx(truth, rel=0.03)
    assert ("omega_b" in found.parameters) == bool(factor)


@pytest.mark.slow
def test_the_noises_part_of_the_errors_matches_the_scatter_over_thirty_maps():
    level = Level(charging_energy=10, gamma=0.3, asymmetry=2, bias_split=0.4, temperature=0.3)
    clean = np.diff(level.current(DETUNINGS[:, None], BIAS + np.array([-0.01, 0.01])[:, None, None]), axis=0)[
        0
    ]
    truth = {"U": 10, "lever_arm": 0.05, "bias_split": 0.4, "gamma": 0.3}
    fits = [fit(noisy(clean, seed, 0.03), held={"huang_rhys": 0}) for seed in range(30)]
    pulls = [[(each.parameters[x] - truth[x]) / each.statistical_errors[x] for x in truth] for each in fits]
    rms = np.sqrt(np.mean(np.square(pulls), axis=0))
    print(f"\nrms distances in errors: {dict(zip(truth, rms.round(2), strict=True))}")
    assert np.all((rms > 0.5) & (rms < 1.5))


@pytest.mark.slow
def test_the_errors_are_calibrated_on_thirty_random_maps_of_plain_rate_equations():
    pulls = []
    for seed in range(100, 130):
        random = np.random.default_rng(seed)
        U, split, asymmetry = random.uniform(7, 12), random.uniform(0.2, 0.8), 10 ** random.uniform(-0.7, 0.7)
        signal = noisy(pauli_map(DETUNINGS, BIAS, U, 0.3, asymmetry, split), seed, random.uniform(0.01, 0.05))
        found, truth = fit(signal, held={"huang_rhys": 0}), {"U": U, "lever_arm": 0.05, "bias_split": split}
        pulls.append([(found.parameters[name] - truth[name]) / found.errors[name] for name in truth])
    rms = np.sqrt(np.mean(np.square(pulls), axis=0))
    print(f"\nrms distances in errors: {dict(zip(truth, rms.round(2), strict=True))}")
    assert np.all((rms > 0.5) & (rms < 1.5))


@pytest.mark.slow
@pytest.mark.parametrize("g", [0, 0.8])
def test_it_finds_a_map_of_the_adaptive_solver_within_its_errors(g):
    shares = {"asymmetry": 0.7, "bias_split": 0.6}
    junction = amea.Junction(U=3.5 + 2 * g**2 / 1.1, g=g, omega_b=1.1, gamma=0.05, temperature=0.1, **shares)
    detunings, bias = np.linspace(0, 2.6, 6), np.linspace(-4, 4, 33)
    method = amea.Method.preset("adaptive", tolerance=0.1, spectra=False)
    half = amea.sweep(junction, method, over={"detuning": detunings, "bias": bias}).conductance
    whole = np.vstack([half[:0:-1, ::-1], half])  # by particle-hole symmetry
    gate = -np.r_[-detunings[:0:-1], detunings] / 5
    found = fit(noisy(whole, 1, 0.01), gate, 10 * bias, kelvin="1 meV")
    truth = {"U": 10 * junction.U, "lever_arm": 0.05, "bias_split": 0.6, "gamma": 0.5}
    truth |= {"g": 10 * g, "omega_b": 11} if g else {}
    pulls = {name: round((found.parameters[name] - x) / found.errors[name], 1) for name, x in truth.items()}
    print(f"\n{found}\ndistances in errors: {pulls}")
    assert max(map(abs, pulls.values())) < 2.5 and ("g" in found.parameters) == bool(g)


def test_a_junctions_value_is_held_even_if_it_is_the_default():
    signal = noisy(pauli_map(DETUNINGS, BIAS, 10, 0.3, 1, 0.5), 0)
    found = fit(signal, junction=amea.Junction(g=0, asymmetry=1))
    assert "asymmetry" not in found.names and "γ_L/γ_R = 1" in found.held and "bias_split" in found.names


@pytest.mark.parametrize("factor", [1e9, *(pytest.param(x, marks=pytest.mark.slow) for x in (3, 1e-9, -1))])
def test_one_cut_of_another_scale_is_left_out_and_a_width_below_the_thermal_one_is_a_limit(factor):
    signal = noisy(pauli_map(DETUNINGS, BIAS, 10, 0.3, 2, 0.4), 0)
    signal[7] *= factor
    signal[15, 20] = 1e12
    found = fit(signal)
    assert found.parameters["U"] == pytest.approx(10, abs=2 * found.errors["U"]) and not found.findings
    assert "1 of the cuts, at 0.94" in " ".join(found.notes) and "omega_b" not in found.parameters
    assert found.limits["gamma"][1] < 0.03 and found.estimates["gamma"].text.startswith("< ")


def test_one_crossing_gives_the_lever_arms_and_no_charging_energy():
    detunings, bias = 5 + DETUNINGS / 4, BIAS / 4
    found = fit(noisy(pauli_map(detunings, bias, 10, 0.1, 2, 0.4), 0), bias=bias, kelvin="0.1 meV")
    assert {"U", "charging_energy", "centre"} == set(found.undetermined) and np.isinf(found.errors["U"])
    truth = {"lever_arm": 0.0125, "bias_split": 0.4, "crossing": 1.02}
    assert {name: found.parameters[name] for name in truth} == pytest.approx(truth, rel=0.01)
    assert "exceeds 4." in found.findings["range gate"]
    cut = found.data.cut(found.handover.gate)
    assert cut.signal.max() > 0.5 * found.data.signal.max()  # the sliders get a cut with something in it


@pytest.mark.slow
def test_edges_of_unlike_heights_still_give_their_slopes():
    found = amea.fit(Path(__file__).with_name("inputs") / "map_one_crossing.txt", kelvin=0.1, warn=False)
    truth = {"lever_arm": 0.025, "bias_split": 0.38}
    assert {name: found.parameters[name] for name in truth} == pytest.approx(truth, rel=0.01)
    assert "U" in found.undetermined and "range edges" in found.findings


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "temperature"), list(enumerate([0.05, 0.1, 0.2, 0.4])))
def test_a_fine_map_without_a_phonon_gets_none(seed, temperature):
    gate, bias = np.linspace(0.8, 1.2, 500), np.linspace(-14, 14, 1000)
    signal = noisy(pauli_map(-50 * (gate - 1.02), bias, 10, temperature, 2, 0.4), seed, 0.01)
    found = fit(signal, gate, bias, kelvin=f"{temperature} meV")
    assert "omega_b" not in found.parameters
    assert found.parameters["U"] == pytest.approx(10, abs=3 * found.errors["U"])


@pytest.mark.slow
def test_half_a_diamond_is_not_green():
    signal = noisy(pauli_map(DETUNINGS, BIAS / 2, 10, 0.3, 1, 0.5), 0)
    assert (
        "range gate" in fit(signal, bias=BIAS / 2, gate_range=(1.05, None), held={"huang_rhys": 0}).findings
    )


@pytest.mark.slow
def test_a_real_dot_gives_its_published_charging_energy():
    found = amea.fit(real_file("measured/diamonds.txt"), bias_unit="mV", warn=False)
    assert found.parameters["U"] == pytest.approx(1.46, rel=0.15)
    assert "has peaks at the diamond's edges" in found.handover.remarks[1]
    assert "range levels" in found.findings and any("5 diamonds" in note for note in found.notes)
