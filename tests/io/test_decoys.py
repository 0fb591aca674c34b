"""Columns and header keys that only look like the ones that are sought, and files made to be slow."""

import io
import re
import zipfile

import numpy as np
import pytest

from amea import InputError
from amea.io import measured, read_table
from amea.io.summary import summary
from tests.io.test_formats import INPUTS, edited, workbook
from tests.io.test_guessing import BIAS, conductance, current, reading, table_of
from tests.io.test_measured import REAL

NOISE = np.random.default_rng(5).normal(size=len(BIAS))
DECOYS = [
    *("dI/dV background (nS)", "dI/dV (background)", "bg dI/dV (nS)", "dIdV_bkg", "G_ref (nS)", "dI/dV fit"),
    *(
        "sigma dI/dV (nS)",
        "σ(dI/dV) (nS)",
        "dI/dV error (nS)",
        "dIdV_err",
        "ΔG (nS)",
        "± (nS)",
        "dI/dV [err]",
    ),
    *("Baseline (nS)", "conductance noise (nS)", "LIX background (A)", "dI/dV s.e.m. (nS)", "dG (nS)"),
]


@pytest.mark.parametrize("decoy", DECOYS)
def test_a_background_or_an_error_never_beats_the_signal(decoy):
    columns = {"Bias (mV)": BIAS, decoy: 1 + 0.01 * conductance(BIAS), "dI/dV (nS)": conductance(BIAS)}
    label, choice, _ = reading(columns)
    assert (label, choice.guess) == ("dI/dV (nS)", "")


@pytest.mark.parametrize("real", ["dI/dV background subtracted (nS)", "LIX 1 omega (A)", "I (nA)", "Aux 2"])
@pytest.mark.parametrize(("decoy", "values"), [("dI/dV background (nS)", 1 + BIAS**2), ("dI/dV (nS)", 0)])
def test_any_real_signal_comes_before_a_background_or_zeros(real, decoy, values):
    signal = current(BIAS) if real == "I (nA)" else conductance(BIAS)
    assert reading({"Bias (mV)": BIAS, decoy: values, real: signal})[0] == real


def test_what_is_taken_for_want_of_better_is_called_a_guess():
    for columns, doubt in (
        ({"dI/dV background": 1 + BIAS**2}, "suggests a background"),
        ({"dI/dV": 0}, "does not change"),
        ({"dI/dV Untergrund": 1 + BIAS**2, "dI/dV Probe": conductance(BIAS)}, "may as well be 'dI/dV Probe'"),
        ({"dI/dV": NOISE, "I": current(BIAS)}, "does not follow"),
        ({"G1": 1 + BIAS**2, "G2": conductance(BIAS), "I": current(BIAS)}, "'G2' is taken"),
    ):
        assert doubt in reading({"Bias (mV)": BIAS} | columns)[1].guess


@pytest.mark.parametrize(
    ("name", "signal"), [("qtlab_zero_didv.dat", 2), ("unnamed_didv.txt", 3), ("background_first.csv", 4)]
)
def test_the_first_answer_is_the_measured_conductance(name, signal):
    facts = summary(read_table(INPUTS / name))
    assert facts["holds"][0].startswith("a measured dI/dV")
    assert (facts["measurement"]["bias_column"], facts["measurement"]["signal_column"]) == (1, signal)
    assert facts["columns"][0]["unit"] in ("", "mV")


def test_unnamed_columns_on_a_logarithmic_mesh_are_first_taken_for_nrg():
    omega = np.concatenate([-np.geomspace(10, 1e-4, 40), np.geomspace(1e-4, 10, 40)])
    table = read_table("".join(f"{x} {1 / (1 + x * x)}\n" for x in omega).encode())
    assert summary(table)["holds"][0].startswith("A(ω)")


@pytest.mark.parametrize(("name", "unit"), [("dac4 (Vbias)", None), ("dac4 (Vsd [mV])", "mV")])
def test_a_name_in_brackets_is_no_unit(name, unit):
    choice = measured.guess_columns(table_of({"G (nS)": conductance(BIAS), name: BIAS}))
    assert (choice, choice.guess) == (measured.Choice(1, 0, unit), "")


