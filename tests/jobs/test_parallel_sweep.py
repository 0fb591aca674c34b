"""`amea.sweep(parallel=...)`, `Pool(1)` and the ranges that a sweep is given."""

import json
import os
import random
import subprocess
import sys

import numpy as np
import psutil
import pytest

import amea
from amea import InputError, Junction, Method
from amea.curves.sweep import parse_span
from amea.jobs import Pool, PoolSettings, Store
from amea.model.parameters import PARAMETERS
from tests.serving import ROOT

JUNCTION, METHOD, OVER = Junction(temperature=0.5), Method.preset("preview"), {"U": [2.0, 4.0, 6.0]}
UNGUARDED = """
import amea
print("started")
junction, method = amea.Junction(temperature=0.5), amea.Method.preset("preview")
print(amea.sweep(junction, method, {"U": [2, 4, 6]}, parallel=True, warn=False).conductance.tolist())
"""


def test_an_unguarded_script_sweeps_on_the_workers_under_a_bar_and_fills_the_cache(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("AMEA_CACHE_DIR", str(tmp_path / "store"))
    (tmp_path / "script.py").write_text(UNGUARDED)
    variables = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, env=variables, capture_output=True, text=True, check=True
    )
    started, numbers = done.stdout.splitlines()
    assert started == "started" and "3/3" in done.stderr and "started" not in done.stderr
    here = amea.sweep(JUNCTION, METHOD, OVER, warn=False)
    assert json.loads(numbers) == pytest.approx(here.conductance.tolist(), rel=1e-6)
    assert Store(tmp_path / "store").kinds()["solve"] == 3

    monkeypatch.setattr(Pool, "start", lambda pool: pytest.fail("stored points need no worker"))
    counts = []
    again = amea.sweep(JUNCTION, METHOD, OVER, parallel=2, progress=lambda *c: counts.append(c), warn=False)
    assert again.conductance.tolist() == json.loads(numbers)
    assert counts == [(1, 3), (2, 3), (3, 3)] and capsys.readouterr().err == ""


def test_an_interrupted_sweep_leaves_no_worker(tmp_path, monkeypatch):
    def interrupt(done, total):
        raise KeyboardInterrupt

    monkeypatch.setenv("AMEA_CACHE_DIR", str(tmp_path))
    before = set(psutil.Process().children())
    with pytest.raises(KeyboardInterrupt):
        amea.sweep(JUNCTION, METHOD, OVER, parallel=1, progress=interrupt)
    assert set(psutil.Process().children()) <= before and Store(tmp_path).kinds()["solve"] >= 1


def test_a_pool_of_one_has_one_worker_and_no_limits_of_a_page(probe):
    with Pool(1) as pool:
        pool.check_sweep(100_000)
        tickets = pool.submit_many([probe(name) for name in "abc"])
        assert len({ticket.result(300)["pid"] for ticket in tickets}) == len(pool.status().workers) == 1


@pytest.mark.parametrize("workers", [0, -1, 1.5, "2", True, 5000])
def test_a_bad_number_of_workers_is_named(workers):
    with pytest.raises(InputError, match="workers must be a whole number from 1 to 1024"):
        Pool(workers)


def test_parallel_and_a_runner_exclude_each_other():
    with pytest.raises(InputError, match="not both"):
        amea.sweep(JUNCTION, METHOD, OVER, parallel=True, runner=lambda points: [])


def test_a_range_gives_the_numbers_that_one_would_type():
    rng = random.Random(0)
    for _ in range(200):
        first, step, count = rng.randint(-300, 300), rng.randint(-20, 20), rng.randint(1, 30)
        typed = [float(f"{first + step * index}e-2") for index in range(count)]
        assert parse_span(PARAMETERS["bias"], f" {typed[0]} : {typed[-1]} : {count}") == typed
    assert np.diff(parse_span(PARAMETERS["U"], "0:1:4")) == pytest.approx(1 / 3, abs=1e-11)
    with pytest.raises(InputError, match="COUNT from 1 to 6, got '7'"):
        parse_span(PARAMETERS["U"], "0:1:7", most=6)


def test_a_runner_starts_with_the_longest_point_and_keeps_each_points_number(tmp_path):
    method = amea.Method.preset("adaptive", spectra=False, tolerance=0.1)
    points = [(amea.Junction(U=1, g=0, temperature=temperature), method) for temperature in (1, 0.02, 0.5)]
    with Pool(PoolSettings(cache_dir=tmp_path, workers=1)) as pool:
        arrivals = list(pool.runner()(points))
    assert arrivals[0][0] == 1
    assert {index: result.junction for index, result in arrivals} == dict(enumerate(j for j, _ in points))
