"""Files as people save them read like clean ones, and an ambiguous file is refused by line and cause."""

import codecs

import numpy as np
import pytest

from amea import InputError
from amea.io import read_table, text

CLEAN = "Bias (µV),dI/dV (nS)\n-1.5,0.001\n0.25,2.5\n1250.5,-3.75\n"
VALUES = [[-1.5, 0.001], [0.25, 2.5], [1250.5, -3.75]]
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

SPELLINGS = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no final line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "aligning tabs": HEADER.replace(",", "\t") + "-1.5\t\t0.001\n0.25\t\t2.5\n1250.5\t-3.75\n",
    "spaces": CLEAN.replace(",", "   "),
    "single spaces": CLEAN.replace(",", " "),
    "padded commas": CLEAN.replace(",", " , "),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "decimal commas and spaces": GERMAN.replace(";", " "),
    "quoted decimal commas": HEADER + '"-1,5","0,001"\n"0,25","2,5"\n"1250,5","-3,75"\n',
    "thousands": GERMAN.replace("1250", "1.250"),
    "separator hint": "sep=;\n" + GERMAN,
    "fortran": HEADER + "-1.5D0,1.0D-3\n2.5d-1,+.25E+01\n1.2505+003,-3.75\n",
    "fixed widths": HEADER.replace(",", "  ") + "-1.50E+00 1.0E-03\n 2.50E-01 2.5E+00\n1250.5-3.75\n",
    "numbered title": "2024 run\n" + CLEAN.replace(",", " "),
    "pandas index": "," + HEADER + "".join(f"{i},{row}" for i, row in enumerate(ROWS)),
    "unicode minus": CLEAN.replace("-", "−"),
    "comments": f"# run 3, 4 K\n{HEADER}% more\n{ROWS[0]}! 1,2\n{ROWS[1][:-1]} # peak, 3\n{ROWS[2]}# end",
    "commented header": "# " + CLEAN,
    "title": "Sample 12, cooled on 2024-03-01\n\n" + CLEAN,
    "padded title": "Spectrum,\n,\n" + CLEAN,
    "two-word title": "My data\n" + CLEAN.replace(",", " "),
    "settings above": "Temperature,4.2\nField,0\n" + CLEAN,
    "row of units": "Bias,dI/dV\nµV,nS\n" + "".join(ROWS),
    "empty rows": CLEAN.replace("\n", "\n\n,\n  \n"),
    "footer": CLEAN + "End of data\n",
    "descending": HEADER + "".join(reversed(ROWS)),
    "text column": "when," + HEADER + "".join(f"12:0{i},{row}" for i, row in enumerate(ROWS)),
}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman"]


def assert_clean(table):
    assert [(column.name, column.unit) for column in table.columns] == [("Bias", "µV"), ("dI/dV", "nS")]
    assert table.values.tolist() == VALUES


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_in_every_encoding_reads_like_the_clean_file(spelling):
    for encoding in ENCODINGS[:6] if spelling == "unicode minus" else ENCODINGS:
        assert_clean(read_table(SPELLINGS[spelling].encode(encoding)))


@pytest.mark.parametrize(("title", "encoding"), [("Спектр образца", "cp1251"), ("測定データ", "cp932")])
def test_a_legacy_encoding_is_noted_and_leaves_the_numbers_alone(title, encoding):
    table = read_table(f"{title}\n{''.join(ROWS)}".encode(encoding))
    assert table.values.tolist() == VALUES
    assert "not UTF-8" in table.notes[0]


