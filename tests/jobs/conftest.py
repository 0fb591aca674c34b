from contextlib import ExitStack

import pytest

from amea.jobs import Pool, PoolSettings
from tests.jobs.probes import Probes


@pytest.fixture
def probe(tmp_path):
    return Probes(tmp_path)


@pytest.fixture
def make_pool(tmp_path):
    defaults = {"cache_dir": tmp_path / "store", "workers": 1, "warm_up": False, "interactive": False}
    with ExitStack() as stack:
        yield lambda **changes: stack.enter_context(Pool(PoolSettings(**(defaults | changes))))
