"""Puts the worker's parts together, and starts and stops them in order."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, Self

from gateway.centre import retention
from gateway.centre.sessions import life
from gateway.centre.step import Deployment
from gateway.centre.to_phone import receipts
from gateway.errors import DatabaseUnavailable
from gateway.smpp.link import Link
from gateway.store.notifications import Listener
from gateway.store.tables import Session
from gateway.worker import timers
from gateway.worker.batches import BatchSize
from gateway.worker.courier import Courier
from gateway.worker.heartbeat import Heartbeat
from gateway.worker.intake import Intake
from gateway.worker.locator import Locator
from gateway.worker.loop import Loop
from gateway.worker.pump import Pump
from gateway.worker.submitter import Submitter

# How long a worker that is told to stop goes on with the calls it has begun.
FINISH_SECONDS = 10

_GIVE_WAY_SECONDS = 1
_PURGE_SECONDS = 600


class Worker:
    """Any number may run on one database. Raises SetupError for a file that it cannot use."""

    def __init__(self, deployment: Deployment) -> None:
        config = deployment.config
        self._stopping = threading.Event()
        self._heartbeat = Heartbeat(deployment)
        self._courier, self._locator = Courier(config, self._stopping), Locator(config)
        locating = Pump(deployment, self._locator)
        # Taking SMS in is cheaper than locating them. In a flood that outran the locator, the
        # deadline would pass with the answers unread, and senders would go to the wrong regions.
        intake = Intake(deployment, partial(locating.wait_while_behind, _GIVE_WAY_SECONDS))
        self._links = {
            operator: Link(
                operator,
                settings,
                on_message=partial(intake.offer, operator),
                on_state=partial(self._heartbeat.link_changed, operator),
            )
            for operator, settings in config.links.items()
        }
        self._pumps: list[Pump[Any, Any]] = [
            Pump(deployment, self._courier),
            locating,
            Pump(deployment, Submitter(config, self._links)),
        ]
        self._listener = Listener(deployment.database, self._wake)
        self._takers = deployment.takers
        self._wakers = {pump.table: pump.wake for pump in self._pumps}
        self._loops = [
            *(pump.loop for pump in self._pumps),
            intake.loop,
            self._heartbeat.loop,
            Loop("listener", self._listener.listen, 0),
            Loop("timers", partial(timers.fire_due, deployment, BatchSize()), timers.POLL_SECONDS),
            Loop("receipts", partial(receipts.match_nameless, deployment), 1),
            Loop("purge", partial(retention.purge, deployment), _PURGE_SECONDS),
        ]
        if config.agency.sessions:
            self._loops.append(
                admission := Loop("admission", partial(life.admit_held, deployment), 1)
            )
            self._wakers[Session.table.name] = admission.wake

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        self._takers.extend(self._pumps)
        for loop in self._loops:
            loop.start()
        for link in self._links.values():
            link.start()

    def stop(self, patience: float = FINISH_SECONDS) -> None:
        """Finish what is in hand, and leave what is not to the other nodes."""
        deadline = time.monotonic() + patience
        self._stopping.set()
        for pump in self._pumps:
            pump.stop_claiming()
        with ThreadPoolExecutor() as executor:
            executor.map(Link.stop, self._links.values())
        for pump in self._pumps:
            with suppress(DatabaseUnavailable):
                pump.finish(deadline)
        for loop in self._loops:
            loop.stop()
        deadline = time.monotonic() + 2
        for loop in self._loops:
            loop.join(max(0, deadline - time.monotonic()))
        with suppress(DatabaseUnavailable):
            self._heartbeat.sign_off()
        for part in (self._listener, self._courier, self._locator):
            part.close()

    def _wake(self, table: str) -> None:
        if wake := self._wakers.get(table):
            wake()
