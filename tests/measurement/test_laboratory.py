"""From a file to the numbers without a start: the command, the library, saved fits and refusals."""

import json
from pathlib import Path

import numpy as np
import pytest

import amea
import amea.io
from amea.measurement.request import Request
from amea.measurement.result import Fit
from amea.measurement.solved.plan import Plan
from amea.spectroscopy import fitter_of
from tests.measurement.spectra import frota, ladder, noisy, pauli_map
from tests.measurement.test_command import assert_damage_is_refused
from tests.measurement.test_diamond import DETUNINGS, GATE

BIAS = np.linspace(-25, 25, 126)
PEAK = noisy(frota(BIAS, 3), 0) + 1


def peak_file(header="#Temperature:\t2 K\n#Modulation:\t20 mV rms\n"):
    """Behind a divider of 100."""
    rows = "".join(f"{bias / 10:.6f}\t{1e-12 * y:.5e}\n" for bias, y in zip(BIAS, PEAK, strict=True))
    return f"{header}#Bias (V)\tLIX (A)\n{rows}"


def map_file():
    bias = np.linspace(-14, 14, 41)
    signal = noisy(pauli_map(DETUNINGS, bias, 10, 0.4, 2, 0.4), 0)
    rows = (
        f"{gate:.3f},{x:.2f},{y:.5e}\n"
        for gate, row in zip(GATE, signal, strict=True)
        for x, y in zip(bias, row, strict=True)
    )
    return "Gate (V),Bias (mV),dI/dV (nS)\n" + "".join(rows)


@pytest.fixture
def run(run, tmp_path):
    (tmp_path / "peak.dat").write_text(peak_file())
    (tmp_path / "bare.dat").write_text(peak_file(""))
    (tmp_path / "map.csv").write_text(map_file())
    return run


@pytest.mark.parametrize(
    ("name", "options", "truth"),
    [
        ("vibronic_ladder.csv", {}, {"level": 800, "omega_b": 100, "huang_rhys": 1, "broadening": 25}),
        ("plain_kondo_peak.csv", {}, {"intrinsic_half_width": 4.07}),
        ("dip_off_centre.csv", {"bounds": {"offset": (0, 15)}}, {"intrinsic_half_width": 3.8, "offset": 7}),
    ],
)
def test_a_file_alone_gives_its_known_numbers_and_asks_for_the_temperature(name, options, truth):
    found = amea.fit(Path(__file__).with_name("inputs") / name, warn=False, **options)
    assert {key: found.parameters[key] for key in truth} == pytest.approx(truth, rel=0.03)
    assert "temperature" in found.findings and "misfit" not in found.findings


def test_the_command_and_the_library_give_the_same_numbers_and_notes(run):
    printed = run("fit peak.dat --bias-scale 0.01 --json")
    fields, found = json.loads(printed.out), amea.fit("peak.dat", bias_scale=0.01)
    for name in ("kondo_temperature", "wilson_temperature", "intrinsic_half_width"):
        assert (fields[name], fields[f"{name}_error"]) == (
            getattr(found, name),
            getattr(found, f"{name}_error"),
        )
    assert fields["notes"] == list(found.notes) and all(note in printed.err for note in found.notes)
    assert (fields["model"], fields["kelvin"], fields["reason"]) == ("kondo", 2, found.reason)
    assert fields["instrument"]["modulation"] == pytest.approx(0.2)
    assert 2.4 < found.intrinsic_half_width < 3  # the heat and the lock-in take a part of the 3 mV


@pytest.mark.parametrize("model", ["kondo", "tip"])
@pytest.mark.parametrize("junction", [{"temperature": "4 K"}, {}], ids=["the mean is given", "the file's"])
@pytest.mark.filterwarnings("ignore:assumed")
def test_a_temperature_difference_makes_the_tip_warmer(run, model, junction):
    junction = junction | {"U": "0.3 eV", "g": 0, "temperature_difference": "4 K"}
    request = Request.read(
        junction=junction, model=model, vary="gamma" if model == "tip" else None, bias_scale=0.01
    )
    fitter = fitter_of("peak.dat", request)
    assert (fitter.recordings[0].kelvin, fitter.recordings[0].tip_kelvin) == pytest.approx((2, 6))
    if plan := fitter.plan:
        assert (plan.junction.shown("temperature"), plan.tip_kelvin) == ("2 K", pytest.approx(6))
        warm = plan.junction.replace(temperature="4 K", temperature_difference="4 K")
        direct = Plan.create(warm, vary="gamma", model="tip", energy_unit=None)
        assert (direct.junction.shown("temperature"), direct.tip_kelvin) == ("2 K", pytest.approx(6))


