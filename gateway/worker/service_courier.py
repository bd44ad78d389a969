"""Takes incidents to the services, and to the dispatch systems what revision 3 has added."""

import threading
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import partial

from gateway.centre.events import service_answered
from gateway.centre.events.item_failed import Failure
from gateway.centre.events.service_answered import Offer
from gateway.centre.incidents.deliveries import NO_DESTINATION, OWED, Recipient
from gateway.centre.step import Deployment, Step
from gateway.common.errors import DatabaseUnavailable
from gateway.config import Config
from gateway.dispatch import Attempt, DispatchClient
from gateway.store.queues import SERVICE_PUSHES
from gateway.store.tables import ServicePush
from gateway.worker.courier import count_attempts, longest_push
from gateway.worker.in_flight import Call, Limits
from gateway.worker.job import Job


class ServiceCourier(Job[ServicePush, Offer]):
    queue = SERVICE_PUSHES

    def __init__(
        self,
        deployment: Deployment,
        config: Config,
        client: DispatchClient,
        stopping: threading.Event,
    ) -> None:
        self._deployment = deployment
        self._config = config
        self._client = client
        self._stopping = stopping
        # It asks the database between two attempts.
        self.longest_seconds = longest_push(config, pause=config.database.timeout)

    def limits(self) -> Limits:
        return {}, self._config.delivery.concurrency

    def perform(self, call: Call[ServicePush]) -> Sequence[Offer]:
        [push] = call
        attempts = self._attempts(push)
        count_attempts(push.operation, attempts, party=push.party, delivery=push.id)
        return [Offer(push, attempts, is_cut_short=self._stopping.is_set())]

    def record(self, step: Step, results: Sequence[Offer]) -> None:
        service_answered.record(step, results)

    def set_aside(
        self, step: Step, item: ServicePush, result: Offer | None, failure: Failure
    ) -> None:
        """It counts as failed, so it is offered again and a dispatcher is told to telephone."""
        service_answered.record(step, [Offer(item, [_unmade("internal error")])])

    def _attempts(self, push: ServicePush) -> list[Attempt]:
        if push.state == "withdrawn":
            return []
        if (receiver := Recipient.of(push).receiver(self._config)) is None:
            return [_unmade(f"{NO_DESTINATION} any more")]
        if not (receiver.urls and self._client.offers(receiver, push.operation)):
            return []
        is_wanted = partial(self._is_wanted, push)
        return self._client.push(
            receiver, push.operation, push.arguments, stopping=self._stopping, is_wanted=is_wanted
        )

    def _is_wanted(self, push: ServicePush) -> bool:
        """A node that is cut off from the database cannot know of a newer version, so it stops."""
        try:
            with self._deployment.statements() as tx:
                now = tx.find(ServicePush, push.id)
        except DatabaseUnavailable:
            return False
        return now is not None and now.state in OWED and now.lease == push.lease


def _unmade(error: str) -> Attempt:
    return Attempt("", datetime.now(UTC), 0, error)
