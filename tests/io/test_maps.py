"""Maps stored as matrices, and Igor's waves."""

import struct

import numpy as np
import pytest

from amea import InputError
from amea.io import measured, read_table
from tests.io.test_formats import INPUTS, workbook
from tests.io.test_measured import REAL

BIAS, GATES = np.linspace(-2, 2, 81), np.array([0.1, 0.2, 0.3, 0.4, 0.5])
CURRENT = np.sinh(BIAS[:, None]) * GATES
SLOPE = 1e3 * np.cosh(BIAS) * GATES[:, None]


def text(corner, gates=None, separator="\t", down=BIAS, body=CURRENT):
    first = [*corner, *(f"{gate:g}" for gate in GATES)] if gates is None else [*corner, *gates]
    rows = ([f"{value:.9g}" for value in row] for row in np.column_stack([down, body]))
    return "\n".join(separator.join(row) for row in [first, *rows])


def whole_map(data):
    table = read_table(data.encode() if isinstance(data, str) else data)
    choice = measured.guess_columns(table)
    return measured.gate_map(table, measured.changed(table, choice, bias_unit=choice.bias_unit or "mV"))


def wave(body, steps=(1, 1), starts=(0, 0), units=(b"", b""), note=b"", order="<", labels=(), long_name=b""):
    """Version 5 of the format, as WaveMetrics's Technical Note 003 lays it out, or 7 with a `long_name`."""
    numbers = np.asarray(body, f"{order}f8").tobytes("F")
    header, labelled = bytearray(384), b"".join(label.ljust(32, b"\0") for label in labels)
    struct.pack_into(f"{order}hhlll", header, 0, 7 if long_name else 5, 0, 320 + len(numbers), 0, len(note))
    struct.pack_into(f"{order}l12xl", header, 40, len(labelled), len(long_name))
    struct.pack_into(f"{order}lh", header, 76, np.size(body), 4)
    struct.pack_into("32s", header, 92, b":wave name too long:" if long_name else b"sig")
    struct.pack_into(f"{order}{np.ndim(body)}l", header, 132, *np.shape(body))
    struct.pack_into(f"{order}2d16x2d", header, 148, *steps, *starts)
    struct.pack_into("4s4s4s", header, 212, b"A", *units)
    return bytes(header) + numbers + note + labelled + long_name


