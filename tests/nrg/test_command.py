"""`amea nrg`, its workers and its cache."""

import json

import numpy as np
import pytest

from amea import Junction, io, nrg
from amea.cli import main
from amea.jobs.nrg_solves import solve_nrg
from amea.jobs.nrg_task import nrg_tasks

SMALL = ["nrg", "--g", "0", "--quality", "coarse", "--multiplets", "150", "--temperature", "0.3"]


def test_the_command_gives_the_librarys_result_and_then_uses_the_cache(capsys, tmp_path, monkeypatch):
    words = [*SMALL, "--temperatures", "0.1,1", "--cache-dir", str(tmp_path / "store"), "--json"]
    assert main([*words, "-o", str(tmp_path / "out.h5")]) == 0
    first = json.loads(capsys.readouterr().out)
    settings = nrg.Settings.preset("coarse", multiplets=150)
    expected = nrg.solve(Junction(g=0, temperature=0.3), settings, temperatures=[0.1, 1])
    monkeypatch.setenv("AMEA_CACHE_DIR", str(tmp_path / "store"))
    on_workers = solve_nrg(expected.junction, settings, temperatures=[0.1, 1])
    assert on_workers.curve.conductance == pytest.approx(expected.curve.conductance)
    assert (first["current"], first["warnings"], first["cached"]) == (0, [], False)
    for name in (
        "conductance",
        "occupation",
        "double_occupancy",
        "phonon_number",
        "kondo_temperature",
        "thermopower",
    ):
        assert first[name] == pytest.approx(getattr(expected, name), rel=1e-5)
    for name in ("omega", "spectral_function", "im_self_energy"):
        np.testing.assert_allclose(first[name], getattr(expected, name), rtol=1e-4, atol=1e-6)
    np.testing.assert_allclose(first["curve"]["conductance"], expected.curve.conductance, rtol=1e-5)
    assert io.load(tmp_path / "out.h5").conductance == first["conductance"]

    assert main([*words, "--asymmetry", "3"]) == 0
    second = json.loads(capsys.readouterr().out)
    assert second["cached"]
    assert second["conductance"] == pytest.approx(0.75 * first["conductance"])

    assert main(words[:-1]) == 0
    assert f"{first['conductance']:.6g} 2e²/h" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--bias", "1.5"], "bias must be 0"),
        (["--temperatures", "0.1,nan"], "temperature must be"),
        (["--multiplets", "4000", "--job-memory", "300MB"], "the limit is"),
        (["-o", "out.txt"], ".csv"),
    ],
)
def test_bad_input_exits_with_one_line(capsys, words, cause):
    assert main([*SMALL, *words]) == 2
    error = capsys.readouterr().err
    assert cause in error
    assert error.count("\n") == 1


def test_every_input_that_matters_is_in_the_key():
    junction, settings = Junction(), nrg.Settings()
    changes = {
        "U": 5,
        "g": 1,
        "omega_b": 1,
        "gamma": 1,
        "detuning": 1,
        "temperature": 1,
        "band": "semicircle",
    }
    plans = [nrg_tasks(junction.replace(**{name: value}), settings) for name, value in changes.items()]
    plans += [nrg_tasks(junction, settings), nrg_tasks(junction, settings, [1])]
    plans += [nrg_tasks(junction, settings.replace(multiplets=500))]
    keys = [task.key for plan in plans for task in plan]
    assert len(set(keys)) == len(keys)


def test_a_run_keeps_the_cache_key_of_format_1():
    """The digest is the one that version 0.1.0 gives."""
    task = nrg_tasks(Junction(U=5, detuning=0.5), nrg.Settings.preset("coarse"), (0.1,))[0]
    assert task.key == "nrg/1/604f712c6f7acb57c369a3148bbfdf363c2447a3b594d1912f7d807f1c2ea130"
