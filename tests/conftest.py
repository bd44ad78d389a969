import sys
from contextlib import ExitStack

import psycopg
import pytest
import structlog
from flask import Flask
from hypothesis import HealthCheck, settings
from jinja2 import FileSystemBytecodeCache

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


@pytest.fixture(scope="session", autouse=True)
def _compile_each_template_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("templates")
    Flask.jinja_options = {"bytecode_cache": FileSystemBytecodeCache(folder)}


@pytest.fixture(scope="session")
def postgres_url(tmp_path_factory, worker_id):
    """One real PostgreSQL for the whole run. Each test takes a schema of its own."""
    folder = tmp_path_factory.getbasetemp()
    shared = folder if worker_id == "master" else folder.parent
    # A last checkpoint would sync the files of every test's schema, which can take minutes.
    with shared_server(shared / "postgres", stop_mode="immediate") as url:
        _spare_the_processor(url)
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
def start(postgres_url, tmp_path):
    """`start("ZZS", sessions={"deadline": 1})` gives a running Rig with these settings."""
    with ExitStack() as stack:
        yield lambda agency, **options: stack.enter_context(
            Rig(agency, postgres_url, tmp_path, **options)
        )
