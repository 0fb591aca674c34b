"""Results go to files and come back unchanged, and a bad file or path costs nothing."""

import csv
import io
import os
import xml.etree.ElementTree as ElementTree

import h5py
import numpy as np
import pytest

from amea import InputError, Junction, Method
from amea.io import csv_files, figures, files, load, read_table, save, show
from amea.plots.drawing import Band, Curve, Drawing, Image, Mark
from amea.trust import Verdict
from tests.io.samples import assert_same_result, made_up_nrg, made_up_result, made_up_sweep

RESULT = made_up_result(Junction(bias=1.5, band="semicircle"), Method(phonon_cutoff="auto"))
SWEEPS = {
    "bias": made_up_sweep(bias=[0.0, 2.0, 1.0]),
    "one point": made_up_sweep(temperature=[0.1]),
    "cutoffs": made_up_sweep(phonon_cutoff=[1, 3], bias=[0.0, 1.0, 2.0]),
    "bases": made_up_sweep(phonon_basis=["bare", "offset"]),
    "map": made_up_sweep(bias=np.linspace(0, 4, 11), detuning=np.linspace(-1, 1, 9)),
}
X = np.array([1.0, 2.0, 3.0])
TYPED = ["=HYPERLINK(1)", "$\\broken{ 5$", "_hidden <b>&", "測定.dat"]
LEVELS = ("good", "doubtful", "failed")
DRAWING = Drawing(
    "Σ^R",
    "ω",
    "y",
    tuple(Curve(label, X, -X, i or "ink", levels=LEVELS) for i, label in enumerate(TYPED)),
    (Band("3%", X, X - 1, X + 1),),
    (Mark("ω_b", 1.5),),
    x_limits=(None, 4.0),
    quality="live",
    verdict=Verdict("doubtful", "try 8"),
    image=Image("G", X, X[:2], np.ones((3, 2))),
)


def test_a_result_comes_back_from_hdf5(tmp_path):
    save(RESULT, tmp_path / "résultat.H5")
    assert_same_result(load(tmp_path / "résultat.H5"), RESULT)


@pytest.mark.parametrize("name", SWEEPS)
def test_a_sweep_comes_back_from_hdf5_and_has_a_figure(tmp_path, name):
    sweep = SWEEPS[name]
    save(sweep, tmp_path / "sweep.hdf5")
    loaded = load(tmp_path / "sweep.hdf5")
    np.testing.assert_equal(list(loaded.axes.items()), list(sweep.axes.items()))
    assert (loaded.junction, loaded.method, loaded.warnings) == (sweep.junction, sweep.method, sweep.warnings)
    for pair in zip(loaded.results, sweep.results, strict=True):
        assert_same_result(*pair)
    assert files.to_bytes(loaded, ".svg").count(b'id="axes_') == {"map": 4, "bias": 3, "cutoffs": 3}.get(
        name, 2
    )


@pytest.mark.parametrize("result", [made_up_nrg(), made_up_nrg(temperatures=(), kondo_temperature=None)])
def test_an_nrg_result_is_saved_in_every_form(tmp_path, result):
    for name in ("nrg.h5", "nrg.csv", "nrg.svg"):
        save(result, tmp_path / name)
    assert_same_result(load(tmp_path / "nrg.h5"), result)
    thermal = len(result.curve.temperature) > 0
    expected = (
        (result.curve.temperature, result.curve.conductance)
        if thermal
        else (result.omega, result.spectral_function)
    )
    assert np.array_equal(read_table(tmp_path / "nrg.csv").curve(0, 1), expected)
    assert (tmp_path / "nrg.svg").read_bytes().count(b'id="axes_') == 2 + thermal


def test_hdf5_is_plain_to_read_without_amea(tmp_path):
    sweep = SWEEPS["cutoffs"]
    save(sweep, tmp_path / "sweep.h5")
    with h5py.File(tmp_path / "sweep.h5") as file:
        assert file.attrs["format_version"] == 1
        assert np.array_equal(file["conductance"], sweep.conductance)
        assert file["junction/U"][1, 2] == 6
        assert file["diagnostics/converged"][0].tolist() == [True, True, False]
        assert np.array_equal(file["spectral_function"][0, 0, :201], sweep.results[0].spectral_function)


def test_csv_holds_every_digit_with_parameters_and_diagnostics(tmp_path):
    save(RESULT, tmp_path / "one.csv")
    text = (tmp_path / "one.csv").read_text("utf-8")
    for line in (
        "format_version: 1",
        "junction.bias: 1.5",
        "method.bath_sites: 4",
        "diagnostics.residual: 1e-07",
    ):
        assert f"# {line}\n" in text
    assert np.array_equal(
        read_table(tmp_path / "one.csv").curve(0, 1), [RESULT.omega, RESULT.spectral_function]
    )

    save(SWEEPS["cutoffs"], tmp_path / "many.csv")
    lines = (tmp_path / "many.csv").read_text("utf-8").splitlines()
    rows = list(csv.DictReader(line for line in lines if not line.startswith("#")))
    assert [float(row["conductance"]) for row in rows] == SWEEPS["cutoffs"].conductance.ravel().tolist()
    assert [rows[5][name] for name in ("phonon_cutoff", "bias", "converged")] == ["3", "2.0", "0"]
    assert any(line.startswith("# warning: ") for line in lines)


