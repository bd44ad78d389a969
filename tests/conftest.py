import sys
from contextlib import ExitStack

import pytest
import structlog
from hypothesis import HealthCheck, settings

from gateway.node.processor import collect_less_garbage
from gateway.store.embedded import shared_server
from tests.support.rig import Rig

pytest.register_assert_rewrite("tests.support.police")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# The default draws each traceback with all its variables, which takes seconds.
_plain = structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback)
structlog.configure(
    processors=[*structlog.get_config()["processors"][:-1], _plain],
    # Not sys.stdout, where a worker's lines would mix with those of a command in this process.
    logger_factory=structlog.PrintLoggerFactory(sys.__stderr__),
)


def pytest_collection_finish():
    collect_less_garbage()


@pytest.fixture(scope="session")
def postgres_url(tmp_path_factory, worker_id):
    """One real PostgreSQL for the whole run. Each test takes a schema of its own."""
    folder = tmp_path_factory.getbasetemp()
    shared = folder if worker_id == "master" else folder.parent
    # A last checkpoint would sync the files of every test's schema, which can take minutes.
    with shared_server(shared / "postgres", stop_mode="immediate") as url:
        yield url


@pytest.fixture
def start(postgres_url, tmp_path):
    """`start("ZZS", sessions={"deadline": 1})` gives a running Rig with these settings."""
    with ExitStack() as stack:
        yield lambda agency, **options: stack.enter_context(
            Rig(agency, postgres_url, tmp_path, **options)
        )
