"""The setting in which every flow runs."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from copy import copy
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any, Concatenate, ParamSpec, Protocol, Self, TypeVar
from uuid import UUID

import sqlalchemy as sa

from gateway.centre.access import GATEWAY, Actor
from gateway.centre.overlay import Overlay
from gateway.centre.phone_state import PhoneState
from gateway.common.errors import Refusal
from gateway.config import Config
from gateway.sms.diacritics import load_table
from gateway.store.database import Database
from gateway.store.embedded import shared_server
from gateway.store.pipeline import ConnectionLost
from gateway.store.reads import Prefetch
from gateway.store.tables import AuditEntry, Timer, TimerKind
from gateway.store.transaction import Transaction

# For reports and the purge, which read whole tables.
PATIENT_SECONDS = 600

P = ParamSpec("P")
T = TypeVar("T")


class Taker(Protocol):
    """A worker of this process, which begins new work at the commit instead of claiming it."""

    def lease(self, step: "Step") -> Sequence[Any]:
        """Leases those of the step's new rows that there is room for, and returns their calls."""

    def take(self, calls: Sequence[Any]) -> None: ...

    def forget(self, calls: Sequence[Any]) -> None: ...


class Step(Transaction):
    """One transaction of a flow. It never spans a call to another party."""

    def __init__(self, connection: sa.Connection, deployment: "Deployment", durable: bool) -> None:
        super().__init__(connection, durable=durable)
        self.overlay = deployment.overlay
        self.config = deployment.config
        self.diacritics = deployment.diacritics
        # The step's changes are recorded under these. `Deployment.acting` sets them.
        self.actor = GATEWAY
        self.request_id: str | None = None
        self.audited: list[AuditEntry] = []
        # If the step is refused, these are run in another one, which commits.
        self.on_refusal: list[Callable[[Step], object]] = []
        self._takers = deployment.takers

    def state_of(self, phone: str) -> PhoneState:
        return PhoneState(self, self.config.agency, phone)

    def is_training_number(self, phone: str) -> bool:
        return self.overlay.training.get(phone, self.now) > self.now

    def set_timer(self, kind: TimerKind, phone: str, subject: UUID, due_at: datetime) -> None:
        """Call whenever a flow decides to wait. Setting the same timer again does nothing.

        The first one is not enough: a node with longer waits in its configuration may fire it,
        find that it is too early, and leave nothing to end the wait.
        """
        wanted = kind, subject, due_at
        if all((each.kind, each.subject, each.due_at) != wanted for each in self.unwritten(Timer)):
            self.add(Timer(kind=kind, phone=phone, subject=subject, due_at=due_at))

    def commit(self) -> None:
        leased = {}
        try:
            for taker in self._takers:
                leased[taker] = taker.lease(self)
                self.on_commit(partial(taker.take, leased[taker]))
            super().commit()
        except BaseException:
            for taker, calls in leased.items():
                taker.forget(calls)
            raise


class Deployment:
    """One agency's configuration and database. Thread-safe."""

    def __init__(self, config: Config, database: Database) -> None:
        self.overlay = Overlay(config)
        self.database = database
        self.diacritics = load_table(config.outbound.diacritics_table)
        self.takers: list[Taker] = []

    @property
    def config(self) -> Config:
        """Returns the file's configuration under the settings that the last steps have read."""
        return self.overlay.config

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
                url,
                config.schema_name,
                timeout=settings.timeout,
                pool_size=settings.pool_size,
                agency=config.agency_name,
            )
            stack.callback(database.close)
            yield cls(config, database)

    @contextmanager
    def step(
        self, *phones: str, reads: Sequence[Prefetch[Any]] = (), durable: bool = True
    ) -> Iterator[Step]:
        """Locks the phones, prefetches, and commits at the end. Raises DatabaseUnavailable."""
        for is_retry in (False, True):
            with self.database.connection(durable=durable) as connection:
                step = Step(connection, self, durable)
                asked_at, settings = time.monotonic(), self.overlay.reads()
                try:
                    try:
                        step.begin(phones, [*reads, *settings])
                    except ConnectionLost:
                        # After a restart or a failover, the pool's connections are dead.
                        if is_retry:
                            raise
                        continue
                    if settings:
                        self.overlay.take_up(step, asked_at)
                    step.config = self.config
                    yield step
                    step.commit()
                except Exception:
                    step.roll_back()
                    raise
                return

    @contextmanager
    def acting(
        self, actor: Actor, *phones: str, request_id: str | None = None, durable: bool = True
    ) -> Iterator[Step]:
        """Runs a step for an actor. A refusal undoes it, but its audit entries are kept."""
        try:
            with self.step(*phones, durable=durable) as step:
                step.actor, step.request_id = actor, request_id
                yield step
        except Refusal as refusal:
            if step.audited or step.on_refusal:
                with self.step() as record:
                    for action in step.on_refusal:
                        action(record)
                    for entry in step.audited:
                        outcome = f"refused with code {refusal.code:d}"
                        detail = "; ".join(filter(None, [entry.detail, outcome]))
                        record.add(replace(entry, detail=detail))
            raise

    def run(
        self,
        action: Callable[Concatenate[Step, Actor, P], T],
        actor: Actor,
        *arguments: P.args,
        **keywords: P.kwargs,
    ) -> T:
        """Runs one action or one reading for an actor, in a step of its own."""
        with self.acting(actor) as step:
            return action(step, actor, *arguments, **keywords)

    @contextmanager
    def statements(self) -> Iterator[Transaction]:
        """Gives a connection for polling. Each statement stands alone, and is not durable."""
        with self.database.connection(durable=False) as connection:
            yield (tx := Transaction(connection, durable=False))
            tx.flush()

    @contextmanager
    def long_step(self) -> Iterator[Step]:
        """Runs a step that may take minutes, on a connection of its own."""
        patient = copy(self)
        patient.database = Database(
            self.database.url,
            self.database.schema,
            timeout=PATIENT_SECONDS,
            pool_size=1,
            agency=self.database.agency,
        )
        try:
            with patient.step() as step:
                step.execute(sa.text("SET LOCAL enable_seqscan = on"))
                yield step
        finally:
            patient.database.close()