def test_a_series_takes_a_list_of_temperatures_and_a_missing_one_is_warned_of(run):
    fields = json.loads(run("fit peak.dat bare.dat --kelvin 2,2500mK --bias-scale 0.01 --json").out)
    assert [file["kelvin"] for file in fields["files"]] == [2, 2.5] and not fields["warnings"]
    assert (
        "warning: The temperature of bare.dat is not known"
        in run("fit peak.dat bare.dat --bias-scale 0.01").err
    )


@pytest.mark.slow
def test_a_tip_fit_starts_from_the_kondo_fit_and_names_what_it_assumed(run):
    quick = amea.fit("peak.dat", bias_scale=0.01)
    fields = json.loads(run("fit peak.dat --bias-scale 0.01 --model tip --workers 1 --json").out)
    assert fields["parameters"]["gamma"] == pytest.approx(
        quick.junction.gamma * quick.junction.energy_unit, rel=0.03
    )
    assert (
        "default U" in fields["findings"]
        and "misfit" not in fields["findings"]
        and "(default)" in fields["held"]
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("peak.dat bare.dat --kelvin 1,2,3", "3 temperatures for 2 files"),
        ("peak.dat --kelvin warm", "kelvin must be"),
        ("peak.dat --tip-kelvin 1", "colder than the sample"),
        ("peak.dat --tip-kelvin 3 --temperature-difference 1K", "not both"),
        ("peak.dat --kelvin 1 --temperature-difference 3K", "below 0 K"),
        ("bare.dat --tip-kelvin 1", "needs the sample's too"),
        ("peak.dat --tip-kelvin 3 --U 1eV --vary U", "belongs to the kondo, vibronic and tip"),
        ("peak.dat --bias-scale 0", "cannot be 0"),
        ("peak.dat --model diamond", "needs a map"),
        ("peak.dat map.csv", "needs a map"),
        ("map.csv --gate-range 5:6", "no gate lies in the range"),
        ("map.csv --gate-range 1:1.05", "too few points"),
        ("peak.dat --gate-range 0:1", "belongs to the diamond model"),
        ("peak.dat --model kondo --U 6", "U is a bare 6"),
        ("peak.dat --model vibronic --field 5T", "no magnetic field"),
        ("peak.dat --model kondo --hold level=3", "cannot hold 'level'"),
        ("peak.dat --model kondo --vary gamma", "cannot vary 'gamma'"),
        ("peak.dat --hold colour=3", "no parameter 'colour'"),
        ("peak.dat --hold omega_b", "must read NAME="),
        ("peak.dat --bounds offset=5:1", "from a lower to a higher"),
        ("peak.dat --bounds offset=a:b", "must be two numbers"),
        ("peak.dat --background-order 9", "background_order must be"),
        ("peak.dat bare.dat --model tip --U 1eV --vary gamma", "fits one spectrum"),
    ],
)
def test_bad_input_gets_one_line_that_names_the_cause(run, words, cause):
    printed = run(f"fit {words}", status=2)
    assert cause in printed.err and printed.err.count("\n") == 1 and not printed.out


@pytest.mark.parametrize(
    "words",
    ["peak.dat bare.dat --bias-scale 0.01 --bounds offset=-1: --kelvin 2 --tip-kelvin 3", "map.csv --g 0"],
)
def test_a_fit_opens_again_whole_and_is_written_as_a_table_and_a_figure(run, tmp_path, words):
    printed = run(f"fit {words} -o fit.h5")
    saved = amea.io.load("fit.h5")
    assert "\n".join(saved.summary_lines()) == printed.out.rstrip("\n")
    assert all(text in printed.err for text in (*saved.notes, *saved.warnings))
    amea.io.save(saved, "fit.csv")
    amea.io.save(saved, "fit.svg")
    table = amea.io.read_table("fit.csv")
    assert (
        table.values[:, 2] == pytest.approx(saved.curve, abs=0)
        and (tmp_path / "fit.svg").stat().st_size > 1000
    )


def test_a_damaged_fit_is_refused():
    bias = np.linspace(700, 1000, 61)
    record = amea.fit((bias, noisy(ladder(bias, 800, 100, 0, 5, 20), 0)), warn=False).to_record()
    assert Fit.from_record(record).undetermined == ("omega_b", "huang_rhys")
    assert_damage_is_refused(record)
