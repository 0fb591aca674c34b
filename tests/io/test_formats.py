"""Each instrument's file gives the right curve, or is named for what it holds."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from amea import InputError
from amea.cli import main
from amea.io import measured, nrg_files, read_table

INPUTS = Path(__file__).parent / "inputs"
PEAK, SLOPE = np.array([2.06, 5, 2.54]), np.array([2.176, 4.574, 2.596])  # at −12, 0 and 12 mV
CURRENT, GUESS = "a current", "a guess"
READINGS = {
    "01-second-harmonic-first.dat": (1, 5, PEAK * 1e-12),
    "02-current-under-another-name.dat": (1, 2, SLOPE * 1e-9, CURRENT, GUESS),
    "02b-current-on-adc.csv": (1, 2, SLOPE * 10, CURRENT),
    "03-external-lock-in.dat": (1, 3, PEAK / 10),
    "03b-lock-in-y-only.dat": (1, 3, PEAK * 1e-12, GUESS),
    "04-row-counter.vpdata": (2, 3, SLOPE * 10, CURRENT),
    "05-there-and-back.csv": (1, 2, SLOPE * 1e3, CURRENT),
    "07-qtlab-names.dat": (1, 3, PEAK),
    "08-createc.VERT": (2, 6, PEAK * 100),
    "09-wsxm.cur": (1, 2, SLOPE, CURRENT),
    "ok-decimal-commas-long-comment.dat": (1, 3, PEAK * 1e-12),
    "ok-multi-sweep.dat": (1, 3, PEAK * 1e-12),
    "ok-origin-comments.txt": (1, 2, PEAK),
    "ok-origin-missing.txt": (1, 2, PEAK),
    "ok-origin.txt": (1, 2, PEAK),
}


def inspected(path, capsys):
    assert main(["inspect", "--json", str(path)]) == 0
    return json.loads(capsys.readouterr().out)


def assert_curve(table, choice, expected):
    bias, signal = measured.conductance_curve(table, choice)
    assert bias == pytest.approx(np.linspace(-12, 12, 9), abs=0.04)
    np.testing.assert_allclose(signal[::4], expected, rtol=2e-3)


def edited(name, old, new):
    data = (INPUTS / name).read_bytes()
    assert old in data
    return read_table(data.replace(old, new), name)


@pytest.mark.parametrize("name", READINGS)
def test_the_right_curve_is_chosen(name, capsys):
    bias, signal, expected, *marks = READINGS[name]
    table = read_table(INPUTS / name)
    choice = measured.guess_columns(table)
    assert_curve(table, choice, expected)
    assert (choice.bias_column + 1, choice.signal_column + 1) == (bias, signal)
    assert (choice.differentiate, bool(choice.guess)) == (CURRENT in marks, GUESS in marks)
    facts = inspected(INPUTS / name, capsys)
    assert (facts["measurement"]["bias_column"], facts["measurement"]["signal_column"]) == (bias, signal)
    assert (CURRENT in facts["holds"][0], GUESS in facts["holds"][0]) == (CURRENT in marks, GUESS in marks)
    assert ("guess" in " ".join(measured.spectrum(table, choice).notes)) == (GUESS in marks)


@pytest.mark.parametrize("name", ["05-there-and-back.csv", "09-wsxm.cur"])
def test_each_direction_is_offered_and_differentiated_alone(name):
    table = read_table(INPUTS / name)
    choice = measured.guess_columns(table)
    assert {"", "1", "2"} <= measured.sweep_options(table, choice).keys()
    for sweep in ("1", "2", "mean"):
        assert_curve(table, measured.changed(table, choice, sweep=sweep), READINGS[name][2])
    with pytest.raises(InputError, match="1 to 2, got '3'"):
        measured.changed(table, choice, sweep="3")


def test_a_backward_column_brings_its_own_bias():
    table = read_table(INPUTS / "09-wsxm.cur")
    choice = measured.changed(table, measured.guess_columns(table), signal_column=3)
    assert (choice.bias_column, choice.differentiate) == (2, True)
    assert_curve(table, choice, SLOPE)


def test_the_mean_with_the_backward_column():
    table = read_table(INPUTS / "ok-multi-sweep.dat")
    assert_curve(table, measured.changed(table, measured.guess_columns(table), sweep="mean"), PEAK * 1.01e-12)


@pytest.mark.parametrize(
    ("name", "gate"), [("06-gate-map.csv", "Vg"), ("06b-gate-map-qcodes.dat", "Plunger")]
)
def test_a_map_is_offered_as_cuts_and_never_averaged(name, gate):
    table = read_table(INPUTS / name)
    choice = measured.guess_columns(table)
    labels = [label.removesuffix(" V") for label in measured.cut_options(table, choice).values()]
    assert labels == [f"{gate} = {value}" for value in (-0.4, 0.1, 0.6)]
    for cut, ends in enumerate([(2.44, 1.2353), (1.4, 1.6207), (1.1756, 3.7692)]):
        found = measured.spectrum(table, measured.changed(table, choice, cut=cut))
        assert (found.bias.tolist(), tuple(found.signal[[0, -1]])) == ([-8, -4, 0, 4, 8], ends)
        assert labels[cut] in found.label
        assert labels[cut] in found.notes[0]
    with pytest.raises(InputError, match=f"is a map; choose one of its 3 cuts, from {gate} = -0.4"):
        measured.conductance_curve(table, measured.Choice(1, 2, "mV"))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("11-height-sweep.dat", "Z spectroscopy"),
        ("11b-height-sweep-no-bias.dat", "Z spectroscopy"),
        ("spec_FDM_dens_self_d-A_d.dat", "correlator that the self-energy is made from"),
        ("td", "thermodynamics"),
    ],
)
def test_a_file_of_something_else_is_named_for_what_it_is(name, content, capsys):
    table = read_table(INPUTS / name)
    with pytest.raises(InputError, match=f"no bias sweep.*{content}"):
        measured.guess_columns(table)
    (holds,) = inspected(INPUTS / name, capsys)["holds"]
    assert content in holds
    assert nrg_files.guess_curves(table) == []


def test_both_createc_layouts_and_an_external_lock_in():
    bias = np.linspace(-12, 12, 60)
    channels = np.array([bias + 3 * np.arctan(bias / 3), np.cos(bias * 99), 50 + 50 / (1 + (bias / 3) ** 2)])

    def vert(version, counts, outputs):
        header = f"[ParVERT{version}]\r\nTitel / Titel=Å\r\n".encode("cp1252").ljust(16380, b"\0")
        rows = np.array([np.arange(60), bias, *np.zeros((outputs - 1, 60)), *channels]).T
        lines = "".join("\t".join(f"{value:.5E}" for value in row) + "\t\r\n" for row in rows)
        return read_table(header + f"DATA\r\n  60 -3 8 {1 + 2 + 16} {counts}\r\n{lines}".encode())

    for table in (
        vert(30, "", 2),
        vert(32, "7 3 3 1.5 -2.5", 3),
        vert(32, "7 3 2 1.5 -2.5", 2),
        vert(32, "", 3),
    ):
        assert [column.name for column in table.columns[-3:]] == ["Current", "dI/dV", "ADC1"]
        found = measured.spectrum(table, measured.guess_columns(table))
        assert found.signal == pytest.approx(channels[2], rel=1e-5)
        assert "'ADC1 (ADC)' is taken for dI/dV: it follows the current's slope" in found.notes[0]


def test_a_createc_header_is_held_against_the_rows():
    assert (
        "announces 12 rows, and the file has 11" in edited("08-createc.VERT", b"   11  ", b"   12  ").notes[0]
    )
    with pytest.raises(InputError, match="lists 7 columns, and the rows have 6"):
        edited("08-createc.VERT", b"  3                   7", b"  7                   7")
    with pytest.raises(InputError, match="cut off"):
        read_table((INPUTS / "08-createc.VERT").read_bytes()[:9000])


def test_a_wsxm_file_may_start_backwards_or_sweep_the_height():
    table = edited("09-wsxm.cur", b"First Forward: Yes", b"First Forward: No")
    assert measured.guess_columns(table) == measured.Choice(2, 3, "V", differentiate=True)
    table = edited("09-wsxm.cur", b"V[#x]\r\n    X axis unit: V", b"Z[#x]\r\n    X axis unit: nm")
    with pytest.raises(InputError, match=r"no bias sweep.* runs over 'Z \(nm\)'"):
        measured.guess_columns(table)


def test_qtlab_and_qcodes_tell_what_was_set_from_what_was_measured():
    blocks = "".join(
        f"# Column {number}:\n#\tparameter: {name}\n#\tunits: {unit}\n#\ttype: {kind}\n"
        for number, (name, unit, kind) in enumerate(
            [("dac2", "mV", "coordinate"), ("dac1", "mV", "coordinate"), ("voltage", "V", "value")], 1
        )
    )
    rows = "".join(f"{gate}\t{bias}\t{5 + gate + bias**2}\n" for gate in (7, 9) for bias in range(-2, 3))
    table = read_table((blocks + rows).encode())
    choice = measured.guess_columns(table)
    assert choice == measured.Choice(1, 2, "mV", cut=0)
    assert "no column is named as the bias" in choice.guess
    gate_sweep = b'# g_set\tdmm_v\n# "Gate ch1"\t"Voltage"\n# 3\n0.1\t1.5\n0.2\t2.5\n0.3\t4.5\n'
    with pytest.raises(InputError, match="no bias sweep: it runs over 'Gate ch1'"):
        measured.guess_columns(read_table(gate_sweep))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(output := io.BytesIO())
    return output.getvalue()


def test_a_workbook_keeps_every_digit_and_the_place_of_an_empty_cell():
    rows = [
        ["Run 4"],
        [],
        ["Bias", "I", "dI/dV"],
        ["mV", "nA", "nS"],
        [-1, None, 0.123456789012345],
        [0, 2, None],
    ]
    table = read_table(
        workbook(notes=[["cooled at", 4.2]], data=[[None, *row] for row in [*rows, [1, 3, 7]]])
    )
    assert [column.label for column in table.columns] == ["Bias (mV)", "I (nA)", "dI/dV (nS)"]
    np.testing.assert_equal(table.values, [[-1, np.nan, 0.123456789012345], [0, 2, np.nan], [1, 3, 7]])
    assert (table.kind, table.notes) == ("Excel workbook", ("only the sheet 'data' is read, of 2",))


def test_a_bad_workbook_is_refused_by_its_cause():
    with pytest.raises(InputError, match="sheet 'a': line 2: 'two' in column 2 is not a number"):
        read_table(workbook(a=[[0.1, 1], [0.2, "two"], [0.3, 3]], b=[[1, 2], [3, 4]]))
    with pytest.raises(InputError, match="damaged"):
        read_table(workbook(a=[[1, 2]])[:900])
    with zipfile.ZipFile(output := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.xml", "")
        archive.infolist()[0].file_size = 10**9
    with pytest.raises(InputError, match="unpacks to more"):
        read_table(output.getvalue())