def test_users_text_is_no_formula_in_csv_and_no_markup_in_figures():
    lines = csv_files.curves_table([DRAWING], {}).decode().splitlines()
    rows = list(csv.DictReader(line for line in lines if not line.startswith("#")))
    assert (rows[0]["curve"], rows[0]["y"], rows[2]["verdict"]) == ("'=HYPERLINK(1)", "-1.0", "failed")
    svg = figures.render([DRAWING], "svg")
    assert ElementTree.fromstring(svg).tag.endswith("svg")
    assert b"_hidden &lt;b&gt;&amp;" in svg
    assert b"live; doubtful: try 8" in svg


def test_figures_have_a_journals_width_and_no_type_3_fonts(tmp_path):
    save(RESULT, tmp_path / "figure.png")
    save(RESULT, tmp_path / "figure.pdf")
    png, pdf = (tmp_path / "figure.png").read_bytes(), (tmp_path / "figure.pdf").read_bytes()
    assert (png[:4], int.from_bytes(png[16:20])) == (b"\x89PNG", 6.8 * 300)
    assert pdf.startswith(b"%PDF")
    assert b"/Type3" not in pdf


def test_a_failed_point_is_left_out_of_the_map():
    (image,) = {
        drawing.image.values.shape: drawing.image for drawing in files.usual_plots(SWEEPS["map"])
    }.values()
    assert np.array_equal(np.isnan(image.values).all(axis=1), image.x == 2)


def test_an_upload_brings_back_the_plots_of_a_view():
    saved = files.open_upload(files.to_bytes(RESULT, ".h5", [DRAWING]), "view.h5")
    assert_same_result(saved.content, RESULT)
    assert figures.render(saved.drawings, "svg") == figures.render([DRAWING], "svg")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("out.xlsx", "must end in .csv"),
        ("out", "must end in"),
        ("no/out.csv", "does not exist"),
        ("dir.h5", "folder"),
    ],
)
def test_a_path_that_cannot_be_written_is_refused(tmp_path, name, message):
    (tmp_path / "dir.h5").mkdir()
    with pytest.raises(InputError, match=message):
        files.check_output(tmp_path / name)


def test_a_full_disk_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "out.csv").write_text("last week's")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        save(RESULT, tmp_path / "out.csv")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.csv", "last week's")]


def replace(name, value):
    def edit(file):
        del file[name]
        if value is not None:
            file[name] = value

    return edit


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda file: file.attrs.pop("format"), "not written by amea"),
        (lambda file: file.attrs.create("format_version", 4), "format version 4"),
        (replace("self_energy", None), "lacks the entry 'self_energy'"),
        (replace("self_energy", np.ones(3)), "does not match the frequency grid"),
        (replace("junction/temperature", -1.0), "temperature must be"),
        (replace("conductance", np.bytes_("high")), "'conductance' is not a number"),
        (replace("omega", np.ones((2, 2))), "wrong shape"),
        (replace("omega", h5py.ExternalLink("other.h5", "/omega")), "holds a link"),
        (lambda file: file.create_dataset("raw", (4,), "u1", external=[("other.bin", 0, 4)]), "other files"),
        (lambda file: file.create_dataset("vast", (10**6, 10**6), "f8", chunks=(9, 9)), "unpacks to more"),
        (lambda file: file.__setitem__("loop", file["/"]), "too many objects"),
    ],
)
def test_a_foreign_or_edited_file_is_refused(tmp_path, edit, message):
    save(RESULT, tmp_path / "edited.h5")
    with h5py.File(tmp_path / "edited.h5", "r+") as file:
        edit(file)
    with pytest.raises(InputError, match=f"edited.h5.*{message}"):
        load(tmp_path / "edited.h5")


def test_a_damaged_upload_is_refused():
    data = files.to_bytes(RESULT, ".h5")
    with h5py.File(io.BytesIO(data)) as file:
        place = file["self_energy"].id.get_chunk_info(0).byte_offset + 50
    flipped = data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]
    for damaged in (data[: len(data) // 2], flipped, b"omega,A\n"):
        with pytest.raises(InputError, match=r"x\.h5: not an HDF5 file, or a damaged one"):
            files.open_upload(damaged, "x.h5")


def test_show_writes_its_figure_and_names_what_it_cannot_take(tmp_path):
    results = {"$a": made_up_sweep(bias=[0, 1]), "b": made_up_sweep(bias=[0, 3])}
    show(results, tmp_path / "both.svg")
    assert (tmp_path / "both.svg").read_bytes().count(b'id="axes_') == 2
    for arguments, cause in [
        (({},), "by their labels"),
        (({"a": [1]},), "cannot show a list"),
        ((results, tmp_path / "both.csv"), "must end in .svg"),
    ]:
        with pytest.raises(InputError, match=cause):
            show(*arguments)
