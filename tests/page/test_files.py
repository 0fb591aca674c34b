"""Downloads, saved files and uploads, without a browser."""

import base64
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import amea
import amea.io
from amea import InputError, Junction, Method
from amea.curves.sweep import points
from amea.io import files
from amea.io.text import MAX_BYTES
from amea.plots.drawing import Drawing
from dashboards.panels import exports
from dashboards.panels.file_names import file_name
from dashboards.tabs.gallery.exhibit import exhibit_of
from dashboards.tabs.gallery.view import _exhibit
from dashboards.widgets.upload import Upload
from dashboards.work.export import Export
from tests.io.samples import made_up_nrg, made_up_result, made_up_sweep, write_made_up_figure
from tests.measurement import toy
from tests.serving import wait_until

GRID = made_up_sweep(bias=np.linspace(0, 4, 9), detuning=np.linspace(-1, 1, 9))
MAP = Export((), GRID.results[::-1], Junction(), Method(), {k: v.tolist() for k, v in GRID.axes.items()})
KINDS = ("csv", "h5", "curves", "svg", "pdf", "png", "py")


def requested_by(script, monkeypatch, shown=None):
    """Run a script with the solvers replaced, and return the solves that it asks for."""
    asked = []

    def solve(junction, method, progress):
        asked.append((junction, method))
        return made_up_result(junction, method)

    def solve_nrg(junction, settings, temperatures):
        asked.append((junction, settings))
        return made_up_nrg(junction, temperatures)

    def sweep(junction, method, over, parallel):
        assert parallel is True
        asked.extend(settings := points(junction, method, over))
        axes = {name: np.array(values) for name, values in over.items()}
        return amea.Sweep(junction, method, axes, tuple(made_up_result(*each) for each in settings))

    monkeypatch.setattr(amea, "solve", solve)
    monkeypatch.setattr("amea.jobs.nrg_solves.solve_nrg", solve_nrg)
    monkeypatch.setattr(amea, "sweep", sweep)
    monkeypatch.setattr(amea.io, "save", lambda result, path: None)
    monkeypatch.setattr("amea.plots.figure_files.render", lambda drawings, extension: b"")
    monkeypatch.setattr("amea.plots.figure_files.show", ([] if shown is None else shown).extend)
    exec(script, {})
    return set(asked)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_whole_map_is_saved_as_a_grid_and_a_partial_one_as_a_list_of_points():
    assert np.array_equal(exports.content(MAP).conductance, GRID.conductance)
    partial = replace(MAP, results=MAP.results[:-3])
    assert (exports.missing_points(partial), exports.content(partial).shape) == (3, (78,))
    header = next(line for line in exports.download(partial, "csv", ()).splitlines() if line[:1] != b"#")
    assert header.startswith(b"point,detuning,bias,current")


def test_a_view_without_results_says_so():
    for kind in KINDS:
        with pytest.raises(InputError, match=r"no result|no plot|nothing to reproduce"):
            exports.download(Export(), kind, ())


@pytest.mark.parametrize("name", ["equilibrium-cutoff", "phonon-frequency"])
def test_the_python_lines_of_a_figure_ask_for_exactly_its_solves(tmp_path, monkeypatch, name):
    monkeypatch.setenv("AMEA_GALLERY_DIR", str(tmp_path))
    found = write_made_up_figure(name, tmp_path)
    solves = {(task.junction, task.method) for task in found.figure.tasks}
    reference = {(found.nrg.junction, found.nrg.settings)} if found.nrg else set()
    assert requested_by(exports.python_lines(_exhibit(name).export), monkeypatch) == solves | reference
    assert (tmp_path / "comparison.pdf").exists()
    assert "present setting" not in exports.python_lines(_exhibit(name).export)


def test_the_python_lines_keep_every_setting_and_no_label_becomes_code(monkeypatch):
    junction = Junction(U=1 / 3, band="lorentzian", detuning=-1e-7)
    method = Method(bath_sites=5, phonon_cutoff="auto", phonon_basis="rotation", temperature_rule="match")
    other = Export(junction=Junction(), method=Method.preset("paper"))
    script = exports.python_lines(
        Export(junction=junction, method=method, others={"x\nraise OSError": other})
    )
    assert requested_by(script, monkeypatch) == {(junction, method), (other.junction, other.method)}


def test_each_kind_of_saved_file_has_plots_a_setting_and_downloads():
    junction = Junction(U=3)
    uneven = made_up_sweep(bias=[0, 1, 2, 4, 5, 6, 7, 8, 9.0], detuning=np.linspace(-1, 1, 9))
    old = replace(made_up_result(junction), solver_version=0)
    point, reference, even, rough = (
        exhibit_of(files.open_upload(files.to_bytes(content, ".h5"), "a.h5"), "a.h5")
        for content in (old, made_up_nrg(junction), GRID, uneven)
    )
    assert point.setting.junction == reference.setting.junction == junction
    assert ["Another version" in exhibit.caption for exhibit in (point, reference)] == [True, False]
    assert np.allclose(even.export.drawings[0].image.values[:4, 1:], GRID.conductance[:4, 1:])
    assert rough.export.drawings[0].image.x.tolist() == uneven.axes["bias"].tolist()
    assert (even.setting.bias_max, even.setting.bias_points) == (4, 9)
    for exhibit, kind in ((point, b"result"), (reference, b"nrg"), (even, b"sweep")):
        assert exports.download(exhibit.export, "csv", ()).startswith(b"# kind: " + kind)


