"""Applies the numbered files of sql/ to the agency's schema."""

from functools import cache
from pathlib import Path

import psycopg
from psycopg import sql

from gateway.common.errors import SetupError
from gateway.common.resources import SQL_DIR
from gateway.store.database import BoundedConnection, Database, availability
from gateway.store.ownership import record_owner
from gateway.store.schema_lock import lock_schema

_LEDGER = """
    CREATE TABLE IF NOT EXISTS migration (
        name       text PRIMARY KEY,
        applied_at timestamptz NOT NULL DEFAULT now()
    )
"""


def migrate(database: Database, folder: Path = SQL_DIR) -> list[str]:
    """Apply what is missing, all or nothing, and return its names. Nodes may do so at once."""
    # Connecting can take longer than a transaction may be idle, so both are opened first.
    with availability(), database.connect() as watcher, database.connect() as connection:
        try:
            connection.execute("SELECT pg_advisory_xact_lock(hashtext(%s))", (database.schema,))
            _prepare(connection, database.schema)
            if missing := _missing(connection, folder):
                lock_schema(connection, watcher, database.timeout)
            for file in missing:
                connection.execute(file.read_bytes())
                connection.execute("INSERT INTO migration (name) VALUES (%s)", (file.stem,))
            if database.agency:
                record_owner(connection, database.schema, database.agency)
        except (psycopg.ProgrammingError, psycopg.IntegrityError) as error:
            cause = error.diag.message_primary
            raise SetupError(f"cannot migrate schema {database.schema}: {cause}") from None
    return [file.stem for file in missing]


@cache
def migration_names() -> list[str]:
    return [file.stem for file in _files(SQL_DIR)]


def pending_migrations(database: Database) -> list[str]:
    with availability(), database.connect() as connection:
        return [file.stem for file in _missing(connection, SQL_DIR)]


def _prepare(connection: BoundedConnection, schema: str) -> None:
    encoding = connection.info.parameter_status("server_encoding")
    if encoding != "UTF8":
        raise SetupError(f"the database's encoding is {encoding}; an SMS needs UTF8")
    # An agency's role owns its schema but may create none, so IF NOT EXISTS would be refused.
    if not connection.execute("SELECT FROM pg_namespace WHERE nspname = %s", (schema,)).rowcount:
        connection.execute(sql.SQL("CREATE SCHEMA {}").format(sql.Identifier(schema)))
    connection.execute(_LEDGER)


def _missing(connection: BoundedConnection, folder: Path) -> list[Path]:
    applied = set()
    if connection.execute("SELECT WHERE to_regclass('migration') IS NOT NULL").rowcount:
        applied = {name for (name,) in connection.execute("SELECT name FROM migration")}
    return [file for file in _files(folder) if file.stem not in applied]


def _files(folder: Path) -> list[Path]:
    return sorted(folder.glob("[0-9]*.sql"))
