import pytest

from tests.jobs.probes import Probes


@pytest.fixture
def probe(tmp_path):
    return Probes(tmp_path)
