from contextlib import ExitStack, closing

import pytest

from gateway.config import parse_config
from gateway.sandbox.sources.dloc import SimulatedDloc
from gateway.sandbox.sources.epos import SimulatedEpos
from gateway.sandbox.sources.gis import SimulatedGis
from gateway.sources import Sources


@pytest.fixture
def dloc():
    with SimulatedDloc() as server:
        yield server


@pytest.fixture
def epos():
    with SimulatedEpos() as server:
        yield server


@pytest.fixture
def gis():
    with SimulatedGis() as server:
        yield server


@pytest.fixture
def make_sources(dloc, epos):
    """Takes whole sections of the configuration in place of the usual ones."""
    settings = {
        "agency": "ZZS",
        "database": {"embedded": "unused"},
        "dispatch": [{"urls": ["https://dispatch.example/sms"]}],
        "operator": {"O2": {"dloc_url": dloc.endpoint}},
        "epos": {"url": epos.endpoint},
    }
    with ExitStack() as stack:
        yield lambda **more: stack.enter_context(closing(Sources(parse_config(settings | more))))


@pytest.fixture
def sources(make_sources):
    return make_sources()