@pytest.mark.parametrize(
    "idle",
    [NOISE, np.convolve(NOISE, np.ones(4), "same"), NOISE + 300 * np.exp(-np.arange(201.0)), 0 * NOISE],
    ids=["white", "filtered", "transient", "zero"],
)
def test_a_current_of_noise_does_not_contradict_the_lock_in(idle):
    for signal in (conductance(BIAS), NOISE[::-1]):
        columns = {"Bias (mV)": BIAS, "Current (A)": idle, "LI Demod 1 X (A)": signal}
        assert reading(columns)[0] == "LI Demod 1 X (A)"


@pytest.mark.skipif(not REAL.exists(), reason="the measured samples are absent")
def test_nor_does_a_real_one():
    table = read_table(REAL.parent / "instruments" / "STS_nanonis_generic_5e_1.dat")
    assert table.columns[measured.guess_columns(table).signal_column].label == "LI Demod 1 X (A)"


@pytest.mark.parametrize(
    ("header", "kelvin", "named"),
    [
        ("Evaporator temperature: 650 K", None, "'Evaporator temperature' = 650 K may not"),
        ("Sample annealing temp = 800 K", None, "annealing"),
        ("Magnet temperature (K): 4.1", None, "Magnet"),
        ("Setpoint temp: 5 K", None, "Setpoint"),
        ("Attempt: 3 K", None, ""),
        ("T_K = 12 K", None, ""),
        ("Oven T: 650 K\n# Temperature: 4.2 K", 4.2, "'Temperature'"),
        ("Cryostat temperature: 4.2 K\n# SampleTemp: 7K", 7, "'SampleTemp'"),
        ("T_sample (mK) = 350", 0.35, "'T_sample (mK)'"),
        ("Mixing chamber temperature: 20,5 mK", 0.0205, "Mixing"),
        ("Temperature 1: 4.1 K\n# Temperature 2: 4.6 K", 4.35, "mean of"),
        ("Temperature [K]\t4.3\t", 4.3, "'Temperature [K]'"),
        ("Sample temperature (mK),350,,", 0.35, "'Sample temperature (mK)'"),
        ("Evaporator temperature;650 K", None, "may not"),
        ("Temperature: 4.2", None, "not stated in K"),
        ("Sample temp (°C): 25", None, "not stated in K"),
        ("Temperature 1: 4.1 K\n# Temperature 2: 77 K", None, "disagree"),
    ],
)
def test_only_the_samples_temperature_is_taken_and_its_key_is_named(header, kelvin, named):
    found = measured.conditions(table_of({"Bias (mV)": BIAS, "dI/dV": conductance(BIAS)}, f"# {header}\n"))
    assert found.kelvin == pytest.approx(kelvin)
    assert named in found.kelvin_note


@pytest.mark.parametrize(
    ("header", "rms"),
    [
        ("Vmod = 0.4E-3 V", 0.4),
        ("Modulation: 2 mVpp", 0.5**0.5),
        ("V_rms (uV): 50", 0.05),
        ("Mode: 2 V", None),
    ],
)
def test_the_modulation_is_given_as_rms(header, rms):
    found = measured.conditions(table_of({"Bias (mV)": BIAS, "dI/dV": conductance(BIAS)}, f"# {header}\n"))
    assert found.modulation == pytest.approx(rms)


EMPTY_LAST = (INPUTS / "empty_last_column.csv").read_bytes()
NAMES = ["Bias (mV)", "I (nA)", "dI/dV (nS)"]


