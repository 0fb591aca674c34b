"""A Kondo peak in a field, and inelastic steps."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import fftconvolve
from scipy.special import expit

import amea
from amea import InputError, Junction, Method, nrg
from amea.io import measured, read_table
from amea.measurement.shapes import kondo_field, kondo_table
from amea.measurement.solved.solves import solve_here
from amea.measurement.solved.tip import tip_curve
from tests.measurement.spectra import KELVIN, frota, noisy

INPUTS = Path(__file__).with_name("inputs")
TESLA = 0.1157676  # in meV, at a g-factor of 2
LEVEL = Junction(U=5, g=0, gamma=0.35, detuning=0.5)  # neither as deep nor as symmetric as the table's
SETTINGS = nrg.Settings(z_values=8, discretization=4, multiplets=150, energy_window=14)
T_K = 2.0  # K


@cache
def scale():
    return nrg.solve(LEVEL, SETTINGS, warn=False).kondo_temperature


@cache
def in_field(zeeman, kelvin=0.6):
    """NRG's spectrum over ±(8 + 2.5B) T_K, for a Zeeman energy in units of T_K."""
    junction = LEVEL.replace(field=zeeman * scale(), temperature=kelvin / T_K * scale())
    bias = np.linspace(-1, 1, 301) * (8 + 2.5 * zeeman)
    return bias * T_K * KELVIN, tip_curve(nrg.solve(junction, SETTINGS, warn=False), bias * scale()).real


def spectrum(zeeman, seed=0):
    bias, signal = in_field(zeeman)
    return bias, noisy(signal, seed)


def test_a_series_in_field_gives_one_kondo_temperature_and_the_g_factor():
    fields = [zeeman * T_K * KELVIN / (TESLA * 2.3 / 2) for zeeman in (0, 5, 20)]
    series = [spectrum(zeeman, zeeman) for zeeman in (0, 5, 20)]
    fit = amea.fit(series, kelvin=0.6, field=fields, vary="g_factor")
    assert fit.kondo_temperature == pytest.approx(T_K, rel=0.1) and fit.g_factor == pytest.approx(
        2.3, rel=0.05
    )
    assert abs(fit.g_factor - 2.3) < 2 * fit.g_factor_error


def test_a_split_peak_with_no_stated_field_is_named_as_such():
    fit = amea.fit(spectrum(5), kelvin=0.6, warn=False)
    assert fit.model == "kondo" and "no field is stated" in fit.findings["split"]
    assert fit.parameters["splitting"] == pytest.approx(5 * T_K * KELVIN, rel=0.1)
    assert abs(fit.kondo_temperature - T_K) < 2 * fit.kondo_temperature_error


def test_the_field_comes_from_the_header_or_the_flag_and_is_saved(run):
    """The file holds two copies of a line of 6.9 K, each a Zeeman energy from zero. NRG's moves less."""
    path = INPUTS / "kondo_in_field.csv"
    fields = json.loads(run(f"fit {path} --json -o fit.h5").out)
    assert abs(fields["kondo_temperature"] - 6.9) < min(fields["kondo_temperature_error"], 2)
    assert fields["g_factor"] == 2 and "guess g_factor" in fields["findings"]
    saved = amea.io.load("fit.h5")
    again = amea.fit([part.recording for part in saved.parts], model="kondo", warn=False)
    assert again.kondo_temperature == pytest.approx(fields["kondo_temperature"]) and saved.g_factor == 2
    assert json.loads(run(f"fit {path} --field 0T --json").out)["kondo_temperature"] > 9
    assert "2 fields for 1 file" in run(f"fit {path} --field 1T,2T", status=2).err
    with pytest.raises(InputError, match="needs a field"):
        amea.fit(path, field=0, vary="g_factor")


@pytest.mark.parametrize(
    ("header", "tesla"),
    [
        ("Magnetic field = -3.5 T", -3.5),
        ("B (T): 2", 2),
        ("B_z = 500 mT", 0.5),
        ("Bx = 3 T\n# Bz = 4 T\n# By = 0 T", 5),
        ("Field = 0 T", 0),
        ("Field = 1 T\n# Magnetic field = 2 T", None),
        ("Field setpoint = 9 T", None),
        ("Electric field = 3 V", None),
        ("Magnetic field = 3", None),
        ("T = 4 K", None),
    ],
)
def test_a_header_states_the_field_only_if_it_is_clear(tmp_path, header, tesla):
    (tmp_path / "a.csv").write_text(
        f"# {header}\nBias (mV),dI/dV (nS)\n" + "".join(f"{x},1\n" for x in range(9))
    )
    assert measured.conditions(read_table(tmp_path / "a.csv")).tesla == tesla


def test_a_row_of_the_table_in_a_field_is_recomputed():
    stored, (row, column) = kondo_field.stored(), (11, 9)
    place = kondo_table.TEMPERATURES[row], kondo_field.FIELDS[column]
    found = kondo_field.compute_row(float(stored["kondo_temperature"]), *place, solve_here)
    assert found == pytest.approx(stored["rows"][row, column], abs=1e-3)


