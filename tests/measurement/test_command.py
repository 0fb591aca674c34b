"""`amea fit` on the workers, and a fit's files."""

import json

import numpy as np
import pytest

import amea
import amea.io
from amea.data import codec
from amea.measurement.result import Fit
from tests.measurement import toy
from tests.measurement.test_models import BIAS, FREE, OMEGA, smeared_green

FLAGS = (
    "--model tip --U 0 --g 0 --gamma 0.36 --detuning 0.7 --band lorentzian --half-bandwidth 10 --workers 1"
)


def free_level_file():
    """A tip's view of `FREE` in units of 10 meV, with its temperature in the header and its bias in volts."""
    signal = np.random.default_rng(0).normal(np.trapezoid(smeared_green(FREE, BIAS / 10), OMEGA).real, 0.005)
    rows = "".join(f"{bias / 1e3:.6f}\t{2e-12 * y:.5e}\n" for bias, y in zip(BIAS, signal, strict=True))
    return f"#Temperature:\t11.6045 K\n#Bias (V)\tLIX (A)\n{rows}"


@pytest.fixture
def run(run, tmp_path):
    (tmp_path / "level.dat").write_text(free_level_file())
    (tmp_path / "bare.dat").write_text("".join(f"{x} {1 / (1 + x * x)}\n" for x in BIAS))
    return run


def test_it_reports_in_millielectronvolts_saves_and_agrees_with_the_library(run):
    printed = run(f"fit level.dat --energy-unit 10 --vary gamma --offset 0 {FLAGS} --json -o fit.h5")
    fields = json.loads(printed.out)
    assert abs(fields["parameters"]["gamma"] - 3) < 3 * fields["errors"]["gamma"] < 0.15
    assert fields["parameters"].keys() == {"gamma", "scale", "background", "slope", "fano_phase"}
    assert fields["junction"]["temperature"] == pytest.approx(0.1, rel=1e-5)
    assert "11.6045 K comes from the file" in printed.err and not fields["warnings"]
    saved = amea.io.load("fit.h5")
    assert (saved.parameters, saved.errors) == (fields["parameters"], fields["errors"])
    again = amea.fit(
        "level.dat", FREE.replace(gamma=0.36), vary=["gamma"], energy_unit=10, model="tip", kelvin=11.6045,
        instrument={"offset": 0}, parallel=1,
    )  # fmt: skip
    assert again.parameters == pytest.approx(fields["parameters"], rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("level.dat --vary U", "the energy unit is missing"),
        ("level.dat --energy-unit 10 --model tip", "--vary must name"),
        ("bare.dat --energy-unit 10 --vary U", "give --bias-unit"),
        ("bare.dat --energy-unit 10 --vary U --bias-unit V", "check the energy unit"),
        ("level.dat --energy-unit 10 --vary U --bias-range -90:-80", "outside the data"),
        ("level.dat --energy-unit 10 --vary U --bias-range 0:1", "too few points"),
        ("level.dat --energy-unit 10 --vary U --bias-range 5", "LOW:HIGH"),
        ("level.dat --energy-unit 10 --vary U --bounds U=7:", "outside its bounds"),
        ("level.dat --energy-unit 10 --vary U --kelvin 2 --temperature 1", "not both"),
        ("level.dat --energy-unit 10 --vary U --signal-column 7", "column"),
        ("level.dat --energy-unit 10 --vary U -o fit.txt", "cannot write"),
    ],
)
def test_bad_input_gets_one_line_that_names_the_cause(run, words, cause):
    printed = run(f"fit {words}", status=2)
    assert cause in printed.err and printed.err.count("\n") == 1 and not printed.out


@pytest.mark.usefixtures("toy")
def test_a_fit_opens_again_whole_and_a_damaged_one_is_refused():
    fit = toy.fit(
        toy.data(), toy.TRUTH.replace(gamma=0.4), bounds={"gamma": (None, 0.45)}, bias_range=(-40, None)
    )
    record = codec.decode(codec.encode(fit.to_record()))
    again = Fit.from_record(record)
    assert fit.warnings and (repr(again), again.plan, again.findings) == (repr(fit), fit.plan, fit.findings)
    assert_damage_is_refused(record)


def assert_damage_is_refused(record):
    """Earlier releases did not write the entries that may be missing."""
    later = {"curve_error", "solver_residual", "finished", "solves", "handover", "on_bounds"}
    later |= {"upper_limits", "lower_limits"}
    for name in record.keys() - {"errors", "description", "reason", "upper_limits", "lower_limits"}:
        with pytest.raises(amea.InputError):
            Fit.from_record(record | {name: np.zeros((2, 2))})
    for name in record.keys() - {"errors"} - later:
        with pytest.raises(amea.InputError, match="lacks the entry"):
            Fit.from_record({key: value for key, value in record.items() if key != name})
