import pytest

from amea import InputError
from amea.jobs import PoolSettings
from amea.jobs.options import size
from amea.solvers import machine


@pytest.mark.parametrize(
    ("files", "cpus", "memory"),
    [
        ({}, 16, None),
        ({"cpu.max": "max 100000", "memory.max": "max"}, 16, None),
        ({"cpu.max": "300000 100000", "memory.max": "5000"}, 3, 5000),
        ({"cpu.max": "50000 100000"}, 1, None),
        (
            {"lab/cpu.max": "400000 100000", "lab/amea/cpu.max": "max 100000", "lab/amea/memory.max": "7"},
            4,
            7,
        ),
        ({"cpu/cpu.cfs_quota_us": "200000", "cpu/cpu.cfs_period_us": "100000"}, 2, None),
        (
            {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "1", "memory/memory.limit_in_bytes": "9"},
            16,
            9,
        ),
    ],
)
def test_a_containers_limits_are_respected(tmp_path, monkeypatch, files, cpus, memory):
    monkeypatch.setattr("os.sched_getaffinity", lambda pid: set(range(16)), raising=False)
    for name, text in (files | {"membership": "0::/lab/amea"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert machine.usable_cpus(tmp_path, tmp_path / "membership") == cpus
    physical = machine.psutil.virtual_memory().total
    assert machine.usable_memory(tmp_path, tmp_path / "membership") == (memory or physical)


@pytest.mark.parametrize(("cpus", "gigabytes", "workers"), [(3, 64, 3), (64, 8, 3), (4, 1, 1)])
def test_the_default_workers_fit_the_cores_and_the_memory(monkeypatch, cpus, gigabytes, workers):
    monkeypatch.setattr(machine, "usable_cpus", lambda: cpus)
    monkeypatch.setattr(machine, "usable_memory", lambda: gigabytes * 10**9)
    settings = PoolSettings.read()
    assert settings.workers == workers and workers * settings.memory_limit() < gigabytes * 10**9


def test_a_flag_overrides_a_variable_and_errors_name_their_source(monkeypatch):
    monkeypatch.setenv("AMEA_WORKERS", "5")
    assert (PoolSettings.read().workers, PoolSettings.read({"workers": "7"}).workers) == (5, 7)
    monkeypatch.setenv("AMEA_CACHE_SIZE", "plenty")
    with pytest.raises(InputError, match=r"^AMEA_CACHE_SIZE must be a size .* got 'plenty'"):
        PoolSettings.read()


def test_sizes():
    assert [size(text) for text in ("500MB", "1.5g", "2 GiB")] == [500_000_000, 1_500_000_000, 2 * 2**30]
    for text in ("4", "-1GB", "0GB", "nanGB", "1e9", ""):
        with pytest.raises(ValueError, match="such as"):
            size(text)
