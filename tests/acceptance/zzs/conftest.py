import pytest

from gateway.config.values import OPERATORS
from tests.support.rig import Rig
from tests.support.sessions import by_dloc


@pytest.fixture(scope="module", params=["ZZS", pytest.param("HZS", marks=pytest.mark.system)])
def either(request, postgres_url, tmp_path_factory):
    """For the rules that 112 shares with 155."""
    folder = tmp_path_factory.mktemp("rig")
    with Rig(request.param, postgres_url, folder, operators=OPERATORS, **by_dloc()) as rig:
        yield rig
