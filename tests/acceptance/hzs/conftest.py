import pytest

from tests.support.rig import Rig
from tests.support.sessions import patient


@pytest.fixture(scope="module")
def rig(postgres_url, tmp_path_factory):
    with Rig("HZS", postgres_url, tmp_path_factory.mktemp("rig"), **patient()) as rig:
        yield rig
