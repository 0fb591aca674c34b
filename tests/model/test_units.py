"""Values with laboratory units, in the library and in the flags."""

import json

import numpy as np
import pytest

import amea
import amea.io
from amea import InputError, Junction, Method
from amea.cli import main
from amea.model import units

PREVIEW = Method.preset("preview")
MOLECULE = {"U": "300 meV", "g": 0, "gamma": "25 meV", "temperature": "29 K", "half_bandwidth": "0.5 eV"}
FLAGS = "--U 300meV --g 0 --gamma 25meV --temperature 29K --quality preview --no-cache"


def numbers(junction):
    return {name: value for name, value in vars(junction).items() if not isinstance(value, str | bool)}


@pytest.mark.parametrize(
    ("text", "meV"),
    [
        ("300meV", 300), ("2 eV", 2000), ("2e-3eV", 2), ("−10 mV", -10), ("50 uV", 0.05), ("50 μeV", 0.05),
        ("4.2 K", 0.361928), ("85mK", 0.00732473), ("5 T", 0.578838), ("1600 cm-1", 198.375),
        ("1 THz", 4.13567),
    ],
)  # fmt: skip
def test_each_unit_has_its_textbook_size(text, meV):
    assert units.millielectronvolts(text) == pytest.approx(meV, rel=1e-5)


def test_with_the_bandwidth_given_only_ratios_count():
    plain = Junction(U=6, g=0, gamma=0.5, temperature=0.05, bias=0.2)
    for size in 10 ** np.random.default_rng(0).uniform(-3, 3, 20):
        names = ("U", "gamma", "temperature", "bias", "half_bandwidth")
        scaled = Junction(g=0, **{name: f"{getattr(plain, name) * size} meV" for name in names})
        assert numbers(scaled) == pytest.approx(numbers(plain.replace(energy_unit=size)), rel=1e-10)


def test_a_new_bandwidth_gives_the_junction_that_had_it_from_the_start():
    later = Junction(**MOLECULE).replace(half_bandwidth="2 eV", omega_b="75 meV")
    direct = Junction(**MOLECULE | {"half_bandwidth": "2 eV", "omega_b": "75 meV"})
    assert numbers(later) == pytest.approx(numbers(direct), rel=1e-10)


def test_what_was_assumed_is_stated():
    with pytest.warns(amea.AccuracyWarning, match="g = 55 meV, ω_b = 75 meV, the half bandwidth D = 500 meV"):
        Junction(U="300 meV", gamma="20 meV", temperature="4.2 K")


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"gamma": 25}, "gamma is a bare 25 among values with units"),
        ({"gamma": "25 MeV"}, "the known units are eV, meV"),
        ({"gamma": "1 µeV"}, "gamma must be from 0.05 meV to 5000 meV"),
        ({"temperature": "-4 K"}, "temperature must be from 0 K"),
        ({"asymmetry": "2 meV"}, "asymmetry must be a number"),
        ({"U": "1e999 eV"}, "U must be from"),
        ({"half_bandwidth": "0 eV"}, "half_bandwidth must be from"),
    ],
)
def test_an_unclear_value_is_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        Junction(**MOLECULE | values)


def test_a_stated_unit_makes_bare_numbers_clear():
    mixed = Junction(U=6, gamma="25 meV", energy_unit="0.05 eV")
    assert (mixed.U, mixed.gamma, mixed.shown("U")) == (6, 0.5, "300 meV")
    with pytest.raises(InputError, match="temperature is a bare 4"):
        amea.nrg.conductance(Junction(**MOLECULE), [4])


def test_a_result_shows_and_keeps_its_unit(tmp_path):
    result = amea.solve(Junction(**MOLECULE, bias="1 mV"), PREVIEW, warn=False)
    assert "U = 300 meV" in repr(result) and "T = 29 K" in repr(result) and "current (nA)" in repr(result)
    amea.io.save(result, tmp_path / "result.h5")
    assert amea.io.load(tmp_path / "result.h5").junction == result.junction


def test_a_sweep_in_the_library_takes_units_too():
    sweep = amea.sweep(Junction(**MOLECULE), PREVIEW, {"bias": [0, "20 mV"]}, warn=False)
    assert sweep.axes["bias"].tolist() == [0, 0.4] and "bias in mV (0, 20)" in repr(sweep)
    with pytest.raises(InputError, match="bias is a bare 20"):
        amea.sweep(Junction(**MOLECULE), PREVIEW, {"bias": [0, 20]})


def test_the_flags_take_units_and_the_current_obeys_ohms_law(capsys):
    assert main(f"solve {FLAGS} --U 0 --bias 0.1mV --json".split()) == 0
    printed = capsys.readouterr()
    fields = json.loads(printed.out)
    assert fields["current_nA"] == pytest.approx(7.748 * fields["conductance"], rel=1e-3)
    assert "assumed the half bandwidth D = 500 meV" in printed.err


def test_a_sweep_takes_a_range_with_units_and_no_bare_one(capsys):
    assert main(f"sweep {FLAGS} --over bias=0:20mV:2 --workers 1 --json".split()) == 0
    fields = json.loads(capsys.readouterr().out)
    assert fields["bias_mV"] == [0, 20] and fields["bias"] == [0, 0.4]
    assert main(f"sweep {FLAGS} --over bias=0:20:2".split()) == 2
    assert "bias is a bare 20" in capsys.readouterr().err