def test_random_tables_survive_random_formats():
    random = np.random.default_rng(5)
    for _ in range(200):
        values = random.normal(size=(random.integers(1, 9), random.integers(2, 6)))
        values *= 10.0 ** random.integers(-12, 6, values.shape)
        values = values[np.argsort(values[:, 0])]
        separator, decimal = [(",", "."), (";", ","), ("\t", ","), (" ", "."), ("  ", ",")][
            random.integers(5)
        ]
        exponent = random.choice(list("eEdD"))
        rows = [separator.join(f"{value:.17e}".replace(".", decimal) for value in row) for row in values]
        data = random.choice(["\n", "\r\n", "\n\n"]).join(rows).replace("e", exponent)
        assert np.array_equal(read_table(data.encode(random.choice(ENCODINGS))).values, values)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("omega,A\n", "no rows of two or more numbers"),
        ("[DATA]\nBias calc (V)\tLIX 1 omega (A)\tLIY 1 omega (A)\n", "no rows of two or more numbers"),
        ("0.1\n0.2\n", "no rows of two or more numbers"),
        ("x\ty\n1,234\t5\n2,345\t6\n", "line 2: the comma in '1,234' may mark decimals or thousands"),
        ("0,5;1,5\n0.7;2,5\n", "line 2: '0.7' and '0,5' on line 1 have different decimal marks"),
        ("0,5,1,25\n0,7,1,75\n", "line 1: the commas .* may separate columns or mark decimals"),
        ("x,y\n0,5,1,25\n0,7,1,75\n", "line 2: the commas .* may separate columns or mark decimals"),
        ("0,5\n0,7\n", "line 1: the commas"),
        ("0.1 1\n0.2 2\n0.3\n", "line 3: '0.3' has 1 values, but most rows have 2"),
        ("0.1 1\n0.2 2 7\n0.3 3\n", "line 2: .* has 3 values"),
        ("0.1 1\n0.2 2x\n0.3 3\n", "line 2: '2x' in column 2 is not a number"),
        ("0.1 1\n0.2 ******\n0.3 3\n", "line 2: .* is not a number"),
        ("0.1 1\n0.2 1_0\n0.3 3\n", "line 2: '1_0'"),
        ("O.1 1\n0.2 2\n0.3 3\n", "line 1: 'O.1' in column 1"),
        ("0.1 1\n0.2 2\n0.3 x3\n", "line 3: 'x3' in column 2"),
        ("x,y\n#VALUE!,1\n0.2,2\n0.3,3\n", "line 2: '#VALUE!'"),
        ("x,y\nabout 0.1,1\n0.2,2\n0.3,3\n", "line 2: 'about 0.1'"),
        ("about 0.1\t1\n" + "0.2\t2\n" * 15, "line 1: 'about 0.1'"),
        ("x y\n0.1 1\nx y\n0.3 3\n", "line 3: 'x' in column 1"),
        ("0.1 1\n\x00\x01\n0.3 3", "line 2: .* binary data"),
        ("PK\x03\x04....", "save the table as CSV"),
    ],
)
def test_an_ambiguous_or_damaged_file_is_refused_with_line_and_cause(content, message):
    with pytest.raises(InputError, match=f"^data.txt: .*{message}"):
        read_table(content.encode(), "C:\\Users\\me\\data.txt")


def test_a_setting_above_bare_columns_is_no_header():
    assert read_table(b"Source:\tlab\n0.5\t1\n").columns[0].name == "column 1"


def test_cut_off_utf16_is_refused():
    with pytest.raises(InputError, match=r"line 4: .* cut off"):
        read_table(codecs.BOM_UTF16_LE + CLEAN.encode("utf-16-le")[:-3])


def test_random_damage_gives_a_table_or_one_line_of_complaint():
    random = np.random.default_rng(1)
    outcomes = set()
    for spelling in list(SPELLINGS.values()) * 30:
        data = np.frombuffer(spelling.encode(), np.uint8).copy()
        data[random.integers(len(data), size=3)] = random.choice(list(b'",;\t\n #e-.0[\xff'), 3)
        try:
            table = read_table(data.tobytes())
            outcomes.add(table.values.shape == (len(table.lines), len(table.columns)))
        except InputError as error:
            outcomes.add("refused" if "\n" not in str(error) else False)
    assert outcomes == {True, "refused"}


def test_a_file_above_the_limit_is_refused_before_it_is_read(tmp_path):
    with open(tmp_path / "big.dat", "wb") as file:
        file.truncate(text.MAX_BYTES + 500_000)
    with pytest.raises(InputError, match=r"20\.5 MB, and the limit is 20 MB"):
        read_table(tmp_path / "big.dat")


