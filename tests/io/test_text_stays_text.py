"""Seeded random text goes through the CSV and Python writers, and never becomes a formula or code."""

import ast
import csv
import io
import re

import h5py
import numpy as np
import pytest

from amea import InputError, Junction, Method
from amea.io import csv_files, load, save
from amea.io.script import Script
from amea.plots.drawing import Curve, Drawing
from tests.io.samples import made_up_nrg, made_up_sweep

PIECES = [
    *"=+-@;,\"'\\#\t\n\r \x00\x0c\u2028\udc80＝$()[]{}é測",
    "1+1",
    "run1",
    "marker()",
    '"""',
    "');marker();('",
]
X = np.array([1.0, 2.0])


def texts(seed, count=300):
    random = np.random.default_rng(seed)
    yield "run1;=1+1;x.csv"
    for _ in range(count):
        yield "".join(PIECES[index] for index in random.integers(len(PIECES), size=random.integers(1, 9)))


def letters(text):
    return re.findall(r"\w", text)


def test_no_text_starts_a_formula_in_either_kind_of_spreadsheet():
    for text in texts(1):
        drawing = Drawing(text, text, text, (Curve(text, X, X),), quality=text)
        written = csv_files.curves_table([drawing], {"warning": [text], text: 1}).decode()
        for delimiter in ",;":
            cells = [cell for row in csv.reader(io.StringIO(written), delimiter=delimiter) for cell in row]
            assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@＝"))], repr(text)
        rows = list(csv.reader(io.StringIO(written)))[-3:]
        assert [len(row) for row in rows] == [10] * 3
        assert (letters(rows[2][1]), rows[2][2:4]) == (letters(text), ["2.0", "2.0"])
        assert sum(not line.startswith("#") for line in written.splitlines()) == 3


def test_a_name_with_a_semicolon_is_quoted():
    drawing = Drawing("G", "x", "y", (Curve("run1;=1+1;x.csv", X, X),))
    assert b"""G,"run1;'=1+1;x.csv",1.0""" in csv_files.curves_table([drawing], {})


def structure(label):
    """The script's syntax tree, with its strings blanked, and those strings."""
    script = Script(Junction())
    script.add_main(Method(), {"bias": [0, 1]}, with_point=False)
    script.add_other(label, Junction(U=3), Method(), {"bias": [0, 1]})
    tree, strings = ast.parse(script.text().encode()), []
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            strings.append(node.value)
            node.value = ""
    return ast.dump(tree), strings


def test_no_label_changes_what_the_script_does():
    plain = structure("pin")[0]
    for text in texts(2, 150):
        tree, strings = structure(text)
        assert tree == plain, repr(text)
        assert letters(text) in map(letters, strings)


def test_an_axis_of_text_is_no_script():
    for text in texts(3, 100):
        for over in ({"band": [text]}, {"bias": [text]}, {text: [1.0]}):
            with pytest.raises(InputError):
                Script(Junction()).add_main(Method(), over, with_point=False)


def text(*words):
    return np.array([word.encode() for word in words])


@pytest.mark.parametrize(
    ("content", "name", "value", "message"),
    [
        ("sweep", "axes/bias", text("0", "'+marker()+'"), "bias must be a number"),
        ("sweep", "axes/bias", [0, 1e6], "bias must be a number from -100 to 100"),
        ("sweep", "axes/bias", [0, 1j], "bias must be a number"),
        ("sweep", "base/junction/band", text("flat'")[0], "band must be"),
        ("sweep", "method/marker", [1, 2], "parameter 'marker', which this amea does not know"),
        ("sweep", "diagnostics/converged", text("no", "no"), "neither true nor false"),
        ("sweep", "diagnostics/residual", text("=1", "=2"), "'residual' is not a number"),
        ("sweep", "conductance_error", [-1.0, 0.1], "'conductance_error' is below 0"),
        ("sweep", "phonon_cutoff", [2.5, 3], "'phonon_cutoff' is not a count"),
        ("sweep", "phonon_distribution", np.empty((2, 0)), "'phonon_distribution' is empty"),
        ("nrg", "settings/phonon_cutoff", text("marker()")[0], "phonon_cutoff must be"),
        ("nrg", "curve/temperature", [-1, 0.5], "temperature must be"),
        ("nrg", "omega", np.linspace(1, -1, 101), "frequencies do not rise"),
        ("nrg", "conductance", np.inf, "'conductance' is not a number"),
        ("nrg", "warnings", [1, 2], "not a list of sentences"),
    ],
)
def test_what_a_file_brings_in_is_checked_like_typed_input(tmp_path, content, name, value, message):
    save(made_up_sweep(bias=[0.0, 1.0]) if content == "sweep" else made_up_nrg(), tmp_path / "edited.h5")
    with h5py.File(tmp_path / "edited.h5", "r+") as file:
        file.pop(name, None)
        file[name] = value
    with pytest.raises(InputError, match=message):
        load(tmp_path / "edited.h5")


def test_an_axis_must_be_a_parameter(tmp_path):
    save(made_up_sweep(bias=[0.0, 1.0]), tmp_path / "edited.h5")
    with h5py.File(tmp_path / "edited.h5", "r+") as file:
        file.move("axes/bias", "axes/marker()")
        file.attrs["axes"] = text("marker()")
    with pytest.raises(InputError, match="is not one of amea's parameters"):
        load(tmp_path / "edited.h5")
