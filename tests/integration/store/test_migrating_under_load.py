"""A migration shares the tables with running nodes, which take their locks in any order."""

import secrets
import shutil
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from gateway.common.errors import DatabaseUnavailable
from gateway.common.resources import SQL_DIR
from gateway.store.database import Database
from gateway.store.migrations import migrate
from tests.support.waiting import eventually

TABLES = ("inbound_sms", "push", "timer")


@pytest.fixture
def database(postgres_url):
    database = Database(postgres_url, f"t{secrets.token_hex(6)}", timeout=20, pool_size=1)
    migrate(database)
    return database


@pytest.fixture
def folder(tmp_path):
    folder = shutil.copytree(SQL_DIR, tmp_path / "sql")
    changes = (f"ALTER TABLE {table} ADD note text;" for table in TABLES)
    (folder / "9001_note.sql").write_text("".join(changes))
    return folder


def wait_until_in_the_way(database, connection):
    blocked = "SELECT FROM pg_stat_activity WHERE %s = ANY(pg_blocking_pids(pid))"
    with psycopg.connect(database.url, autocommit=True) as observer:
        eventually(lambda: observer.execute(blocked, [connection.info.backend_pid]).rowcount)


def test_a_step_that_can_finish_is_waited_for(database, folder):
    with ThreadPoolExecutor() as executor, database.connect() as step:
        step.execute("INSERT INTO dispatcher_report VALUES (19, 4, clock())")
        migration = executor.submit(migrate, database, folder)
        wait_until_in_the_way(database, step)
    assert migration.result() == ["9001_note"]
    with database.connect() as connection:
        assert connection.execute("SELECT active FROM dispatcher_report").fetchall() == [(4,)]


def test_a_step_that_would_deadlock_with_the_migration_gives_way(database, folder):
    with ThreadPoolExecutor() as executor, database.connect() as step:
        step.execute("DELETE FROM timer")
        migration = executor.submit(migrate, database, folder)
        wait_until_in_the_way(database, step)
        with pytest.raises(psycopg.errors.AdminShutdown):
            step.execute("DELETE FROM inbound_sms")
    assert migration.result() == ["9001_note"]


def test_behind_a_backup_the_migration_gives_up_before_the_steps_behind_it_do(database, folder):
    node = Database(database.url, database.schema, timeout=4, pool_size=1)
    with ThreadPoolExecutor() as executor, psycopg.connect(database.url) as backup:
        backup.execute(f"SELECT FROM {database.schema}.push")
        migration = executor.submit(migrate, node, folder)
        wait_until_in_the_way(database, backup)
        with node.connect() as step:
            step.execute("DELETE FROM push")
        with pytest.raises(DatabaseUnavailable, match="while a backup"):
            migration.result()
        assert migrate(database) == []  # A node with nothing to migrate starts all the same.
    assert migrate(database, folder) == ["9001_note"]