ACROSS = [f"{bias:g}" for bias in BIAS]
SPELLINGS = {
    "blank corner": text([""]),
    "no corner": text([], separator=" "),
    "no corner, with commas": text([], separator=","),
    "named corner": text(["dac7"]),
    "corner with spaces": text(["Bias (mV)"], separator=" "),
    "two names": text(["Vsd (mV) \\ Vg (V)"], separator=","),
    "the values' name": text(["I (nA)"]),
    "a unit after a stroke": text(["Bias/mV"]),
    "zero": text(["0"]),
    "nan": text(["nan"], separator=" "),
    "gnuplot's count": text(["5"], separator=" "),
    "comment": text(["#"], separator=" "),
    "title": "Cooldown 3\n# T = 50 mK\n" + text([""]),
    "decimal commas": text([""], separator=";").replace(".", ","),
    "separators at the ends": text([""], separator=",").replace("\n", ",\n"),
    "units": text(["Bias (mV)"], [f"{gate:g} V" for gate in GATES]),
    "labels": text(["Bias (mV)"], [f"Vg={gate:g}V" for gate in GATES], ","),
    "labels with a unit in the name": text(["Bias (mV)"], [f"Vg (V) = {gate:g}" for gate in GATES]),
    "labels as identifiers": text(["Bias (mV)"], [f"Vg_{gate:g}" for gate in GATES], ","),
    "labels in brackets": text(["Bias (mV)"], [f"I (Vg = {gate:g} V)" for gate in GATES]),
    "labels after the values' unit": text(["Bias (mV)"], [f"I (nA) @ Vg={gate:g}V" for gate in GATES]),
    "origin": "Bias" + "\tI" * 5 + "\nmV" + "\tnA" * 5 + "\n" + text([""]),
    "falling": text([""], [f"{gate:g}" for gate in GATES[::-1]], down=BIAS[::-1], body=CURRENT[::-1, ::-1]),
    "transposed": text([""], ACROSS, down=GATES, body=CURRENT.T),
    "transposed and named": text(["Vg (V)"], ACROSS, down=GATES, body=CURRENT.T),
    "workbook": workbook(a=[[None, *GATES], *np.column_stack([BIAS, CURRENT]).tolist()]),
    "igor": wave(CURRENT, (5e-5, 0.1), (-2e-3, 0.1), (b"V", b"V")),
    "igor, transposed": wave(CURRENT.T, (0.1, 0.05), (0.1, -2), (b"V", b"mV"), order=">"),
    "three columns": "Vg (V),Bias (mV),I\n"
    + "".join(f"{gate},{bias},{gate * np.sinh(bias)}\n" for bias in BIAS for gate in GATES),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_map_is_the_same_however_it_is_stored(spelling):
    found = whole_map(SPELLINGS[spelling])
    assert (found.gate, found.bias) == (pytest.approx(GATES), pytest.approx(BIAS))
    np.testing.assert_allclose(found.current, CURRENT.T, atol=1e-8)
    np.testing.assert_allclose(found.signal[:, 1:-1], SLOPE[:, 1:-1], rtol=1e-3)


@pytest.mark.parametrize("corner", ["named_corner", "blank_corner_spaces", "blank_corner_tabs"])
def test_the_samples_are_currents_at_four_gates(corner):
    found = whole_map((INPUTS / f"map_{corner}.txt").read_bytes())
    assert (found.gate.tolist(), len(found.bias), found.bias[0]) == ([0.1, 0.2, 0.3, 0.4], 49, -1.2)
    assert found.current[:, 0].tolist() == [-9.9995e-10, -9.9984e-10, -9.9945e-10, -9.9807e-10]


def test_a_map_of_conductances_may_be_wider_than_a_table_and_have_gaps():
    gates = np.linspace(1, 2, 1201)
    body = np.cosh(BIAS[::10, None]) * gates
    body[5:, -1] = np.nan
    found = whole_map(text([""], [f"{gate:.9g}" for gate in gates], down=BIAS[::10], body=body))
    assert found.current is None
    np.testing.assert_allclose(found.signal, body.T, rtol=1e-8)


@pytest.mark.parametrize(
    "content",
    [
        ",1.0,2.0\n0.1,1.1,2.1\n0.2,1.2,2.2\n0.3,1.3,2.3",  # only the first bias is missing
        "0 1 2 3.0\n0.1 1.1 2.1 3.1\n0.2 1.2 2.2 3.2\n0.3 1.3 2.3 3.3",
        ",0,1,2,3\n0,.5,.6,.7,.8\n1,.6,.7,.8,.9\n2,.7,.8,.9,.1",  # pandas's numbers for rows and columns
        "Bias,ADC1,ADC2,ADC3,ADC4\n0,.5,.6,.7,.8\n1,.6,.7,.8,.9\n2,.7,.8,.9,.1",
    ],
)
def test_a_first_row_of_data_or_names_is_no_axis(content):
    assert read_table(content.encode()).kind == "plain columns"


def test_a_single_sweep_is_no_map_and_a_bad_cell_is_named():
    with pytest.raises(InputError, match="is no map"):
        whole_map("Bias (mV),G (nS)\n1,2\n2,3\n3,5")
    with pytest.raises(InputError, match="line 42: 'x' in column 2"):
        whole_map(text([""]).replace("\n0\t0", "\n0\tx"))


@pytest.mark.parametrize("order", "<>")
def test_a_wave_brings_its_bias_and_its_note(order):
    note = b"T = 1.2 K\rVmod = 2E-4 V\r"
    for unit in (b"V", b""):
        table = read_table(wave(SLOPE[0], (5e-5, 1), (-2e-3, 0), (unit, b""), note, order))
        found = measured.spectrum(table, measured.guess_columns(table))
        assert (found.bias, found.signal) == (pytest.approx(BIAS), pytest.approx(SLOPE[0]))
        assert ("taken to be in V" in found.notes[0]) == (not unit)
    assert measured.conditions(table) == measured.Conditions(1.2, pytest.approx(0.2))


def test_a_wave_without_scaling_is_a_table_or_lacks_its_bias():
    columns = np.column_stack([BIAS, SLOPE[0]])
    assert np.array_equal(read_table(wave(columns)).values, columns)
    with pytest.raises(InputError, match="no x scaling"):
        read_table(wave(SLOPE[0]))
    with pytest.raises(InputError, match=r"shape \(2, 2, 2\)"):
        read_table(wave(np.ones((2, 2, 2))))


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        ([b"", b"Bias_mV", b"dIdV"], ["Bias", "dIdV", "column 3"]),
        ([b"channel", b"Bias_mV", b"", b"I"], ["Bias", "column 2", "I"]),
        ([b"channel", b"Bias_mV"], ["Bias", "column 2", "column 3"]),
        ([b"channel"], ["column 1", "column 2", "column 3"]),
    ],
)
def test_each_label_of_a_wave_stays_with_its_column(labels, names):
    table = read_table(wave(np.column_stack([BIAS, SLOPE[0], CURRENT[:, 0]]), labels=labels))
    assert [column.name for column in table.columns] == names


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("order", "<>")
def test_a_wave_of_version_7_with_a_note_in_either_encoding(order, encoding):
    name, note = "didv_on_the_second_molecule_after_annealing", "Vmod = 50 µV rms\r".encode(encoding)
    table = read_table(wave(SLOPE[0], (5e-5, 1), note=note, order=order, long_name=name.encode()))
    assert (table.columns[1].name, table.values[:, 1].tolist()) == (name, SLOPE[0].tolist())
    assert measured.conditions(table).modulation == pytest.approx(0.05)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("first", [1, 2, 3, 5, 11, 0x8001])
