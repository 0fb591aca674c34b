"""The same jobs on a real `dask scheduler` with two `dask worker` processes, over TLS on loopback."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest

import amea
from amea import InputError, Junction, Method
from amea.jobs import JobError, Priority, SolveTask
from tests.serving import ROOT, free_port, is_listening, running, wait_until

pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make certificates")

PATIENCE = 300


def make_certificate(folder, name):
    """Self-signed, so that it is its own authority."""
    cert, key = folder / f"{name}.pem", folder / f"{name}.key"
    request = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=dask"
    )
    usage = ["-addext", "keyUsage=digitalSignature,keyCertSign"]
    subprocess.run([*request.split(), *usage, "-out", cert, "-keyout", key], check=True, capture_output=True)
    return {"tls_ca_file": cert, "tls_cert": cert, "tls_key": key}


@contextmanager
def dask(folder, tls, *words):
    flags = [f"--{name.replace('_', '-')}={path}" for name, path in tls.items()]
    flags += ["--host=127.0.0.1", "--protocol=tls", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    environment = os.environ | {"PYTHONPATH": str(ROOT), "AMEA_CACHE_DIR": str(folder / "unshared")}
    with running([sys.executable, "-m", "dask", *words, *flags], env=environment, cwd=folder) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def running_cluster(folder, tls, port, workers):
    with ExitStack() as stack:
        scheduler = stack.enter_context(dask(folder, tls, "scheduler", f"--port={port}"))
        words = ("worker", f"tls://127.0.0.1:{port}", "--nthreads=1", "--no-nanny")
        members = [stack.enter_context(dask(folder, tls, *words)) for _ in range(workers)]
        wait_until(lambda: is_listening(port), interval=0.2)
        yield scheduler, members


def test_jobs_run_cancel_and_outlive_a_worker_with_the_local_results(make_pool, probe, tmp_path):
    tls, port = make_certificate(tmp_path, "lab"), free_port()
    remote = {"scheduler": f"127.0.0.1:{port}", **tls}
    junction, method, over = Junction(temperature=0.5), Method.preset("preview"), {"U": np.linspace(2, 7, 8)}
    with running_cluster(tmp_path, tls, port, workers=2) as (_, members), make_pool(**remote) as pool:
        pool.start()
        wait_until(lambda: len(pool.status().workers) == 2)
        pool.submit_many([probe(name, "held") for name in "ab"], owner="page")
        assert {probe.wait_for_start(name) for name in "ab"} == {member.pid for member in members}
        pool.release("page")
        with pytest.raises(InputError, match="U is too large"):  # It can only run once a thread is free.
            pool.submit(probe("c", "refuse")).result(PATIENCE)

        with make_pool(**remote, interactive=True) as server:
            wait_until(lambda: server.start().status().ready == 3)
            pids = [server.submit(probe(p.name), p).result(PATIENCE)["pid"] for p in Priority]
            assert [pid in {member.pid for member in members} for pid in pids] == [False, True, True, True]

        in_a_field = SolveTask(junction.replace(field=1, bias=1), Method.preset("adaptive", tolerance=0.2))
        adaptive = pool.submit(in_a_field).result(PATIENCE)

        def kill_a_worker(done, total):
            if done == 2:
                members[0].send_signal(signal.SIGKILL)

        swept = amea.sweep(
            junction, method, over=over, runner=pool.runner(), progress=kill_a_worker, warn=False
        )
        assert members[0].wait(PATIENCE) == -signal.SIGKILL
        wait_until(lambda: len(pool.status().workers) == 1)

        stranger = make_certificate(tmp_path, "stranger")
        with pytest.raises(InputError, match="cannot connect to the Dask scheduler"):
            make_pool(**(remote | stranger))

    local = amea.sweep(junction, method, over=over, runner=make_pool(cache_dir=None).runner(), warn=False)
    for ours, theirs in zip(local.results, swept.results, strict=True):
        assert (ours.current, ours.conductance) == pytest.approx((theirs.current, theirs.conductance))
        np.testing.assert_allclose(ours.self_energy, theirs.self_energy, rtol=1e-6, atol=1e-6)
    here = amea.solve(in_a_field.junction, in_a_field.method, warn=False)
    for name in ("conductance", "conductance_error", "magnetisation", "spin_self_energy"):
        np.testing.assert_allclose(getattr(adaptive, name), getattr(here, name), rtol=1e-4, atol=1e-5)
    assert adaptive.conductance_error > 0 and adaptive.magnetisation > 0.1
    assert not (tmp_path / "unshared").exists()


def test_the_loss_of_the_last_worker_is_told_and_the_next_one_goes_on(make_pool, probe, tmp_path, caplog):
    tls, port = make_certificate(tmp_path, "lab"), free_port()
    address = f"tls://127.0.0.1:{port}"
    with (
        running_cluster(tmp_path, tls, port, workers=1) as (_, (member,)),
        make_pool(scheduler=address, **tls) as pool,
    ):
        ticket = pool.submit(probe("a", "held"))
        probe.wait_for_start("a")
        member.kill()
        wait_until(lambda: "has lost all its workers; jobs wait until one joins" in caplog.text)
        wait_until(lambda: pool.status().state == "starting")
        probe.let_finish("a")
        with dask(tmp_path, tls, "worker", address, "--nthreads=1", "--no-nanny") as successor:
            assert ticket.result(PATIENCE)["pid"] == successor.pid
            assert caplog.text.count("has lost all") == 1


@pytest.mark.slow
def test_a_lost_scheduler_fails_the_jobs_and_is_found_again(make_pool, probe, tmp_path):
    tls, port = make_certificate(tmp_path, "lab"), free_port()
    with running_cluster(tmp_path, tls, port, workers=1) as (scheduler, _):
        pool = make_pool(scheduler=f"tls://127.0.0.1:{port}", **tls)
        tickets = pool.submit_many([probe(name, "held") for name in "abc"])
        probe.wait_for_start("a")
        scheduler.kill()
        assert all(isinstance(ticket.exception(PATIENCE), JobError) for ticket in tickets)
        wait_until(lambda: pool.status().state == "failing")
    with running_cluster(tmp_path, tls, port, workers=1):
        wait_until(lambda: pool.status().state == "ok", interval=0.2)
        assert pool.submit(probe("d")).result(PATIENCE)["name"] == "d"


def test_certificates_are_never_ignored(make_pool, tmp_path):
    tls = make_certificate(tmp_path, "lab")
    with pytest.raises(InputError, match="must start with tls://"):
        make_pool(scheduler=f"tcp://127.0.0.1:{free_port()}", **tls)
    with pytest.raises(InputError, match="needs both"):
        make_pool(scheduler=f"tls://127.0.0.1:{free_port()}", tls_cert=tls["tls_cert"])
