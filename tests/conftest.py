import gc
import logging
from contextlib import ExitStack

import psycopg
import pytest
import structlog
from flask import Flask
from hypothesis import HealthCheck, settings
from jinja2 import FileSystemBytecodeCache

from gateway.config.values import OPERATORS
from gateway.store.embedded import shared_server
from tests.support.rig import Rig
from tests.support.schemas import spare_schemas

pytest_plugins = ["tests.support.pages"]

pytest.register_assert_rewrite("tests.support.police")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# pytest shows what goes to `logging` with the test that fails, and drops it between tests.
structlog.configure(
    processors=[
        structlog.processors.TimeStamper(fmt="%H:%M:%S.%f"),
        structlog.processors.format_exc_info,
        structlog.processors.KeyValueRenderer(key_order=["timestamp", "event"]),
    ],
    logger_factory=lambda *_: logging.getLogger("gateway"),
)
logging.getLogger("gateway").setLevel(logging.INFO)
logging.getLogger().addHandler(logging.NullHandler())


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _compile_each_template_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("templates")
    Flask.jinja_options = {"bytecode_cache": FileSystemBytecodeCache(folder)}


@pytest.fixture(scope="session")
def postgres_url(tmp_path_factory, worker_id):
    """One real PostgreSQL for the whole run. Each rig has a schema to itself."""
    folder = tmp_path_factory.getbasetemp()
    shared = folder if worker_id == "master" else folder.parent
    # A last checkpoint would sync the files of every test's schema, which can take minutes.
    with shared_server(shared / "postgres", stop_mode="immediate") as url:
        _spare_the_processor(url)
        spare_schemas[url] = []
        yield url


def _spare_the_processor(url):
    """Nobody crashes this server, and its tables live for seconds. Such tests start their own."""
    with psycopg.connect(url, autocommit=True) as server:
        server.execute("SELECT pg_advisory_lock(0)")
        server.execute("ALTER SYSTEM SET fsync = off")
        server.execute("ALTER SYSTEM SET autovacuum = off")
        server.execute("SELECT pg_reload_conf()")
        # Each of thousands of logins would hash the password 4,096 times.
        server.execute("SET scram_iterations = 1")
        server.execute(f"ALTER ROLE postgres PASSWORD '{server.info.password}'")


@pytest.fixture
def start(postgres_url, tmp_path, request):
    """`start("ZZS", sessions={"deadline": 1})` gives a running Rig with these settings."""
    usual = {"operators": OPERATORS} if request.node.get_closest_marker("all_operators") else {}
    with ExitStack() as stack:
        yield lambda agency, **options: stack.enter_context(
            Rig(agency, postgres_url, tmp_path, **usual | options)
        )
