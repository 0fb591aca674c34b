"""Compiled kernels follow all their sources, and run where nothing can be written."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core import caching, codegen

import amea
from amea.kernels import compiling

PROBE = """
from amea.kernels.compiling import kernel
from amea.kernels.simd import lanes_of


@kernel()
def lanes(array):
    return lanes_of(array)
"""
SCRIPT = """import numpy; from amea.probe import lanes
print(lanes(numpy.zeros(1)), sum(lanes.stats.cache_hits.values()))"""


@pytest.fixture
def run(tmp_path):
    """Runs a kernel in a copy of the package, whose own folder and the user's cannot hold a cache."""
    package = shutil.copytree(
        Path(amea.__file__).parent, tmp_path / "amea", ignore=lambda *_: ["__pycache__"]
    )
    (package / "probe.py").write_text(PROBE)
    for blocked in (package / "__pycache__", tmp_path / "file"):
        blocked.touch()

    def in_a_process(folder):
        homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "file"))
        environment = os.environ | homes | {"NUMBA_CACHE_DIR": str(folder), "PYTHONPATH": str(tmp_path)}
        done = subprocess.run(
            [sys.executable, "-B", "-c", SCRIPT],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.split(), done.stderr

    return in_a_process


def test_a_change_of_simd_alone_compiles_the_kernels_again(run, tmp_path):
    assert [run(tmp_path / "kernels") for _ in range(2)] == [(["4", "0"], ""), (["4", "1"], "")]
    simd = tmp_path / "amea" / "kernels" / "simd.py"
    simd.write_text(simd.read_text("utf-8").replace("REGISTER_BYTES = 32", "REGISTER_BYTES = 64"), "utf-8")
    assert run(tmp_path / "kernels") == (["8", "0"], "")


def test_without_a_writable_folder_kernels_run_with_one_warning(run, tmp_path):
    printed, warned = run(tmp_path / "file" / "kernels")
    assert printed == ["4", "0"] and warned.count("set NUMBA_CACHE_DIR to a writable folder") == 1


def doubled(x):
    return 2 * x


class OtherCache(caching.FunctionCache):
    def __init__(self, function, new_argument): ...


class DeafCache(caching.FunctionCache):
    """Ignores the locator that a subclass names."""

    def __init__(self, function):
        self._impl_class = caching.CompileResultCacheImpl
        super().__init__(function)


@pytest.mark.parametrize(
    "change",
    [
        lambda patch: patch.delattr(caching, "_CacheLocator"),
        lambda patch: patch.setattr(caching, "FunctionCache", OtherCache),
        lambda patch: patch.setattr(caching, "FunctionCache", DeafCache),
    ],
    ids=["a name is gone", "arguments differ", "a name is ignored"],
)
def test_a_numba_with_other_private_names_still_caches_under_the_digest(change, monkeypatch, tmp_path):
    change(monkeypatch)
    monkeypatch.setattr(compiling, "cache_folder", lambda source: tmp_path)
    usual = numba.config.CACHE_DIR
    first, second = (compiling.kernel()(doubled) for _ in range(2))
    assert (first(2), second(3)) == (4, 6) and sum(second.stats.cache_hits.values()) == 1
    assert tmp_path in Path(second.stats.cache_path).parents and usual == numba.config.CACHE_DIR


@pytest.mark.parametrize("name", ["ci/kernel.py", "ci/green.py", "polaron/kernel.py", "polaron/sector.py"])
def test_every_user_of_the_vector_registers_counts_them_among_its_sources(name):
    package = Path(amea.__file__).parent / "solvers"
    assert package.parent / "kernels" / "simd.py" in compiling.sources(package / name)


def flip_a_bit(data):
    place = data.index(b"\x7fELF") + 100 if b"\x7fELF" in data else len(data) // 2
    return data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]


@pytest.fixture
def folders(monkeypatch, tmp_path):
    """The two folders that kernels may be kept in."""
    monkeypatch.setattr(compiling, "_candidates", lambda: [tmp_path / "first", tmp_path / "second"])
    monkeypatch.setattr(compiling, "cache_folder", compiling.cache_folder.__wrapped__)
    return compiling._candidates()


def comes_from_the_cache():
    compiled = compiling.kernel()(doubled)
    assert compiled(2) == 4
    return bool(compiled.stats.cache_hits)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: bytes(len(data))],
    ids=["empty", "truncated", "zeros"],
)
def test_a_damaged_cache_mends_itself(folders, suffix, damage, caplog):
    assert not comes_from_the_cache()
    (file,) = folders[0].rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [comes_from_the_cache() for _ in range(2)] == [False, True]
    assert caplog.text.count("damaged kernels") == 1 and not folders[1].exists()


def test_damaged_machine_code_is_never_run(folders):
    assert not comes_from_the_cache()
    (file,) = folders[0].rglob("*.nbc")
    file.write_bytes(flip_a_bit(file.read_bytes()))
    assert [comes_from_the_cache() for _ in range(2)] == [False, True]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("fault", ["another processor", "truncated"])
def test_what_a_read_only_cache_lacks_is_kept_in_the_next_folder(folders, fault, monkeypatch):
    def refusing(action):  # Permissions would not stop root.
        def act(*paths, **options):
            if folders[0] in Path(paths[-1]).parents:
                raise PermissionError(13, "Read-only file system")
            return action(*paths, **options)

        return act

    assert not comes_from_the_cache()
    monkeypatch.setattr(os, "replace", refusing(os.replace))
    monkeypatch.setattr(os, "unlink", refusing(os.unlink))
    assert comes_from_the_cache() and not folders[1].exists()
    if fault == "truncated":
        next(folders[0].rglob("*.nbi")).write_bytes(b"")
    else:
        monkeypatch.setattr(codegen.CPUCodegen, "magic_tuple", lambda self: ("another", "processor"))
    assert [comes_from_the_cache() for _ in range(2)] == [False, True]
    assert any(folders[1].rglob("*.nbc"))