def test_the_server_refuses_a_large_upload_whatever_size_the_browser_claims():
    accepted, pending = [], []
    session = SimpleNamespace(soon=pending.append, on_close=lambda callback: None)
    upload = Upload(session, "test", "Upload", accepted.append, read=lambda data, name: len(data))

    def send(size):
        upload._handle_msg(
            {"name": "<b>", "size": 5, "data": base64.b64encode(bytes(size)).decode(), "first": True}
        )

    send(MAX_BYTES + 1)
    assert "&lt;b&gt;: the file has 20.01 MB, and the limit is 20 MB" in upload.outcome
    send(MAX_BYTES)
    wait_until(lambda: pending)[0]()
    assert (accepted, upload.outcome) == ([MAX_BYTES], "")


def test_the_python_lines_of_an_adaptive_view_skip_the_spectra_of_its_curves(monkeypatch):
    method, junction = Method.preset("adaptive", tolerance=0.05), Junction(field=0.2, bias=0.7)
    curve = Export(junction=junction, method=method, over={"bias": [0.0, 1.0]})
    view = replace(curve, point=made_up_result(junction, method))
    expected = {(junction.replace(bias=bias), method.replace(spectra=False)) for bias in (0, 1)}
    assert requested_by(exports.python_lines(view), monkeypatch) == {(junction, method), *expected}


def test_the_python_lines_of_a_fit_find_it_again(tmp_path, monkeypatch):
    monkeypatch.setattr("amea.measurement.solved.rounds.model_for", toy.Toy)
    fit = toy.fit(toy.data(), bounds={"U": (1, None)}, bias_range=(-40, 30), instrument={"offset": 0.7})
    export = Export(junction=fit.junction, fit=fit)
    (tmp_path / file_name(export, "h5")).write_bytes(exports.download(export, "h5", ()))
    exec(exports.python_lines(export), {})
    assert amea.io.load("fit.h5").parameters == pytest.approx(fit.parameters, rel=1e-6, abs=0)


def test_the_python_lines_say_what_they_compute_and_end_with_one_figure(monkeypatch, capsys):
    method, over = Method.preset("adaptive"), {"bias": [0.0, 1.0]}
    pin = Export(junction=Junction(g=0), method=method, over=over)
    view = Export((), (), Junction(), method, over, made_up_result(), {"g = 0": pin})
    shown = []
    requested_by(exports.python_lines(view), monkeypatch, shown)
    assert [line.split()[1] for line in capsys.readouterr().out.splitlines()] == [
        "sweep.h5",
        "result.h5",
        "other_1.h5",
    ]
    conductance, *others = shown
    assert [(curve.label, curve.colour) for curve in conductance.curves] == [
        ("present setting", 0),
        ("g = 0", 1),
    ]
    assert all(curve.error is not None for curve in conductance.curves)
    assert "U = 6" in conductance.parameters and "g =" not in conductance.parameters
    assert "Spectrum" in [drawing.title for drawing in others]


def test_loose_points_are_solved_again_as_sweeps(monkeypatch):
    results = [made_up_result(Junction(g=g, bias=bias)) for g in (0, 1) for bias in (0, 1, 3)]
    export = Export((), results, Junction(), Method(), {"point": range(6)})
    script = exports.python_lines(export)
    assert requested_by(script, monkeypatch) == {(each.junction, each.method) for each in results}
    assert script.count("amea.sweep(") == 2


def test_downloads_are_named_after_what_they_hold():
    plots = [Drawing("Spectral function", "", ""), Drawing("Self-energy", "", "")]
    view = Export(junction=Junction(U=4, detuning=-0.5), method=Method.preset("adaptive"), over={"bias": [0]})
    setting = "U=4_g=1.1_detuning=-0.5_adaptive"
    assert file_name(view, "csv", plots) == f"bias-sweep_{setting}.csv"
    assert file_name(view, "pdf", plots[:1]) == f"spectral-function_{setting}.pdf"
    assert file_name(view, "curves", plots) == f"spectral-function-and-1-more_{setting}_curves.csv"
    assert file_name(view.in_unit(50), "csv").startswith("bias-sweep_U=200meV_g=55meV_detuning=-25meV")
    assert file_name(replace(view, junction=Junction(band="lorentzian")), "h5").count("_band=lorentzian_")
    assert file_name(MAP, "h5").startswith("bias-detuning-map_U=6_g=1.1")
    assert file_name(Export(junction=Junction(), nrg=made_up_nrg()), "py") == "nrg_U=6_g=1.1.py"
    assert (
        file_name(replace(view, name="gallery bases"), "svg", plots[1:])
        == "bias-sweep_gallery-bases_self-energy.svg"
    )


@pytest.mark.parametrize(
    "text", ["../../.bashrc", "-rf", "a\nb\0", "=1+1", "<b>", "x.exe\u202e", "名" * 500, "?", "amea", "CON"]
)
def test_a_users_text_is_only_words_in_a_downloads_name(text):
    for kind in ("py", "png"):
        name = file_name(replace(MAP, name=text), kind, [Drawing(text, "", "")])
        assert re.fullmatch(rf"bias-detuning-map[-\w]*\.{kind}", name)
        assert len(name.encode()) < 255
