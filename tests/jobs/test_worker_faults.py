"""Workers that die, grow too large, cannot start or lose their pool."""

import os
import signal
import sys

import psutil
import pytest

from amea.jobs import JobError
from tests.serving import ROOT, is_alive, running, wait_until

PATIENCE = 120


def is_running(pid):
    try:
        return is_alive(psutil.Process(pid))
    except psutil.NoSuchProcess:
        return False


def test_a_killed_worker_is_replaced_and_its_job_retried(make_pool, probe, caplog):
    pool = make_pool()
    ticket = pool.submit(probe("a", "held"))
    os.kill(probe.wait_for_start("a"), signal.SIGKILL)
    replacement = probe.wait_for_start("a", times=2)
    probe.let_finish("a")
    assert ticket.result(PATIENCE)["pid"] == replacement
    assert "died (signal 9); probe a is tried once more" in caplog.text

    os.kill(replacement, signal.SIGKILL)
    wait_until(lambda: pool.status().replaced == 2)
    assert pool.submit(probe("b")).result(PATIENCE)["pid"] != replacement


def test_a_job_that_kills_two_workers_is_reported_and_the_queue_goes_on(make_pool, probe):
    pool = make_pool()
    fatal, innocent = pool.submit_many([probe("a", "crash"), probe("b")])
    with pytest.raises(JobError, match=r"probe a failed: its worker died twice \(signal 9\)"):
        fatal.result(PATIENCE)
    assert innocent.result(PATIENCE)["name"] == "b"
    assert probe.started() == ["a", "a", "b"]


def test_a_job_that_outgrows_its_estimate_is_stopped(make_pool, probe, monkeypatch):
    monkeypatch.setattr("amea.jobs.dispatcher._INTERPRETER_BYTES", 0)
    pool = make_pool(job_memory=300_000_000)
    with pytest.raises(JobError, match="stopped at the memory limit of 300 MB"):
        pool.submit(probe("a", "greedy")).result(PATIENCE)
    assert probe.started() == ["a"]


def test_the_memory_limit_measures_the_interpreter_behind_a_launcher(make_pool, probe, monkeypatch, tmp_path):
    """The python.exe of a Windows venv starts the real one as its child, like this script."""
    launcher = tmp_path / "launcher"
    launcher.write_text(f'#!/bin/sh\n"{sys.executable}" "$@"\nexit $?\n')
    launcher.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(launcher))
    monkeypatch.setattr("amea.jobs.dispatcher._INTERPRETER_BYTES", 0)
    ticket = make_pool(job_memory=300_000_000).submit(probe("a", "greedy"))
    with pytest.raises(JobError, match="stopped at the memory limit of 300 MB"):
        ticket.result(PATIENCE)
    assert wait_until(lambda: not is_running(probe.wait_for_start("a")), 20)


def test_ctrl_c_that_reaches_a_worker_does_not_end_its_job(make_pool, probe):
    ticket = make_pool().submit(probe("a", "held"))
    pid = probe.wait_for_start("a")
    os.kill(pid, signal.SIGINT)
    probe.let_finish("a")
    assert ticket.result(PATIENCE)["pid"] == pid and probe.started() == ["a"]


@pytest.mark.parametrize("executable", ["false", "no-such-python"])
def test_workers_that_cannot_start_fail_the_jobs_until_they_can(make_pool, probe, monkeypatch, executable):
    monkeypatch.setattr("amea.jobs.dispatcher._START_PAUSE_SECONDS", 0.3)
    pool = make_pool()
    with monkeypatch.context() as broken:
        broken.setattr(sys, "executable", executable)
        with pytest.raises(JobError, match="worker processes cannot start"):
            pool.submit(probe("a")).result(PATIENCE)
        assert pool.status().state == "failing"
    wait_until(lambda: pool.status().state == "ok")
    assert pool.submit(probe("a")).result(PATIENCE)["name"] == "a"


def test_a_busy_worker_ends_with_its_killed_pool(probe):
    script = (
        "import sys; from amea.jobs import *; from tests.jobs.probes import Probe;"
        "Pool(PoolSettings(cache_dir=None, workers=1, warm_up=False, interactive=False))"
        ".submit(Probe(sys.argv[1], 'a', 'deaf')).result()"
    )
    with running([sys.executable, "-c", script, probe.folder], cwd=ROOT) as parent:
        worker = psutil.Process(probe.wait_for_start("a"))
        parent.kill()
        assert wait_until(lambda: not is_alive(worker))


def test_a_worker_tells_the_pools_log_of_a_damaged_cache(make_pool, probe, tmp_path, caplog):
    pool = make_pool()
    pool.submit(probe("a")).result(PATIENCE)
    pool.store.folder, folder = None, pool.store.folder  # so that the worker is the first to find it
    for file in folder.iterdir():
        file.unlink()
    (folder / "cache.db").write_bytes(b"\xa5" * 40_000)
    pool.submit(probe("b", "storing")).result(PATIENCE)
    assert f"worker-1: the cache in {folder} is damaged" in caplog.text


def test_only_the_pool_says_that_the_cache_cannot_be_written(make_pool, probe, tmp_path, caplog):
    (tmp_path / "file").touch()
    make_pool(cache_dir=tmp_path / "file" / "store").submit(probe("a", "storing")).result(PATIENCE)
    assert caplog.text.count("cannot be written") == 1
