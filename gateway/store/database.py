"""Connections to the agency's schema, each with a time-out on everything it does."""

import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psycopg
import sqlalchemy as sa
from psycopg.conninfo import conninfo_to_dict

from gateway.common.errors import DatabaseUnavailable, SetupError
from gateway.store.ownership import check_owner
from gateway.store.poolers import check_own_session, is_behind_pooler

# What the URL does not say otherwise.
_CONNECTION_DEFAULTS = {
    "target_session_attrs": "read-write",
    "connect_timeout": 2,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "keepalives_count": 3,
    "tcp_user_timeout": 10_000,
}
# The code relies on these, whatever the server, the database or the role has as its default.
_SETTINGS = {
    # A step reads after it has its locks, and must see all that was committed until then.
    "default_transaction_isolation": "read committed",
    "TimeZone": "UTC",
    "DateStyle": "ISO",
    "IntervalStyle": "postgres",
    "bytea_output": "hex",
    "extra_float_digits": "1",
    "array_nulls": "on",
    "standard_conforming_strings": "on",
    "transform_null_equals": "off",
    # Our own time-outs take the place of these.
    "lock_timeout": "0",
    "idle_session_timeout": "0",
    "transaction_timeout": "0",
    # Queues go from empty to huge in seconds, and plans made while they were empty stay in use.
    "enable_seqscan": "off",
    "enable_bitmapscan": "off",
    "enable_indexscan": "on",
    "enable_nestloop": "on",
    "plan_cache_mode": "auto",
    "jit": "off",
}
# An older server lacks some of the settings.
_SET_ALL = """
    SELECT set_config(name, value, false) FROM unnest(%s::text[], %s::text[]) AS each(name, value)
    WHERE current_setting(name, true) IS NOT NULL
"""
# Without this, the triggers of sql/0014_taking_up.sql take us for a node of an earlier release.
_KEEP_CONVERSATIONS = "SET izs.keeps_conversations = on"
_NOT_MIGRATED = (psycopg.errors.UndefinedTable, psycopg.errors.UndefinedFunction)
# A value that is too large for PostgreSQL is our own fault, although psycopg calls it operational.
_OUR_FAULTS = (psycopg.errors.ProgramLimitExceeded, psycopg.errors.StatementTooComplex)
_UNAVAILABLE = (
    psycopg.OperationalError,
    psycopg.InterfaceError,
    psycopg.errors.ReadOnlySqlTransaction,
    psycopg.errors.IdleInTransactionSessionTimeout,
)

# A node that freezes or vanishes keeps its locks. PostgreSQL's time-outs do not cover a connection
# in the middle of a statement, and would end the others one by one, as each inherits a lock. So
# the other nodes end all transactions of a process that is silent and is in someone's way.
# They also end one that is idle for longer than its name allows. PostgreSQL's own timer for that
# is stopped by the flush with which psycopg ends a pipeline.
END_STUCK_CONNECTIONS = sa.text("""
    WITH ours AS (
        SELECT pid, application_name, state, state_change, wait_event_type, wait_event
        FROM pg_stat_activity
        WHERE usename = current_user AND datname = current_database()
          AND starts_with(application_name, 'izs-gateway ')
    ), frozen AS (
        SELECT application_name FROM ours GROUP BY application_name
        HAVING max(state_change) < statement_timestamp() - make_interval(secs => :timeout * 0.4)
           AND bool_or(wait_event = 'ClientRead' AND pid IN (
               SELECT unnest(pg_blocking_pids(pid)) FROM ours WHERE wait_event_type = 'Lock'
           ))
    )
    SELECT pg_terminate_backend(pid) FROM ours
    WHERE state <> 'idle' AND application_name IN (SELECT application_name FROM frozen)
       OR state = 'active' AND wait_event = 'ClientRead'
          AND state_change < statement_timestamp() - interval '3 seconds'
       OR starts_with(state, 'idle in transaction') AND state_change < statement_timestamp()
          - CAST(substring(application_name FROM 'idle ([0-9]+ms)$') AS interval)
""")


# These threads wait for PostgreSQL just now. One that does so twice over is listed twice.
_waiting_threads: list[threading.Thread] = []


def is_waiting_for_database(thread: threading.Thread) -> bool:
    return thread in _waiting_threads


@contextmanager
def _waiting() -> Iterator[None]:
    _waiting_threads.append(thread := threading.current_thread())
    try:
        yield
    finally:
        _waiting_threads.remove(thread)