def test_a_file_just_over_the_limit_does_not_read_as_the_limit():
    with pytest.raises(InputError, match=r"has 20\.01 MB, and the limit is 20 MB"):
        text.check_size(text.MAX_BYTES + 1)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.dat: cannot be read: No such file"):
        read_table(tmp_path / "gone.dat")


def test_a_curve_is_sorted_and_skips_missing_values():
    table = read_table(b"x,y,z\n2.0,4,\n1.0,NaN,5\n3.0,9,n/a\n0.5,1,7\n")
    assert np.array_equal(table.curve(0, 1), [[0.5, 2, 3], [1, 4, 9]])
    assert np.array_equal(table.curve(0, 2), [[0.5, 1], [7, 5]])


def test_two_curves_in_one_column_are_refused_or_averaged():
    table = read_table(b"1 1\n2 2\n\n1 3\n2 6\n")
    with pytest.raises(InputError, match="line 4: 1 has another value on line 1"):
        table.curve(0, 1)
    assert np.array_equal(table.curve(0, 1, average=True), [[1, 2], [2, 4]])


@pytest.mark.parametrize(
    ("header", "name", "unit"),
    [
        ("A(ω)", "A(ω)", ""),
        ("dI/dV", "dI/dV", ""),
        ("V/mV", "V", "mV"),
        ("bias_mV", "bias", "mV"),
        ("n_d", "n_d", ""),
        ("Bias [V]", "Bias", "V"),
        ("Current [bwd] (A)", "Current [bwd]", "A"),
        ("Current (A) [bwd]", "Current [bwd]", "A"),
        ("LIX [filt]", "LIX [filt]", ""),
    ],
)
def test_names_and_units_are_told_apart(header, name, unit):
    column = read_table(f"x\t{header}\n0.5\t1\n".encode()).columns[1]
    assert (column.name, column.unit) == (name, unit)


def test_an_instruments_mark_of_overflow_is_no_value():
    table = read_table(b"1 2.5\n2 +9.90000000E+37\n3 -1.7976931348623157e308\n4 3.5\n")
    assert np.array_equal(table.curve(0, 1), [[1, 4], [2.5, 3.5]])
    assert table.notes == ("9.9e+37 marks an overflow, and counts as missing",)


@pytest.mark.parametrize(
    "content",
    [
        "Vg (V),Vsd (mV),dI/dV (nS)\nV,-,-\n-0.4,-8,2.5\n-0.2,-4,5.5\n",
        "Vg (V),Vsd,dI/dV\nV,mV,nS\n-0.4,-8,2.5\n-0.2,-4,5.5\n",
        "Vg,Vsd (mV),dI/dV (nS)\n-0.4 V,-8,2.5\n-0.2 V,-4,5.5\n",
        "Vg;Vsd (mV);dI/dV (nS)\n-0,4V;-8;2,5\n-0,2V;-4;5,5\n",
        '"Vg\n(V)","Vsd\r\n(mV)","dI/dV\n(nS)"\n-0.4,-8,2.5\n-0.2,-4,5.5\n',
        'run "7\nVg (V),Vsd (mV),dI/dV (nS)\n-0.4,-8,2.5\n"-0.2",-4,5.5\nend of 7"\n',
    ],
)
def test_a_unit_may_stand_twice_in_the_cells_or_on_a_second_line(content):
    table = read_table(content.encode())
    assert [column.label for column in table.columns] == ["Vg (V)", "Vsd (mV)", "dI/dV (nS)"]
    assert table.values.tolist() == [[-0.4, -8, 2.5], [-0.2, -4, 5.5]]


def test_two_units_in_one_column_are_refused():
    with pytest.raises(InputError, match="line 3: '1 V' in column 1 is not in mV"):
        read_table(b"Bias,I,G\n900 mV,1.5,2\n1 V,2.5,3\n")