@pytest.mark.parametrize(
    "data",
    [
        EMPTY_LAST,
        EMPTY_LAST.replace(b",", b"\t"),
        EMPTY_LAST.replace(b",\n", b"\n"),
        EMPTY_LAST.replace(b",\n", b",,\n").replace(b"(nS)", b"(nS),remark"),
        b"Run, 4\nBias;I;dI/dV\nmV;nA;nS\n1;2,5;\n2;3,5;\n",
        workbook(a=[NAMES, [1, 2], [2, 4]]),
        workbook(a=[NAMES, [1, 2, "=B2/A2"], [2, 4, "=B3/A3"]]),
    ],
    ids=range(7),
)
def test_an_empty_last_column_leaves_the_header(data):
    table = read_table(data)
    assert [column.label for column in table.columns] == NAMES[:2]
    assert "'dI/dV (nS)' has no numbers and is left out" in table.notes


def test_a_header_that_fits_nothing_and_formulas_without_values_are_mentioned():
    assert "not used as a header" in read_table(b"Bias I G\n1 2\n2 3.5\n").notes[0]
    assert "stored values" in read_table(workbook(a=[NAMES, [1, 2, "=B2"], [2, 4, "=B3"]])).notes[-1]
    with pytest.raises(InputError, match="stored values"):
        read_table(workbook(a=[NAMES[:2], [1, "=A2"], [2, "=A3"]]))


@pytest.mark.parametrize("stored", [b"<v></v>", b"<v/>"])
@pytest.mark.parametrize("empty_rows", [{0}, {3}, {4, 5, 6, 7, 8}])
def test_a_formula_that_gives_an_empty_text_has_its_value_stored(stored, empty_rows):
    rows = [[row, '=""' if row in empty_rows else row + 0.5] for row in range(9)]
    source = zipfile.ZipFile(io.BytesIO(workbook(a=[NAMES[:2], *rows])))
    with zipfile.ZipFile(output := io.BytesIO(), "w") as saved:  # as a spreadsheet saves it
        for name in source.namelist():
            part = re.sub(rb"><f>(.*?)</f><v ?(/>|></v>)", rb' t="str"><f>\1</f>' + stored, source.read(name))
            saved.writestr(name, part)
    table = read_table(output.getvalue())
    np.testing.assert_equal(table.values, [[x, np.nan if x in empty_rows else y] for x, y in rows])
    assert table.notes == ()


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("LockinAmpl=  0.500", "'LockinAmpl' = 0.5 is not stated as a voltage, nor as rms or peak to peak"),
        ("Vmod rms: 2", "'Vmod rms' = 2 is not stated as a voltage."),
        ("Vmod = 2 mV\nModulation = 3 mV", "'Vmod' = 2 mV or 'Modulation' = 3 mV"),
    ],
)
def test_a_modulation_that_is_passed_over_gets_a_note(header, cause):
    found = measured.conditions(read_table(f"{header}\nBias (mV),G (nS)\n1,2\n2,3\n".encode()))
    assert found.modulation is None and cause in found.notes[0]


def test_a_conversion_factor_that_is_not_applied_gets_a_note():
    def notes(factor):
        return edited(
            "09-wsxm.cur", b"Number of lines", b"Conversion Factor 00: %s\nNumber of lines" % factor
        ).notes

    assert notes(b"10 nA/V") == ("the header's 'Conversion Factor 00' of '10 nA/V' is not applied",)
    assert notes(b"1 nA/V") == ()


def test_a_workbook_whose_cells_share_one_long_string_is_refused():
    with pytest.raises(InputError, match="20,000,000 characters"):
        read_table(workbook(a=[["x" * 32_000] * 40] * 20))


def test_a_header_line_of_a_million_commas_is_read():
    table = read_table(b"Note (a, b)\tc\nKey" + b"," * 10**6 + b")\n[DATA]\nBias (V)\tI (A)\n1\t2\n2\t3\n")
    assert table.metadata == {"Note (a, b)": "c", "Key": ")"}


def test_a_name_of_many_brackets_is_cut_before_any_pattern_meets_it():
    facts = summary(read_table(b"x" + b"(" * 39_000 + b"\ty\n1\t2\n2\t3\n"))
    assert facts["columns"][0]["name"] == "x" + "(" * 199