class BoundedConnection(psycopg.Connection[Any]):
    """Gives up on a server that is frozen, or on a commit that waits for a standby.

    No setting of PostgreSQL or psycopg covers those, so this is our one use of psycopg's inner
    parts.
    """

    patience: float | None = None

    def wait(self, gen: Any, interval: float = 0.1, timeout: float | None = None) -> Any:
        if timeout is not None:
            return super().wait(gen, interval, timeout)
        try:
            with _waiting():
                return super().wait(gen, interval, self.patience)
        except psycopg.errors._WaitTimeout:
            self.pgconn.finish()
            raise psycopg.OperationalError(f"no answer within {self.patience:g} s") from None


class Database:
    def __init__(
        self, url: str, schema: str, *, timeout: float, pool_size: int, agency: str | None = None
    ) -> None:
        try:
            self._parameters: dict[str, Any] = _CONNECTION_DEFAULTS | conninfo_to_dict(url)
        except psycopg.ProgrammingError:
            # libpq's own message quotes the URL, password and all.
            raise SetupError("database.url: is not a libpq URL or connection string") from None
        self.url = url
        self.schema = schema
        self.agency = agency
        self.timeout = timeout
        # A frozen node must lose its locks before the others' statements give up on them.
        self._longest_idle = f"{max(1, round(timeout * 600))}ms"
        # This names the process in pg_stat_activity and in the leases that it holds.
        self.holder = f"izs-gateway {secrets.token_hex(6)} idle {self._longest_idle}"
        self._engines = {durable: self._engine(durable, pool_size) for durable in (True, False)}
        self._is_pooler_checked = False

    @contextmanager
    def connection(self, *, durable: bool = True) -> Iterator[sa.Connection]:
        """Lends a pooled connection. Work that is harmless to repeat need not be `durable`."""
        with availability():
            with _waiting():
                connection = self._engines[durable].connect()
            with connection:
                yield connection

    def connect(self, *, durable: bool = True) -> BoundedConnection:
        """Opens a connection outside the pool. Raises UnusableDatabase, or psycopg's errors."""
        connection = self._open()
        settings = _SETTINGS | {
            "search_path": f'"{self.schema}"',
            "synchronous_commit": "on" if durable else "off",
            "statement_timeout": str(max(1, round(self.timeout * 1000))),
            "idle_in_transaction_session_timeout": self._longest_idle,
        }
        try:
            if not self._is_pooler_checked and is_behind_pooler(connection):
                check_own_session(connection, self._open)
                self._is_pooler_checked = True
            connection.execute(_SET_ALL, (list(settings), list(settings.values())))
            connection.execute(_KEEP_CONVERSATIONS)
            if self.agency:
                check_owner(connection, self.schema, self.agency)
            connection.commit()
        except BaseException:
            connection.close()
            raise
        return connection

    def close(self) -> None:
        for engine in self._engines.values():
            engine.dispose()

    def _open(self) -> BoundedConnection:
        ours: dict[str, Any] = {"application_name": self.holder, "client_encoding": "UTF8"}
        connection = BoundedConnection.connect(**self._parameters | ours)
        connection.patience = self.timeout + 2
        connection.prepared_max = 500  # The flows have more statements than the default of 100.
        return connection

    def _engine(self, durable: bool, pool_size: int) -> sa.Engine:
        return sa.create_engine(
            "postgresql+psycopg://",
            creator=lambda: self.connect(durable=durable),
            # A Transaction sends its own BEGIN and COMMIT, along with other statements.
            isolation_level="AUTOCOMMIT",
            pool_size=pool_size,
            max_overflow=0,
            pool_timeout=self.timeout,
            pool_use_lifo=True,
            hide_parameters=True,
            use_native_hstore=False,
        )


@contextmanager
def availability() -> Iterator[None]:
    """Turns the many ways in which a database can be away into one exception."""
    try:
        yield
    except sa.exc.TimeoutError:
        raise DatabaseUnavailable("all connections are busy") from None
    except (sa.exc.DBAPIError, psycopg.Error) as error:
        cause = getattr(error, "orig", error)
        if isinstance(cause, _NOT_MIGRATED):
            raise DatabaseUnavailable("the schema is missing: run `izs-gateway migrate`") from error
        if isinstance(cause, _UNAVAILABLE) and not isinstance(cause, _OUR_FAULTS):
            # Further lines can quote a row.
            raise DatabaseUnavailable(str(cause).partition("\n")[0]) from None
        raise
