from dataclasses import dataclass
from pathlib import Path

import pytest

from bench.released import FIRST, LATEST, is_in_history, released_source


@dataclass(frozen=True)
class Release:
    source: Path
    migrations: int
    revision: int  # This is the newest revision of the contracts that it has.
    runs_beside_new_nodes: bool


FACTS = {FIRST: (5, 1, False), LATEST: (10, 2, True)}


@pytest.fixture(scope="session", params=FACTS)
def release(request):
    if not is_in_history(request.param):
        pytest.skip(f"this copy's history lacks commit {request.param}")
    return Release(released_source(request.param), *FACTS[request.param])
