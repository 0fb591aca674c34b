import pytest

from amea.measurement.solved import rounds
from tests.measurement.toy import Toy


@pytest.fixture
def toy(monkeypatch):
    """Every fit uses the closed form."""
    monkeypatch.setattr(rounds, "model_for", Toy)