def test_a_packed_experiment_is_named_by_its_records_or_else_its_extension(order, first):
    records = [(first, bytes(40)), (3, wave(SLOPE[0], order=order))]
    data = b"".join(struct.pack(f"{order}Hhl", kind, 0, len(body)) + body for kind, body in records)
    for content, name in ((data, "upload"), (data[:-9], "cut.PXT")):
        with pytest.raises(InputError, match=r"packed Igor experiment.*\.ibw"):
            read_table(content, name)


def test_a_damaged_wave_is_refused_or_read_and_never_crashes():
    good, random = wave(SLOPE[0], (5e-5, 1), note=b"T = 1 K"), np.random.default_rng(0)
    for length in (3, 100, 500):
        with pytest.raises(InputError, match="damaged or cut off"):
            read_table(good[:length])
    refused = 0
    for place in range(2, 384, 3):
        try:
            read_table(good[:place] + random.bytes(3) + good[place + 3 :])
        except InputError:
            refused += 1
    assert 10 < refused < 60


def test_an_rhk_file_is_named_with_the_way_out():
    with pytest.raises(InputError, match=r"RHK.*\.sm4.*export"):
        read_table(b"\x38\0" + "STiMage 005.006 1\0".encode("utf-16-le") + bytes(range(256)))


@pytest.mark.skipif(not REAL.exists(), reason="the measured samples are absent")
def test_a_real_map_and_a_real_wave():
    path = REAL.with_name("diamonds.txt")
    found, rows = whole_map(path.read_bytes()), np.loadtxt(path, skiprows=1)
    assert (found.gate[:2].tolist(), found.bias.tolist()) == ([0.135, 0.14], rows[:, 0].tolist())
    assert np.array_equal(found.current, rows[:, 1:].T)
    table = read_table(REAL.with_name("kondo_peak_4K.ibw"))
    assert measured.spectrum(table, measured.guess_columns(table)).bias[[0, -1]] == pytest.approx([-20, 20])
    assert measured.conditions(table) == measured.Conditions(4.45, pytest.approx(0.4))


def test_a_damaged_bias_below_the_gates_does_not_turn_its_row_into_the_gates():
    assert whole_map(text([""]).replace("\n-2\t", "\nnan\t")).gate == pytest.approx(GATES)
    with pytest.raises(InputError, match="line 2: 'about -2' in column 1"):
        whole_map(text([""]).replace("\n-2\t", "\nabout -2\t"))


@pytest.mark.parametrize("negative", ["(1.5)", "1.5-"])
def test_rows_with_bookkeeping_signs_are_not_dropped_as_text(negative):
    with pytest.raises(InputError, match=r"line 2: .* is not a number"):
        read_table(f"V,I\n{negative},{negative}\n0,0\n1.5,1.5\n2,2".encode())


def test_numbered_channels_are_no_gates():
    assert (
        read_table(text(["Bias (mV)"], [f"ch_{number}" for number in range(5)]).encode()).kind
        == "plain columns"
    )
