import pytest

from gateway.worker import escalator


@pytest.fixture(autouse=True)
def no_catching_up(monkeypatch):
    """It counts real seconds, and these tests move the database's clock."""
    monkeypatch.setattr(escalator, "_CATCHING_UP_SECONDS", 0)
