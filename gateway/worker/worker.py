"""Puts the worker's parts together, and starts and stops them in order."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, Self

import structlog

from gateway.centre import clock, retention
from gateway.centre.step import Deployment
from gateway.common.errors import DatabaseUnavailable
from gateway.config import Config
from gateway.config.values import OperatorName
from gateway.monitoring.ledger import Ledger
from gateway.sms.messages import Fragment, Receipt
from gateway.sources.region_finder import HOW_TO_GET_BOUNDARIES, NO_WAY
from gateway.store.database import END_STUCK_CONNECTIONS
from gateway.store.notifications import Listener
from gateway.store.tables import OutageCause, Session, WaitingReceipt
from gateway.worker import sweeps
from gateway.worker.courier import Courier
from gateway.worker.database_health import BEAT_SECONDS, DatabaseHealth
from gateway.worker.escalator import Escalator
from gateway.worker.exchange_child import ExchangeChild
from gateway.worker.heartbeat import Heartbeat
from gateway.worker.intake import Intake
from gateway.worker.job import Job
from gateway.worker.locator import Locator
from gateway.worker.loop import Loop
from gateway.worker.operator_link import OperatorLink
from gateway.worker.pager import Pager
from gateway.worker.prober import Prober
from gateway.worker.queue_runner import QueueRunner
from gateway.worker.self_check import SelfCheck
from gateway.worker.service_courier import ServiceCourier
from gateway.worker.submitter import Submitter
from gateway.worker.timers import Timers

log = structlog.get_logger()

# How long a worker that is told to stop goes on with the calls it has begun.
FINISH_SECONDS = 10

_GIVE_WAY_SECONDS = 1
_PURGE_SECONDS = 600


class Worker:
    """Any number may run on one database. Raises SetupError for a file that it cannot use.

    `check_soap` says why the node's SOAP is not served, if it is not. The ledger needs it.
    """

    def __init__(
        self, deployment: Deployment, check_soap: Callable[[], OutageCause | None] | None = None
    ) -> None:
        config = deployment.config
        self._deployment = deployment
        self._stopping = threading.Event()
        self._health = health = DatabaseHealth()
        self._courier, self._locator = Courier(config, self._stopping), Locator(config)
        self._heartbeat = Heartbeat(deployment, self._stalled)
        self._note_regions()
        locating = QueueRunner(deployment, self._locator, health)
        # Taking SMS in is cheaper than locating them. In a flood that outran the locator, the
        # deadline would pass with the answers unread, and senders would go to the wrong regions.
        self._intake = Intake(deployment, partial(locating.wait_while_behind, _GIVE_WAY_SECONDS))
        self._operators = links = {
            operator: OperatorLink(
                operator,
                config.operators[operator],
                on_message=partial(self._hear, operator),
                on_state=partial(self._heartbeat.link_changed, operator),
            )
            for operator in config.links
        }
        self._links = [account for link in links.values() for account in link.accounts]
        self._runners: list[QueueRunner[Any, Any]] = [
            QueueRunner(deployment, self._courier, health),
            locating,
            QueueRunner(deployment, Submitter(config, links, self._heartbeat.notes), health),
            QueueRunner(deployment, self._service_courier(config, self._courier), health),
        ]
        self._listener = Listener(deployment.database, deployment.database.schema)
        self._wakers = {runner.table: runner.wake for runner in self._runners}
        matching = Loop("receipts", partial(sweeps.match_receipts, deployment), 1)
        self._wakers[WaitingReceipt.table.name] = matching.wake
        self._prober = Prober(deployment, self._locator.sources, self._courier.client)
        timers = Timers(deployment, health, locating.unrecorded).loop
        self._binding = threading.Lock()
        self._self_check = SelfCheck(
            self._intake.loop,
            [timers, *(runner.loop for runner in self._runners)],
            lambda: any(runner.lacks_threads for runner in self._runners),
            bind=self._bind,
            unbind=self._get_out_of_the_way,
        )
        self._watched = [
            self._intake.loop,
            timers,
            Loop("set_aside", partial(sweeps.follow_up, deployment), 1),
            Loop("conversations", partial(sweeps.tend_conversations, deployment), 1),
            Escalator(deployment, health).loop,
            self._prober.loop,
            Loop("leases", self._keep_leases, BEAT_SECONDS),
            Loop("clock", partial(clock.watch, deployment), 1),
            Loop("listener", partial(self._listener.listen, self._wake), 0),
            matching,
        ]
        if config.agency.sessions:
            admission = Loop("admission", partial(sweeps.admit_held, deployment), 1)
            self._watched.append(admission)
            self._wakers[Session.table.name] = admission.wake
        self._pager = Pager(deployment)
        self._watched.append(self._pager.watch)
        if check_soap:
            ledger = Ledger(deployment, lambda: "stalled" if self._is_stuck else check_soap())
            self._watched.append(Loop("ledger", ledger.record, 1))
        self._exchange = ExchangeChild(deployment)
        self._loops = [
            self._exchange.loop,
            *(runner.loop for runner in self._runners),
            *self._watched,
            self._pager.heartbeat,
            self._heartbeat.loop,
            self._self_check.loop,
            Loop("purge", partial(retention.purge, deployment), _PURGE_SECONDS),
        ]

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        self._deployment.takers.extend(self._runners)
        for loop in self._loops:
            loop.start()
        self._bind()

    @property
    def given_up_on(self) -> list[str]:
        """Names the tasks that have stayed stuck. If there are any, the process should end."""
        return self._self_check.given_up_on

    def stop(self, patience: float = FINISH_SECONDS) -> None:
        """Finishes what is in flight, and leaves what is not to the other nodes."""
        deadline = time.monotonic() + patience
        self._stopping.set()
        for runner in self._runners:
            runner.stop_claiming()
        self._unbind()
        for runner in self._runners:
            with suppress(DatabaseUnavailable):
                runner.finish(deadline)
        for loop in self._loops:
            loop.stop()
        deadline = time.monotonic() + 2
        for loop in self._loops:
            loop.join(max(0, deadline - time.monotonic()))
        self._pager.stop_channels()
        self._exchange.stop()
        with suppress(DatabaseUnavailable):
            self._heartbeat.sign_off(self.given_up_on)
        for part in (self._listener, self._courier, self._locator):
            part.close()

    def prepare(self, config: Config) -> Callable[[], None]:
        """Loads all that it names, and returns what switches to it. Raises SetupError."""
        courier, locator = Courier(config, self._stopping), Locator(config)
        submitter = Submitter(config, self._operators, self._heartbeat.notes)
        for_services = self._service_courier(config, courier)
        renewals = [link.prepare_renewal() for link in self._links]

        def switch() -> None:
            old = self._courier, self._locator
            self._courier, self._locator = courier, locator
            jobs: list[Job[Any, Any]] = [courier, locator, submitter, for_services]
            for runner, job in zip(self._runners, jobs, strict=True):
                runner.replace(job)
            self._prober.follow(locator.sources, courier.client)
            self._note_regions()
            for renew in renewals:
                renew()
            for part in old:
                part.close()

        return switch

    def report_reload(self, problem: str | None) -> None:
        self._heartbeat.reload_problem = problem
        self._heartbeat.loop.wake()

    def _service_courier(self, config: Config, courier: Courier) -> ServiceCourier:
        return ServiceCourier(self._deployment, config, courier.client, self._stopping)

    def _bind(self) -> None:
        with self._binding:
            for link in self._links if not self._stopping.is_set() else ():
                link.start()

    def _unbind(self) -> None:
        with self._binding, ThreadPoolExecutor(len(self._links) or 1) as executor:
            executor.map(lambda link: link.stop(), self._links)

    def _get_out_of_the_way(self) -> None:
        name = self._deployment.config.own_name
        self._heartbeat.report("node_unbound", f"{name}: its intake does not move")
        self._unbind()

    def _note_regions(self) -> None:
        self._heartbeat.region_sources = self._locator.sources.region_sources
        if self._deployment.config.agency.sessions and not self._heartbeat.region_sources:
            log.critical("no_regions", cause=NO_WAY, fix=HOW_TO_GET_BOUNDARIES)

    def _hear(self, operator: OperatorName, message: Fragment | Receipt) -> Future[None]:
        self._heartbeat.notes[operator].heard()
        return self._intake.offer(operator, message)

    def _keep_leases(self) -> None:
        """This has its own thread, so that a runner that waits for a lock loses no lease."""
        try:
            with self._deployment.statements() as tx:
                for runner in self._runners:
                    runner.renew(tx)
                tx.execute(
                    END_STUCK_CONNECTIONS, {"timeout": float(self._deployment.database.timeout)}
                )
        except DatabaseUnavailable:
            self._health.miss()
            raise
        self._health.beat()

    @property
    def _is_stuck(self) -> bool:
        is_stalled = any(runner.is_stalled for runner in self._runners)
        return is_stalled or self._self_check.is_stuck or self._stopping.is_set()

    def _stalled(self) -> list[str]:
        runners = [runner.table for runner in self._runners if runner.is_stalled]
        loops = [loop.name for loop in self._watched if loop.is_stalled]
        return list(dict.fromkeys(runners + loops + ["intake"] * self._self_check.is_unbound))

    def _wake(self, table: str) -> None:
        if wake := self._wakers.get(table):
            wake()
