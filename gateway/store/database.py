"""Connections to the agency's schema, each with a time-out on everything it does."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psycopg
import sqlalchemy as sa
from psycopg.conninfo import conninfo_to_dict

from gateway.errors import DatabaseUnavailable, SetupError
from gateway.store.ownership import check_owner

# What the URL does not say otherwise.
_CONNECTION_DEFAULTS = {
    "target_session_attrs": "read-write",
    "connect_timeout": 2,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "keepalives_count": 3,
    "tcp_user_timeout": 10_000,
    "client_encoding": "UTF8",
}
_NOT_MIGRATED = (psycopg.errors.UndefinedTable, psycopg.errors.UndefinedFunction)
_UNAVAILABLE = (
    psycopg.OperationalError,
    psycopg.InterfaceError,
    psycopg.errors.ReadOnlySqlTransaction,
    psycopg.errors.IdleInTransactionSessionTimeout,
)

# A node that freezes or vanishes keeps its locks. PostgreSQL's time-outs do not cover a connection
# in the middle of a statement, and would end the others one by one, as each inherits a lock. So
# the other nodes end all transactions of a process that is silent and is in someone's way.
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
""")


class BoundedConnection(psycopg.Connection[Any]):
    """Gives up on a server that takes no notice of its own time-outs.

    That is one that is frozen, or a commit that waits for a standby.
    """

    patience: float | None = None

    def wait(self, gen: Any, interval: float = 0.1, timeout: float | None = None) -> Any:
        if timeout is not None:
            return super().wait(gen, interval, timeout)
        try:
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
        # Names this process in pg_stat_activity and in the leases that it holds.
        self.holder = f"izs-gateway {secrets.token_hex(6)}"
        self._engines = {durable: self._engine(durable, pool_size) for durable in (True, False)}

    @contextmanager
    def connection(self, *, durable: bool = True) -> Iterator[sa.Connection]:
        """A pooled connection. Work that is harmless to repeat need not be `durable`."""
        with availability(), self._engines[durable].connect() as connection:
            yield connection

    def connect(self, *, durable: bool = True) -> BoundedConnection:
        """A connection outside the pool."""
        parameters: dict[str, Any] = self._parameters | {"application_name": self.holder}
        connection = BoundedConnection.connect(**parameters)
        connection.patience = self.timeout + 2
        connection.prepared_max = 500  # the flows have more statements than the default 100
        milliseconds = str(max(1, round(self.timeout * 1000)))
        settings = {
            "search_path": f'"{self.schema}"',
            "TimeZone": "UTC",
            "DateStyle": "ISO",
            "statement_timeout": milliseconds,
            # A frozen node must lose its locks before the others' statements give up on them.
            "idle_in_transaction_session_timeout": str(max(1, round(self.timeout * 600))),
            # Queues go from empty to huge in seconds, and plans made while empty stay in use.
            "enable_seqscan": "off",
            "enable_bitmapscan": "off",
            "jit": "off",
        } | ({} if durable else {"synchronous_commit": "off"})
        try:
            connection.execute(
                "SELECT set_config(name, value, false)"
                " FROM unnest(%s::text[], %s::text[]) AS setting(name, value)",
                (list(settings), list(settings.values())),
            )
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
    """Turn the many ways in which a database can be away into one exception."""
    try:
        yield
    except sa.exc.TimeoutError:
        raise DatabaseUnavailable("all connections are busy") from None
    except (sa.exc.DBAPIError, psycopg.Error) as error:
        cause = getattr(error, "orig", error)
        if isinstance(cause, _NOT_MIGRATED):
            raise DatabaseUnavailable("the schema is missing: run `izs-gateway migrate`") from error
        if isinstance(cause, _UNAVAILABLE):
            # Further lines can quote a row.
            raise DatabaseUnavailable(str(cause).partition("\n")[0]) from None
        raise
