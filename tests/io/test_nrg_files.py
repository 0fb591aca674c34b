"""Users' NRG results: the guess, and the conversion of units and conventions."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from amea import InputError, Junction
from amea.io import read_table
from amea.io.nrg_files import Guess, convert, guess_curves, model_parameters, other_content
from amea.io.nrg_runs import read_run
from tests.cases import CASES, REFERENCE, nrg_row, nrg_spectrum
from tests.io.samples import ljubljana_files

JUNCTION = CASES["equilibrium"]
SPECTRUM = nrg_spectrum("equilibrium", 0.05)
SAMPLES = Path(__file__).parents[3] / "shared" / "reference" / "ljubljana-files"
needs_samples = pytest.mark.skipif(not SAMPLES.exists(), reason="NRG Ljubljana's sample files are absent")
COLUMNS = {"spectral_function": "A", "im_self_energy": "ImSigma", "re_self_energy": "ReSigma"}


def table_of(x, y, name="data.txt"):
    return read_table("\n".join(f"{a:.17g} {b:.17g}" for a, b in zip(x, y, strict=True)).encode(), name)


def sample_curves(name):
    table = read_table(SAMPLES / name)
    return [convert(table, guess, JUNCTION, energy_unit=1, coupling="n-1") for guess in guess_curves(table)]


@needs_samples
@pytest.mark.parametrize(
    ("name", "quantity", "tolerance"),
    [
        ("c-self.dat", "spectral_function", 0.05),
        ("c-imG.dat", "spectral_function", 0.12),
        ("1/spec_FDM_dens_A_d-A_d.dat", "spectral_function", 0.2),
        ("imsigma.dat", "im_self_energy", 0.08),
        ("resigma.dat", "re_self_energy", 0.08),
    ],
)
def test_ljubljana_spectra_lie_on_the_reference(name, quantity, tolerance):
    """The two raw spectra lack the self-energy trick, and one of them z-averaging too."""
    (curve,) = sample_curves(name)
    expected = SPECTRUM[COLUMNS[quantity]]
    assert curve.quantity == quantity
    assert (
        np.abs(np.interp(SPECTRUM["omega"], curve.x, curve.y) - expected).max()
        < tolerance * abs(expected).max()
    )


@needs_samples
def test_ljubljana_conductance_and_expectation_values_lie_on_the_reference():
    row = nrg_row("equilibrium", 0.05)
    (curve,) = sample_curves("1/gt_GT_dens_A_d-A_d.dat")
    assert np.interp(0.05, curve.x, curve.y) == pytest.approx(row["G"], rel=0.02)
    found = {curve.quantity: curve.y[0] for curve in sample_curves("1/customfdm")}
    expected = {"occupation": row["n"], "double_occupancy": row["double_occ"], "phonon_number": row["nph"]}
    assert found == pytest.approx(expected, rel=0.02)


def test_a_param_file_gives_the_junction():
    table = read_table(
        b"[extra]\nU1=0.6\neps1=-0.25 # gate\nomega=0.13\ng1=0.13\n\n[param]\nT=5d-3\n", "param"
    )
    expected = {"U": 6, "g": 1.3, "omega_b": 1.3, "temperature": 0.05, "detuning": 0.5}
    assert model_parameters(table, energy_unit=10, coupling="n-1") == pytest.approx(expected)
    level = JUNCTION.replace(**model_parameters(table, energy_unit=10, coupling="n")).level
    assert level == pytest.approx(-2.5)


@pytest.mark.parametrize("quantity", COLUMNS)
def test_a_bare_file_is_guessed_from_its_shape(quantity):
    (guess,) = guess_curves(table_of(SPECTRUM["omega"], SPECTRUM[COLUMNS[quantity]]))
    assert (guess.quantity, "shape" in guess.reason) == (quantity, True)


def test_named_columns_are_guessed_in_any_order():
    table = read_table("Im Σ(ω);ω;A(ω)\n-1,5;-2;0,1\n-0,5;3;0,2\n".encode())
    found = [(guess.quantity, guess.x_column, guess.y_column) for guess in guess_curves(table)]
    assert found == [("im_self_energy", 1, 0), ("spectral_function", 1, 2)]
    guesses = guess_curves(read_table(REFERENCE / "nrg" / "weak" / "conductance.csv"))
    assert [guess.quantity for guess in guesses][:2] == ["conductance", "occupation"]


def test_a_file_in_units_of_the_half_bandwidth_keeps_its_sum_rule_and_green_function():
    omega, spectral = SPECTRUM["omega"], SPECTRUM["A"]
    for quantity, y in (("spectral_function", 10 * spectral), ("im_green", -10 * np.pi * spectral)):
        curve = convert(
            table_of(omega / 10, y), Guess(quantity, 0, 1), JUNCTION, energy_unit=10, coupling="n"
        )
        assert np.trapezoid(curve.y, curve.x) == pytest.approx(1, abs=0.01)
        assert curve.y == pytest.approx(spectral)


def test_coupling_to_n_minus_one_shifts_the_static_self_energy():
    """At particle-hole symmetry their Re Σ(0) is U/2, and ours cancels our level."""
    table = table_of([-0.1, 0, 0.1], [0.32, 0.3, 0.28], "resigma.dat")
    curve = convert(table, guess_curves(table)[0], JUNCTION, energy_unit=10, coupling="n-1")
    assert curve.y[1] == pytest.approx(-JUNCTION.level)


def test_the_unitary_limit_of_a_gt_file_is_one():
    table = table_of([1e-6, 1e-5], [10 / np.pi] * 2, "gt_GT_dens_A_d-A_d.dat")
    curve = convert(table, guess_curves(table)[0], JUNCTION, energy_unit=10, coupling="n-1")
    assert (curve.quantity, curve.x[0], curve.y[0]) == ("conductance", pytest.approx(1e-5), pytest.approx(1))


@pytest.mark.parametrize(
    ("unit", "coupling", "message"),
    [(None, "n", "energy unit"), (1, None, "coupling convention"), (np.nan, "n", "nan"), (0, "n", "got 0")],
)
def test_unit_and_convention_are_never_assumed(unit, coupling, message):
    table = table_of([-1, 1], [0.1, 0.1])
    with pytest.raises(InputError, match=message):
        convert(table, Guess("spectral_function", 0, 1), JUNCTION, energy_unit=unit, coupling=coupling)


def converted(texts, junction, unit):
    tables = [read_table(text.encode(), name) for name, text in texts.items()]
    conventions = {"energy_unit": unit, "coupling": "n-1"}
    return [(t.name, convert(t, guess, junction, **conventions)) for t in tables for guess in guess_curves(t)]


def run_of(texts, junction=JUNCTION, unit=1):
    param = read_table(texts["param"].encode(), "param")
    return read_run(param, converted(texts, junction, unit), energy_unit=unit, coupling="n-1")


def test_each_of_ljubljanas_files_converts_to_the_reference():
    curves = {curve.quantity: curve for _, curve in converted(ljubljana_files(unit=10), JUNCTION, 10)}
    for quantity, column in COLUMNS.items():
        assert curves[quantity].y == pytest.approx(SPECTRUM[column], abs=1e-7)
    row = nrg_row("equilibrium", 0.05)
    scalars = {
        "conductance": "G",
        "occupation": "n",
        "double_occupancy": "double_occ",
        "phonon_number": "nph",
    }
    for quantity, column in scalars.items():
        assert np.interp(0.05, curves[quantity].x, curves[quantity].y) == pytest.approx(row[column], rel=1e-4)


@pytest.mark.parametrize(
    ("case", "unit"), [("equilibrium", 1), ("weak", 10), ("asymmetric", 1), ("anderson", 10)]
)
def test_gamma_and_the_band_follow_from_the_spectra(case, unit):
    run = run_of(ljubljana_files(case, unit), CASES[case], unit)
    found = Junction(gamma=7, band="lorentzian", half_bandwidth=3).replace(**run.values)
    assert asdict(found) | {"band": found.band == "flat"} == pytest.approx(
        asdict(CASES[case]) | {"band": True}, abs=1e-9
    )
    assert run.missing == ("asymmetry",)


@needs_samples
def test_gamma_and_the_band_follow_from_ljubljanas_own_spectra():
    names = ("c-imG.dat", "c-self.dat", "imsigma.dat", "resigma.dat", "1/param")
    assert (
        Junction(**run_of({Path(name).name: (SAMPLES / name).read_text() for name in names}).values)
        == JUNCTION
    )


def test_gamma_is_named_as_missing_without_sigma_or_with_that_of_another_run():
    files = ljubljana_files()
    other = {name: ljubljana_files("anderson")[name] for name in ("imsigma.dat", "resigma.dat")}
    for texts in ({name: files[name] for name in ("param", "c-self.dat")}, files | other):
        assert run_of(texts).missing == ("gamma", "band", "half_bandwidth", "asymmetry")


def test_an_anderson_model_on_a_flat_band_states_gamma():
    run = run_of({"param": "[param]\nmodel=SIAM\nU=0.5\nGamma=0.06\ndelta=0.1\n[extra]\nB=1e-3\n"}, unit=10)
    expected = {"U": 5, "g": 0, "gamma": 0.6, "detuning": 1, "band": "flat", "half_bandwidth": 10}
    assert (run.values, run.missing) == (pytest.approx(expected), ("temperature", "asymmetry"))
    assert "magnetic field" in run.notes[0]
    assert "'KONDO', may not be" in run_of({"param": "[param]\nmodel=KONDO\nT=0.1\n"}).notes[0]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("spec_FDM_dens_self_d-self_d.dat", "self-energy"),
        ("c-imF.dat", "self-energy"),
        ("spec_FDMmats_dens_A_d-A_d.dat", "Matsubara"),
        ("spec_CFSls_dens_A_d-A_d.dat", "lesser"),
        ("spec_FT_dens_A_f-A_d.dat", "correlator of A_f and A_d"),
        ("corr_FDM_dens_n_d-n_d.dat", "charge or spin"),
        ("chit_CHIT_dens_SZd-SZd.dat", "susceptibility"),
        ("tdfdm", "thermodynamics"),
        ("Delta.dat", "hybridization"),
        ("spec_DMNRG_dens_A_d-A_d-u.dat", None),
        ("spec_FDM_dens_A_d-A_d (1).dat", None),
    ],
)
def test_ljubljanas_other_files_are_named_and_not_drawn(name, content):
    table = table_of([-1, 1], [0.1, 0.2], name)
    assert [guess.quantity for guess in guess_curves(table)] == ([] if content else ["spectral_function"])
    assert content in other_content(table) if content else other_content(table) is None
