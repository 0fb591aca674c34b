"""The store under damage, hostile entries, a full disk and a read-only one."""

import os
import pickle
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import textwrap
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

import diskcache
import psutil
import pytest

from amea import Junction, Method
from amea.jobs import Context, SolveTask, Store
from amea.jobs.tasks import accept, describe, execute, load
from amea.model.parameters import ENERGY_UNIT, PARAMETERS
from amea.solvers import resources
from tests.serving import wait_until


class Trap:
    """Makes a folder when it is unpickled."""

    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


def edit(folder, statement, *values):
    with closing(sqlite3.connect(folder / "cache.db")) as database, database:
        assert database.execute(statement, values).rowcount


def run_python(script, *arguments):
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(script), *map(str, arguments)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stderr


def test_the_key_depends_on_every_input_and_the_version(monkeypatch):
    def variations(settings):
        for name, value in asdict(settings).items():
            parameter = ENERGY_UNIT if name == "energy_unit" else PARAMETERS[name]
            other = next(
                each for each in (*parameter.choices, *(parameter.limits or [False, True])) if each != value
            )
            yield settings.replace(**{name: 0.01 if name == "temperature_difference" else other})

    junction, method = Junction(), Method()
    tasks = [SolveTask(junction, method), SolveTask(junction.replace(U=6 + 1e-14), method)]
    tasks += [SolveTask(other, method) for other in variations(junction)]
    tasks += [SolveTask(junction, other) for other in variations(method)]
    keys = {task.key for task in tasks}
    assert len(keys) == len(tasks)
    assert SolveTask(Junction(U=6, bias=-0.0), method).key == tasks[0].key
    monkeypatch.setattr(SolveTask, "version", SolveTask.version + 1)
    assert SolveTask(junction, method).key not in keys


def test_a_result_cut_short_by_the_memory_limit_is_not_stored():
    junction, method = Junction(g=2, temperature=1), Method(bath_sites=2, phonon_cutoff="auto")
    task, store = SolveTask(junction, method), Store(None)
    tight = resources.estimate_bytes(junction, method.replace(phonon_cutoff=5))
    result = accept(task, execute(describe(task), Context(lambda *_: None, store, tight)), store)
    assert result.converged and result.phonon_cutoff <= 5 and load(task, store) is None


@pytest.mark.parametrize("padding", [0, 100_000], ids=["in the database", "in a file"])
def test_a_planted_pickle_is_never_loaded(tmp_path, padding):
    sprung = tmp_path / "sprung"
    with diskcache.Cache(tmp_path / "store") as cache:
        cache["key"] = [Trap(sprung), "x" * padding]
        cache[Trap(sprung), "a pickled key"] = b"value"
    store = Store(tmp_path / "store")
    assert store.get("key") is None
    assert store.kinds().total() == store.status().entries == 2
    store["key"] = b"ours"
    assert store.get("key") == b"ours"
    assert store.clear() == 2
    assert not sprung.exists()
    pickle.loads(pickle.dumps(Trap(sprung)))
    assert sprung.exists()


def test_a_row_that_names_a_file_neither_reads_nor_deletes_it(tmp_path):
    private = tmp_path / "private"
    private.write_text("secret")
    store = Store(tmp_path / "store")
    store["key"] = b"value"
    edit(store.folder, "UPDATE Cache SET mode = 2, value = NULL, filename = ?", str(private))
    assert store.get("key") is None
    store.clear()
    assert private.exists()


def test_damaged_entries_are_computed_again(make_pool, probe, tmp_path, caplog):
    pool = make_pool()
    good = pool.submit(probe("a")).result(120)
    data = pool.store.get(probe("a").key)
    flipped = data[:-3] + bytes([data[-3] ^ 1]) + data[-2:]
    damage = [flipped, data[:20], b"", pickle.dumps(Trap(tmp_path / "sprung")), "text", 7]
    for value in damage:
        edit(pool.store.folder, "UPDATE Cache SET value = ?", value)
        ticket = pool.submit(probe("a"))
        assert ticket.result(120) == good and not ticket.cached
        assert pool.submit(probe("a")).cached
    assert "damaged cache entry" in caplog.text and not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("kept", [0, 100, 5000])
def test_a_damaged_database_starts_afresh(tmp_path, kept, caplog):
    store = Store(tmp_path)
    store["key"] = b"old"
    store.close()
    path = tmp_path / "cache.db"
    path.write_bytes(path.read_bytes()[:kept].ljust(40_000, b"\xa5"))
    store = Store(tmp_path)
    assert store.get("key") is None
    store["key"] = b"new"
    assert Store(tmp_path).get("key") == b"new"
    assert store.problem is None and "starts afresh" in caplog.text


def test_a_damaged_database_is_closed_before_it_is_deleted_as_windows_demands(tmp_path, monkeypatch, caplog):
    def unlink(path, missing_ok):
        if str(path) in {file.path for file in psutil.Process().open_files()}:
            raise PermissionError(13, "The file is being used by another process")
        delete(path, missing_ok=missing_ok)

    delete = Path.unlink
    monkeypatch.setattr(Path, "unlink", unlink)
    (tmp_path / "cache.db").write_bytes(b"\xa5" * 40_000)
    store = Store(tmp_path)
    assert store.problem is None

    with ThreadPoolExecutor(1) as other_thread:
        other_thread.submit(store.__setitem__, "key", os.urandom(200_000)).result()
        with closing(sqlite3.connect(tmp_path / "cache.db")) as database:
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        with (tmp_path / "cache.db").open("r+b") as file:
            file.seek(4096)
            file.write(b"\xa5" * 300_000)
        store["key"] = b"new"
    assert store.problem is None and Store(tmp_path).get("key") == b"new"
    assert caplog.text.count("starts afresh") == 2


