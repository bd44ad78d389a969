"""The setting in which every flow runs."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from copy import copy
from datetime import datetime
from typing import Self
from uuid import UUID

import sqlalchemy as sa

from gateway.config import Config
from gateway.sms.diacritics import load_table
from gateway.store.database import Database
from gateway.store.embedded import shared_server
from gateway.store.tables import Timer, TimerKind
from gateway.store.transaction import Transaction

# For reports and the purge, which read whole tables.
_PATIENT_SECONDS = 600


class Step(Transaction):
    """One transaction of a flow. It never spans a call to another party."""

    def __init__(self, connection: sa.Connection, deployment: "Deployment") -> None:
        super().__init__(connection)
        self.config = deployment.config
        self.diacritics = deployment.diacritics

    def set_timer(self, kind: TimerKind, phone: str, subject: UUID, due_at: datetime) -> None:
        self.add(Timer(kind=kind, phone=phone, subject=subject, due_at=due_at))


class Deployment:
    """One agency's configuration and database. Thread-safe."""

    def __init__(self, config: Config, database: Database) -> None:
        self.config = config
        self.database = database
        self.diacritics = load_table(config.outbound.diacritics_table)

    @classmethod
    @contextmanager
    def open(cls, config: Config) -> Iterator[Self]:
        """Connects only when first used. An embedded database runs until this ends."""
        settings = config.database
        with ExitStack() as stack:
            if settings.url:
                url = settings.url.get_secret_value()
            else:
                assert settings.embedded
                url = stack.enter_context(shared_server(settings.embedded))
            database = Database(
                url, config.schema_name, timeout=settings.timeout, pool_size=settings.pool_size
            )
            stack.callback(database.close)
            yield cls(config, database)

    @contextmanager
    def step(self, *phones: str, durable: bool = True) -> Iterator[Step]:
        """Lock the phones, and commit at the end. Raises DatabaseUnavailable."""
        for is_retry in (False, True):
            with self.database.connection(durable=durable) as connection:
                step = Step(connection, self)
                try:
                    step.lock(phones)
                except sa.exc.DBAPIError as error:
                    # After a restart or a failover, the pool's connections are dead.
                    if error.connection_invalidated and not is_retry:
                        continue
                    raise
                yield step
                step.commit()
                return

    @contextmanager
    def statements(self) -> Iterator[Transaction]:
        """For polling: each statement stands alone, which saves three round trips. Not durable."""
        with self.database.connection(durable=False) as connection:
            yield Transaction(connection.execution_options(isolation_level="AUTOCOMMIT"))

    @contextmanager
    def long_step(self) -> Iterator[Step]:
        """A step that may take minutes, on a connection of its own."""
        patient = copy(self)
        patient.database = Database(
            self.database.url, self.database.schema, timeout=_PATIENT_SECONDS, pool_size=1
        )
        try:
            with patient.step() as step:
                step.execute(sa.text("SET LOCAL enable_seqscan = on"))
                yield step
        finally:
            patient.database.close()
