import pytest

from tests.acceptance.calls.pbx import Pbx
from tests.support.desk import STAFF, with_desks
from tests.support.sessions import BRNO, OSTRAVA

EXTENSIONS = {"jana": "5001", "petr": "5002", "olga": "5003"}


@pytest.fixture
def centre(start):
    """Gives a function that starts 112 with desks in Brno and Ostrava, whose staff have phones."""
    users = [each | {"extension": EXTENSIONS[each["name"]]} for each in STAFF[:3]] + STAFF[3:]

    def start_centre(**changes):
        settings = with_desks(BRNO, OSTRAVA) | {"console": {"user": users}}
        return start("HZS", revision=3, **settings | changes)

    return start_centre


@pytest.fixture
def pbx(tmp_path):
    with Pbx(tmp_path) as pbx:
        yield pbx
