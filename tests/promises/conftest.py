import pytest

from bench.released import COMMIT, is_in_history, released_source


@pytest.fixture(scope="session")
def released():
    if not is_in_history():
        pytest.skip(f"this copy's history lacks commit {COMMIT}")
    return released_source()
