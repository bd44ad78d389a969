import secrets
import shutil
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
import sqlalchemy as sa
from sqlalchemy.dialects import postgresql

from gateway.common.errors import DatabaseUnavailable, SetupError
from gateway.common.resources import SQL_DIR
from gateway.store import tables
from gateway.store.database import Database
from gateway.store.migrations import migrate, migration_names, pending_migrations
from gateway.store.record import Record


def new_database(url, schema=None):
    return Database(url, schema or f"t{secrets.token_hex(6)}", timeout=20, pool_size=1)


@pytest.fixture
def database(postgres_url):
    database = new_database(postgres_url)
    yield database
    database.close()


def described(name, kind, nullable):
    return name, kind.compile(postgresql.dialect()), nullable


def test_the_tables_in_code_equal_the_migrated_schema(database):
    migrate(database)
    records = [each for each in Record.__subclasses__() if each.__module__ == tables.__name__]
    with database.connection() as connection:
        inspector = sa.inspect(connection)
        migrated = {
            table: (
                [
                    described(c["name"], c["type"], c["nullable"])
                    for c in inspector.get_columns(table)
                ],
                tuple(inspector.get_pk_constraint(table)["constrained_columns"]),
            )
            for table in inspector.get_table_names(database.schema)
            if table != "migration"
        }
    assert migrated == {
        each.table.name: ([described(c.name, c.type, c.nullable) for c in each.c], each.key)
        for each in records
    }


def test_nodes_that_migrate_at_once_apply_each_file_once(database):
    assert pending_migrations(database) == migration_names()
    nodes = [new_database(database.url, database.schema) for _ in range(3)]
    with ThreadPoolExecutor() as executor:
        applied = sorted(executor.map(migrate, nodes))
    assert applied == [[], [], migration_names()]
    assert pending_migrations(database) == []


def test_a_later_migration_keeps_the_data_and_a_failing_one_changes_nothing(database, tmp_path):
    migrate(database)
    with database.connect() as connection:
        connection.execute("INSERT INTO dispatcher_report VALUES (19, 4, clock())")
    folder = shutil.copytree(SQL_DIR, tmp_path / "sql")
    (folder / "9001_note.sql").write_text("ALTER TABLE dispatcher_report ADD note text;")
    (folder / "9002_wrong.sql").write_text("ALTER TABLE nothing ADD note text;")
    with pytest.raises(SetupError, match='"nothing" does not exist'):
        migrate(database, folder)
    (folder / "9002_wrong.sql").unlink()
    assert migrate(database, folder) == ["9001_note"]
    with database.connect() as connection:
        assert connection.execute("SELECT active, note FROM dispatcher_report").fetchall() == [
            (4, None)
        ]


def test_a_schema_that_was_never_migrated_says_so(database):
    with (
        pytest.raises(DatabaseUnavailable, match="izs-gateway migrate"),
        database.connection() as c,
    ):
        c.execute(tables.Push.table.select())


def test_a_database_that_cannot_hold_every_character_is_refused(postgres_url):
    name = f"t{secrets.token_hex(6)}"
    with psycopg.connect(postgres_url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} ENCODING 'LATIN2' TEMPLATE template0")
    with pytest.raises(SetupError, match="LATIN2"):
        migrate(new_database(f"{postgres_url.rpartition('/')[0]}/{name}"))


def test_a_bad_url_is_refused_without_its_password():
    with pytest.raises(SetupError, match=r"^database\.url") as raised:
        new_database("postgres:/gateway:hush@db.example")
    assert "hush" not in str(raised.value)
