"""Programs and stored results of the released amea keep working.

released/ has a file for each release. Each line is a module, and then its public names with their arguments.
"""

import importlib
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

from amea import Junction, Method
from amea._moved import MOVED
from amea.jobs import SolveTask

LINES = {
    f"{release.stem}-{line.split()[0]}": line.split()
    for release in sorted(Path(__file__).with_name("released").glob("*.txt"))
    for line in release.read_text().splitlines()
}


def is_kept(module, entry):
    path, _, arguments = entry.rstrip(")").partition("(")
    *owners, name = path.split(".")
    owner = getattr(module, owners[0], None) if owners else module
    if not hasattr(owner, name):
        return name in getattr(owner, "__dataclass_fields__", ())
    if "(" not in entry:
        return True
    positional, _, keywords = (part.strip(",") for part in arguments.partition("*"))
    positional, keywords = (part.split(",") if part else [] for part in (positional, keywords))
    signature, instance = inspect.signature(getattr(owner, name)), [None] * len(owners)
    try:
        bound = signature.bind(*instance, *positional, **{key: key for key in keywords}).arguments
    except TypeError:
        return False
    return all(
        bound.get(key, key) == key and (key in bound or key not in positional)
        for key in positional + keywords
    )


@pytest.mark.parametrize("line", LINES.values(), ids=LINES)
def test_every_released_name_imports_and_takes_its_arguments(line):
    if line[0].startswith("amea.solvers.exact."):
        pytest.importorskip("quspin")
    module = importlib.import_module(line[0])
    assert [entry for entry in line[1:] if not is_kept(module, entry)] == []


def test_a_released_setting_keeps_its_cache_key():
    key = SolveTask(Junction(bias=1.5), Method.preset("standard")).key
    assert key == "solve/1/e81b523d8652ffb7e96baf0b379116ef2a265d212e44273528bac38278092ae9"
    assert SolveTask(Junction(bias=1.5, field=0.1), Method.preset("standard")).key != key


def test_an_old_path_gives_the_very_module_however_it_is_reached():
    script = """if True:
        import pickle, amea
        assert amea.transport is amea.solvers.transport and amea.junction.Junction is amea.Junction
        from amea.ci import lanczos
        from amea.polaron import budget, sweeps
        from amea.symmetry import is_even, mirrored
        import amea.ci.solver, amea.solvers.ci.solver
        assert amea.ci.solver is amea.solvers.ci.solver and lanczos is amea.solvers.backend.lanczos
        assert pickle.loads(b"camea.method\\nMethod\\n.") is amea.Method
        assert not hasattr(amea, "nothing") and not hasattr(amea.symmetry, "nothing")
    """
    assert subprocess.run([sys.executable, "-W", "error", "-c", script]).returncode == 0


@pytest.mark.parametrize("old", [path for path in MOVED if ":" in path])
def test_a_moved_name_is_the_very_object_under_its_old_path(old):
    def find(path):
        module, _, name = path.partition(":")
        return getattr(importlib.import_module(module), name)

    assert find(old) is find(MOVED[old])