def stepped(bias, steps, kelvin, modulation=0.0):
    """The current of each inelastic channel as an integral over both Fermi functions, and then a lock-in."""
    fine = np.linspace(-3, 3, 6001) * np.abs(bias).max()
    filled, step = expit(-fine / (kelvin * KELVIN)), fine[1] - fine[0]
    rate = fftconvolve(filled[::-1], filled[::-1], "same") * step  # ∫f(ω − x)(1 − f(ω))dω
    signal = np.ones(len(fine))
    for energy, height in steps:
        current = np.interp(fine - energy, fine, rate) - np.interp(-fine - energy, fine, rate)
        signal += height * np.gradient(current, fine)
    phases = (np.arange(64) + 0.5) * np.pi / 64
    swept = np.interp(bias + np.sqrt(2) * modulation * np.cos(phases)[:, None], fine, signal)
    return 2 * np.mean(swept * np.sin(phases)[:, None] ** 2, axis=0)


@pytest.mark.parametrize("seed", range(9))
def test_made_up_steps_are_counted_and_come_back(seed):
    random, bias = np.random.default_rng(seed), np.linspace(-60, 60, 401)
    energies = np.sort(random.choice([8, 19, 31, 44], 1 + seed % 3, replace=False)) + random.uniform(-2, 2)
    heights, kelvin, modulation = random.uniform(0.05, 0.15, len(energies)), random.uniform(1, 6), seed % 2
    signal = stepped(bias - 0.4, zip(energies, heights, strict=True), kelvin, modulation) + 3e-4 * bias
    fit = amea.fit((bias, noisy(signal, seed)), kelvin=kelvin, instrument={"modulation": modulation})
    assert fit.model == "steps" and not hasattr(fit, f"step_{len(energies) + 1}")
    for number, (energy, height) in enumerate(zip(energies, heights, strict=True), 1):
        assert getattr(fit, f"step_{number}") == pytest.approx(energy, rel=0.02)
        assert getattr(fit, f"step_height_{number}") == pytest.approx(height, rel=0.1)
        assert getattr(fit, f"step_width_{number}") < 5.4 * kelvin * KELVIN / 2 + modulation  # truly 0


def test_an_intrinsic_width_is_told_from_the_thermal_one_and_one_side_will_do():
    bias, offsets = np.linspace(1, 40, 300), np.linspace(-3, 3, 41)
    weights = np.exp(-(offsets**2) / 2) / np.exp(-(offsets**2) / 2).sum()
    signal = stepped(bias, zip(20 + 3 / 2.355 * offsets, 0.1 * weights, strict=True), kelvin=4)
    fit = amea.fit((bias, noisy(signal, 0)), kelvin=4, model="steps")
    assert (fit.step_1, fit.step_width_1) == (pytest.approx(20, rel=0.02), pytest.approx(3, rel=0.1))


@pytest.mark.parametrize(
    ("signal", "is_inelastic"),
    [
        pytest.param(lambda bias: stepped(bias, [(20, 0.1)], kelvin=4), True, id="a step"),
        pytest.param(lambda bias: 1 + np.tanh((bias - 30) / 2), False, id="an onset from nothing"),
        pytest.param(lambda bias: stepped(bias, [(20, 0.5), (26, -0.4)], kelvin=4), False, id="a resonance"),
    ],
)
def test_on_one_side_a_level_is_not_taken_for_steps(signal, is_inelastic):
    bias = np.linspace(1, 40, 150)
    fit = amea.fit((bias, noisy(signal(bias), 0)), kelvin=4, warn=False)
    assert (fit.model == "steps") == is_inelastic


def test_the_command_chooses_steps_by_itself_and_saves_them(run):
    fields = json.loads(run(f"fit {INPUTS / 'inelastic_steps.csv'} --json -o steps.h5").out)
    assert fields["model"] == "steps" and not fields["findings"] and "step_2" not in fields
    assert fields["step_1"] == pytest.approx(6, rel=0.02) == amea.io.load("steps.h5").step_1


def test_a_kondo_peak_may_have_steps_beside_it():
    bias = np.linspace(-60, 60, 601)
    fit = amea.fit(
        (bias, noisy(frota(bias, 2.5) + stepped(bias, [(35, 0.1)], 1.2), 0, 0.005)), kelvin=1.2, warn=False
    )
    assert fit.model == "kondo" and fit.step_1 == pytest.approx(35, rel=0.02)
    assert fit.intrinsic_half_width == pytest.approx(2.5, rel=0.1)


@pytest.mark.slow
def test_the_phonon_of_the_papers_asymmetric_junction_comes_back():
    junction = Junction(gamma=0.64, asymmetry=19, bias_split=1, energy_unit=10)
    biases = np.linspace(-2.5, 2.5, 51)
    curve = amea.sweep(junction, Method.preset("adaptive", spectra=False), {"bias": biases}, warn=False)
    fit = amea.fit((10 * biases, curve.conductance), kelvin=0.5 / KELVIN, warn=False)
    assert fit.step_1 == pytest.approx(15, rel=0.1)
