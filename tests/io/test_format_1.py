"""Files of format 1 must open for ever. Never write the files in format_1/ again."""

import shutil
from pathlib import Path

import pytest

from amea import Junction, Method
from amea.io import files, load, read_table
from amea.jobs import SolveTask, tasks
from amea.jobs.store import Store

FOLDER = Path(__file__).parent / "format_1"
CONDUCTANCES = [0.26328079, 0.09705621]


def test_a_result():
    result = load(FOLDER / "result.h5")
    assert (result.junction, result.method.bath_sites, result.converged) == (Junction(bias=1.5), 4, True)
    assert result.conductance == pytest.approx(CONDUCTANCES[1])
    assert result.spectral_function.max() == pytest.approx(0.1143853)


def test_a_view_with_its_sweep_and_plot():
    saved = files.open_upload((FOLDER / "view.h5").read_bytes(), "view.h5")
    assert saved.content.axes["bias"].tolist() == [0, 1.5]
    assert saved.content.conductance == pytest.approx(CONDUCTANCES)
    assert saved.drawings[0].curves[0].y == pytest.approx(CONDUCTANCES)


def test_an_nrg_result():
    assert load(FOLDER / "nrg.h5").curve.conductance == pytest.approx([0.29455064, 0.13907921])


def test_the_csv_columns_keep_their_places():
    old, new = read_table(FOLDER / "sweep.csv"), read_table(files.to_bytes(load(FOLDER / "view.h5"), ".csv"))
    assert new.columns[: len(old.columns)] == old.columns
    assert new.curve(0, 2)[1] == pytest.approx(CONDUCTANCES)


def test_the_cache_still_answers(tmp_path):
    shutil.copy(FOLDER / "cache.db", tmp_path)
    store = Store(tmp_path)
    result = tasks.load(SolveTask(Junction(bias=1.5), Method.preset("preview")), store)
    assert store.kinds() == {"fit": 1, "solve": 1}
    assert (result.conductance, result.current) == pytest.approx((0.100252, 0.190347), abs=1e-6)
    assert (result.conductance_error, result.magnetisation, result.has_spectra) == (None, 0, True)