def test_an_idle_worker_does_not_hold_the_database_open(make_pool, probe):
    worker = psutil.Process(make_pool().submit(probe("a")).result(120)["pid"])
    assert wait_until(lambda: not any("cache.db" in file.path for file in worker.open_files()), 20)


def test_a_store_without_a_limit_keeps_the_folders(tmp_path, monkeypatch):
    monkeypatch.setattr("amea.jobs.store.DEFAULT_SIZE", 1_000_000)
    early = Store(tmp_path)
    assert early.size_limit == 1_000_000
    server = Store(tmp_path, size_limit=9_000_000)
    for number in range(60):
        server[str(number)] = os.urandom(50_000)
    for command in (early, Store(tmp_path)):
        command["0"] = b"new"
        assert (command.status().entries, command.status().size_limit) == (60, 9_000_000)
    Store(tmp_path, size_limit=1_000_000)["0"] = b"newer"
    assert server.status().entries < 60 and Store(tmp_path).size_limit == 1_000_000


def test_a_lock_that_passes_leaves_no_problem_behind(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("amea.jobs.store._LOCK_SECONDS", 0.05)
    monkeypatch.setattr("amea.jobs.store._RETRY_SECONDS", 0)
    store = Store(tmp_path)
    store["old"] = b"old"
    with closing(sqlite3.connect(tmp_path / "cache.db")) as rival:
        rival.execute("BEGIN IMMEDIATE")
        assert store.get("old") == b"old" and store.status().problem is None and not caplog.records
        store["new"] = b"new"
        assert "database is locked" in store.status().problem
    assert store.status().problem is None and Store(tmp_path).get("new") == b"new"


def test_a_folder_that_becomes_writable_is_noticed_without_a_new_result(tmp_path, monkeypatch):
    monkeypatch.setattr("amea.jobs.store._RETRY_SECONDS", 0)
    (tmp_path / "file").touch()
    store = Store(tmp_path / "file" / "store")
    assert store.status().problem
    (tmp_path / "file").unlink()
    assert (store.status().problem, store.status().entries) == (None, 0)


def test_a_folder_deleted_under_a_running_store_comes_back(tmp_path):
    store = Store(tmp_path / "store")
    store["old"] = b"old"
    shutil.rmtree(store.folder)
    store["new"] = b"new"
    assert (store.get("old"), Store(store.folder).get("new")) == (None, b"new")


def test_the_size_limit_holds_and_spares_what_is_in_use(tmp_path):
    store = Store(tmp_path, size_limit=2_000_000)
    for number in range(100):
        store[str(number)] = os.urandom(50_000)
        assert store.get("0") is not None
    assert store.get("1") is None and store.get("99") is not None
    assert 1_000_000 < store.status().bytes <= 2_000_000


@pytest.mark.skipif(sys.platform != "linux", reason="limits the size of files")
def test_a_full_disk_warns_once_keeps_serving_and_recovers(tmp_path):
    script = """
        import os, resource, sys
        from amea.jobs import Store

        store = Store(sys.argv[1])
        store["old"] = b"old"
        unlimited = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, unlimited[1]))
        for key in "abc":
            store[key] = data = os.urandom(100_000)
            assert store.get(key) == data and store.get("old") == b"old" and store.status().problem
        assert Store(sys.argv[1] + "/fresh").problem
        resource.setrlimit(resource.RLIMIT_FSIZE, unlimited)
        store["later"] = b"later"
        assert store.problem is None and Store(sys.argv[1]).get("later") == b"later"
    """
    assert run_python(script, tmp_path).count(f"{tmp_path}: the cache cannot be written") == 1


@pytest.mark.skipif(os.name != "posix", reason="uses file modes")
def test_a_read_only_cache_warns_and_is_still_read():
    script = """
        import os, sys
        from amea.jobs import Store

        if os.geteuid() == 0:  # File modes do not bind root.
            os.setuid(65534)
        store = Store(sys.argv[1])
        assert store.problem and store.get("old") == b"old" and store.status().entries == 1
        store["new"] = b"new"
        assert store.get("new") == b"new" and store.clear() is None
    """
    with tempfile.TemporaryDirectory() as folder:
        store = Store(folder)
        store["old"] = b"old"
        store.close()
        for path in (*Path(folder).iterdir(), Path(folder)):
            path.chmod(0o555)
        assert run_python(script, folder).count("the cache cannot be written") == 1


def test_a_pool_without_a_usable_cache_still_gives_results_and_says_so(make_pool, probe, tmp_path):
    (tmp_path / "file").touch()
    pool = make_pool(cache_dir=tmp_path / "file" / "store")
    assert pool.submit(probe("a")).result(120)["name"] == "a"
    assert pool.submit(probe("a")).cached
    assert pool.status().state == "degraded" and "Not a directory" in pool.status().cache.problem
