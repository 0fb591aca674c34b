"""Measured spectra, and `amea inspect`."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from amea import InputError
from amea.cli import main
from amea.io import read_table
from amea.io.measured import Choice, conductance_curve, guess_columns

REAL = Path(__file__).parents[3] / "shared" / "reference" / "measured" / "nanonis_i_v.dat"
NANONIS = (
    "Experiment\tbias spectroscopy\t\r\nOrder\t\t\r\nOrder\t6\t\r\nRange\t1\t2\r\n\r\n[DATA]\r\n"
    "Current (A)\tBias (V)\tLI Demod 1 X [bwd] (A)\tLI Demod 1 X (A)\tLI Demod 1 X [filt] (A)\r\n"
    "4E-12\t2E-3\t7E-15\t3E-15\tNaN\r\n1E-12\t1E-3\t8E-15\tNaN\tNaN\r\n0E+0\t0E+0\t9E-15\t1E-15\tNaN\r\n"
)


@pytest.mark.parametrize("content", [NANONIS, NANONIS.replace("\t", ";"), NANONIS.replace("\t", ",")])
def test_nanonis_bias_need_not_come_first_and_the_forward_lock_in_is_chosen(content):
    table = read_table(content.encode())
    assert (table.kind, table.metadata["Experiment"]) == ("Nanonis spectrum", "bias spectroscopy")
    assert guess_columns(table) == Choice(1, 3, "V")
    assert np.array_equal(conductance_curve(table, guess_columns(table)), [[0, 2], [1e-15, 3e-15]])


def test_without_a_lock_in_the_current_is_differentiated():
    rows = "".join(f"{v}\t{2e-9 * (v / 1000) ** 2}\n" for v in range(-5, 6))
    table = read_table(f"[DATA]\nBias calc (mV)\tCurrent (A)\n{rows}".encode())
    bias, slope = conductance_curve(table, guess_columns(table))
    assert slope[1:-1] == pytest.approx(4e-9 * bias[1:-1] / 1000, abs=1e-20)


def test_a_bias_without_a_unit_needs_one():
    table = read_table(b"0.001 5\n0.002 6\n")
    with pytest.raises(InputError, match="unit of its bias"):
        conductance_curve(table, guess_columns(table))
    assert conductance_curve(table, replace(guess_columns(table), bias_unit="V"))[0].tolist() == [1, 2]


@pytest.mark.skipif(not REAL.exists(), reason="the measured sample is absent")
def test_a_real_spectrum_reads_as_numpy_reads_it():
    table = read_table(REAL)
    assert np.array_equal(table.values, np.loadtxt(REAL, skiprows=121))
    choice = guess_columns(table)
    assert table.columns[choice.signal_column].label == "LIX 1 omega (A)"
    assert conductance_curve(table, choice)[0][[0, -1]].tolist() == [-8, 8]


@pytest.mark.skipif(not REAL.exists(), reason="the measured samples are absent")
def test_a_real_kondo_peak_is_read_and_real_createc_files_are_height_sweeps():
    table = read_table(REAL.with_name("kondo_peak.dat"))
    assert (guess_columns(table), guess_columns(table).guess) == (Choice(0, 2, "mV"), "")
    for name, width in (("createc_old.VERT", 8), ("createc_new.VERT", 9)):
        table = read_table(REAL.with_name(name))
        assert (table.values.shape, table.columns[-5].name) == ((1024, width), "Current")
        with pytest.raises(InputError, match="the tip's height is swept"):
            guess_columns(table)


def test_inspect_prints_kind_columns_units_and_rows(tmp_path, capsys):
    (tmp_path / "tip.dat").write_text(NANONIS, "utf-16")
    assert main(["inspect", str(tmp_path / "tip.dat")]) == 0
    text = capsys.readouterr().out
    assert "kind: Nanonis spectrum\nrows: 3\n" in text
    assert "LI Demod 1 X (A) against Bias (V)" in text
    assert main(["inspect", "--json", str(tmp_path / "tip.dat")]) == 0
    bias = json.loads(capsys.readouterr().out)["columns"][1]
    assert (bias["name"], bias["unit"], bias["maximum"]) == ("Bias", "V", 0.002)


def test_inspect_exits_2_with_one_line(tmp_path, capsys):
    (tmp_path / "bad.csv").write_text("0.1,1\n0.2,two\n0.3,3\n")
    assert main(["inspect", str(tmp_path / "bad.csv")]) == 2
    assert capsys.readouterr().err == "amea: error: bad.csv: line 2: 'two' in column 2 is not a number\n"
