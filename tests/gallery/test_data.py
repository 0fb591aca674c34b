"""Gallery data is served only while it answers today's definitions and solver."""

from dataclasses import replace

import numpy as np
import pytest

from amea import Junction, Method, nrg
from amea.cli import main, precompute
from amea.gallery import data, figures, plots, shipped_result
from amea.gallery.figures import Figure, Panel, Series
from amea.gallery.precompute import tasks_of
from amea.jobs import SolveTask, tasks
from amea.jobs.nrg_task import NrgTask, nrg_tasks
from tests.io.samples import write_made_up_figure


@pytest.fixture(autouse=True)
def gallery_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("AMEA_GALLERY_DIR", str(tmp_path))
    yield
    figures.figures.cache_clear()


def test_every_figure_is_computed_has_two_sentences_and_six_sites():
    assert sorted(figures.NAMES) == sorted(figures.figures())
    for name in set(figures.NAMES) - {"opening"}:
        figure = figures.figures()[name]
        assert figure.caption.count(". ") == 1
        coarse = {task.junction.gamma for task in figure.tasks if task.method.bath_sites < 6}
        assert coarse == ({1} if name == "bias-cutoff" else set())  # the curves without a phonon feature


@pytest.mark.parametrize("name", figures.NAMES[1:])
def test_a_figure_draws_the_numbers_that_were_written(tmp_path, name):
    written = write_made_up_figure(name, tmp_path)
    found = data.load(name)
    for task, result in written.results.items():
        assert found.results[task].self_energy == pytest.approx(result.self_energy, rel=1e-6)
    drawing, series = plots.drawings(found)[0], written.figure.panels[0].series[0]
    factor = series.junction.coupling_factor
    assert np.allclose(drawing.curves[0].y, [result.conductance / factor for result in written.along(series)])
    qualities = {"bias-cutoff": "live, 4 sites", "asymmetry": "adaptive", "phonon-frequency": "adaptive"}
    assert drawing.quality.startswith(qualities.get(name, "standard, 6 sites"))
    assert ("failed" in drawing.curves[0].levels) == (series.over == "bias")


def test_the_opening_page_is_served_exactly_and_only_where_converged(tmp_path):
    live = Method.preset("live")
    assert shipped_result(Junction(bias=1.5), live) is None
    write_made_up_figure("opening", tmp_path)
    assert shipped_result(Junction(bias=1.5), live).current == 1.5 / 7
    assert shipped_result(Junction(), Method.preset("preview")).junction == Junction()
    assert shipped_result(Junction(bias=1.5, U=6.1), live) is None
    assert shipped_result(Junction(bias=2), live) is None


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [(SolveTask, "version", 10**6), (NrgTask, "version", 10**6), (figures, "CUTOFF", 6)],
)
def test_another_solver_or_definition_makes_the_data_stale(tmp_path, monkeypatch, owner, name, value):
    write_made_up_figure("bases", tmp_path)
    monkeypatch.setattr(owner, name, value)
    figures.figures.cache_clear()
    with pytest.raises(data.Unavailable, match="stale"):
        data.load("bases")
    assert main(["precompute", "--check", "--only", "bases"]) == 1


def test_a_new_polaron_solver_leaves_the_papers_results_to_be_reused(tmp_path, monkeypatch):
    write_made_up_figure("bases", tmp_path)
    monkeypatch.setattr(tasks, "POLARON_VERSION", 10**6)
    figures.figures.cache_clear()
    due = tasks_of([figures.figures()["bases"]], data.Leftovers(tmp_path))
    assert [task.method.phonon_basis for task in due] == ["polaron"] * len(figures.TEMPERATURES)


def test_damaged_data_is_not_shown(tmp_path):
    write_made_up_figure("opening", tmp_path)
    path = data.path_of("opening")
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(data.Unavailable, match="damaged"):
        data.load("opening")
    assert shipped_result(Junction(), Method.preset("live")) is None


def test_precompute_writes_a_figure_and_resumes_from_the_store(tmp_path, monkeypatch, capsys):
    free = Junction(U=0, g=0, temperature=0.01)
    series = Series("free", free, Method(bath_sites=2, phonon_cutoff=0), "temperature", (0.01, 0.02))
    small = {"bases": Figure("bases", "", "", (Panel("", "thermal", (series,)),), series, free)}
    for module in (data, precompute):
        monkeypatch.setattr(module, "figures", lambda quality: small)
    rough = nrg.Settings.preset("coarse", multiplets=150)
    monkeypatch.setattr(data, "reference_tasks", lambda figure: nrg_tasks(free, rough, series.values))
    command = ["precompute", "--only", "bases", "--workers", "1", "--cache-dir", str(tmp_path / "store")]

    assert main(command) == 0
    first = data.load("bases")
    assert [result.conductance for result in first.along(series)] == pytest.approx([1, 1], abs=0.01)
    assert first.nrg.curve.conductance == pytest.approx([1, 1], abs=0.05)
    assert main(command) == 0
    assert "bases: current" in capsys.readouterr().out

    data.path_of("bases").unlink()
    assert main(command) == 0
    times = [[result.seconds for result in found.along(series)] for found in (first, data.load("bases"))]
    assert times[0] == times[1]  # the very same solves, not new ones

    data._read.cache_clear()
    longer = replace(series, values=(0.01, 0.02, 0.04))
    small["bases"] = replace(small["bases"], panels=(Panel("", "thermal", (longer,)),))
    capsys.readouterr()
    assert main([*command[:5], "--no-cache"]) == 0
    assert "1 jobs" in capsys.readouterr().out  # NRG and the two other points come from the stale file
    assert [result.seconds for result in data.load("bases").along(longer)][:2] == times[0]
