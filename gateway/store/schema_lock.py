"""Gives a migration all tables for itself, while other nodes go on running.

Steps lock the tables in any order, so under load some step always holds one table and waits for
another that the migration has. That step is ended, and its node treats it like any lost
connection. If the migration gave way instead, it might never get its turn.
"""

from concurrent.futures import ThreadPoolExecutor, wait

import psycopg
from psycopg import sql

from gateway.common.errors import DatabaseUnavailable
from gateway.store.database import BoundedConnection

_OUR_TABLES = """
    SELECT relname FROM pg_class
    WHERE relnamespace = current_schema()::regnamespace AND relkind = 'r'
      AND has_table_privilege(oid, 'UPDATE')
    ORDER BY relname
"""
_END_WAITING_BLOCKERS = """
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE pid = ANY(pg_blocking_pids(%s)) AND wait_event_type = 'Lock'
      AND usename = current_user AND starts_with(application_name, 'izs-gateway ')
"""
_CHECK_SECONDS = 0.02


def lock_schema(connection: BoundedConnection, watcher: BoundedConnection, timeout: float) -> None:
    """Locks every table until the connection's transaction ends, or raises DatabaseUnavailable.

    `watcher` is a second connection, and `timeout` is how long a step waits for a lock.
    """
    tables = [sql.Identifier(name) for (name,) in connection.execute(_OUR_TABLES)]
    lock = sql.SQL("LOCK TABLE {} IN ").format(sql.SQL(", ").join(tables))
    # This lock holds up no step, so it may wait until autovacuum has made way.
    connection.execute(lock + sql.SQL("SHARE UPDATE EXCLUSIVE MODE"))
    # Steps queue behind the next lock, so it must give up before they do.
    connection.execute(f"SET LOCAL lock_timeout = {max(1, round(timeout * 500))}")
    [(pid,)] = connection.execute("SELECT pg_backend_pid()")
    watcher.autocommit = True
    with ThreadPoolExecutor(1) as thread:
        locking = thread.submit(connection.execute, lock + sql.SQL("ACCESS EXCLUSIVE MODE"))
        while wait([locking], _CHECK_SECONDS).not_done:
            watcher.execute(_END_WAITING_BLOCKERS, [pid])
    try:
        locking.result()
    except psycopg.errors.LockNotAvailable:
        raise DatabaseUnavailable(
            "cannot migrate while a backup or another long transaction uses the tables. "
            "Nothing was changed"
        ) from None
