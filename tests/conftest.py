"""Keeps every test away from the user's cache and settings, on one BLAS thread."""

import os
from contextlib import ExitStack

import pytest

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
    os.environ[variable] = "1"
os.environ["MPLBACKEND"] = "agg"  # A downloaded script ends by showing its figure, and would wait.


@pytest.fixture(scope="session", autouse=True)
def isolated_environment(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AMEA_")]:
            patch.delenv(name)
        patch.setenv("AMEA_CACHE_DIR", str(tmp_path_factory.mktemp("store")))
        yield


@pytest.fixture
def make_pool(tmp_path):
    """Makes pools that share one empty store, and closes them. By default they do not load the kernels."""
    from amea.jobs import Pool, PoolSettings  # NumPy must come after the variables above.

    defaults = {"cache_dir": tmp_path / "store", "workers": 1, "warm_up": False, "interactive": False}
    with ExitStack() as stack:
        yield lambda **changes: stack.enter_context(Pool(PoolSettings(**(defaults | changes))))


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """`run("solve --U 4")` runs in an empty folder with an empty store, and gives what was printed."""
    from amea.cli import main

    def command(words, status=0):
        assert main(words.split()) == status
        return capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("AMEA_CACHE_DIR", str(tmp_path / "store"))
    return command
