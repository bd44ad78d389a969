"""Takes the outbox to the dispatch systems."""

import threading
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import structlog

from gateway import metrics
from gateway.centre.events import dispatch_answered
from gateway.centre.events.dispatch_answered import Offer
from gateway.centre.step import Step
from gateway.config import Config
from gateway.dispatch import Attempt, DispatchClient
from gateway.store.queues import PUSHES, push_lane
from gateway.store.reads import Part
from gateway.store.tables import Push
from gateway.worker.hand import Limits
from gateway.worker.pump import Job

log = structlog.get_logger()

# A long backlog for a destination that refuses at once would take all the processor. So after
# this many failures in a row a lane is only probed, five times a second, until one item is taken.
_FAILURES_BEFORE_PROBING = 200
_PROBES_AT_ONCE = 2
_PROBE_PAUSE = 0.4


class Courier(Job[Push, Offer]):
    queue = PUSHES
    durable = False

    def __init__(self, config: Config, stopping: threading.Event) -> None:
        self._config = config
        self._stopping = stopping
        self._client = DispatchClient(config)
        self._failures: Counter[str] = Counter()

    def limits(self) -> Limits:
        limit = self._config.delivery.concurrency
        probed = filter(self._is_probed, list(self._failures))
        return dict.fromkeys(probed, min(limit, _PROBES_AT_ONCE)), limit

    def perform(self, item: Push) -> Offer:
        offer = self._offer(item)
        for attempt in offer.attempts:
            outcome = "failed" if attempt.error else "taken"
            metrics.PUSH_ATTEMPTS.labels(item.operation, outcome).inc()
            if attempt.error:
                about = {"sms_id": item.sms_id, "delivery": item.id}
                log.warning("push_attempt_failed", url=attempt.url, cause=attempt.error, **about)
        if not offer.is_taken and self._is_probed(item.lane):
            self._stopping.wait(_PROBE_PAUSE)
        return offer

    def reads(self, results: Sequence[Offer]) -> Sequence[Part[Any]]:
        return dispatch_answered.reads(self._config.agency, results)

    def record(self, step: Step, results: Sequence[Offer]) -> None:
        dispatch_answered.record(step, results)
        for offer in results:
            if offer.is_taken:
                for state in ("pending", "failed"):
                    del self._failures[push_lane(offer.push.region, offer.push.kind, state)]
            else:
                self._failures[offer.push.lane] += 1

    def close(self) -> None:
        self._client.close()

    def _offer(self, push: Push) -> Offer:
        destination = self._config.destination_for(push.region)
        if destination is None:
            return Offer(push, [Attempt("", datetime.now(UTC), 0, "no destination is configured")])
        attempts = self._client.push(
            destination, push.operation, push.arguments, stopping=self._stopping
        )
        return Offer(push, attempts, is_cut_short=self._stopping.is_set())

    def _is_probed(self, lane: str) -> bool:
        return self._failures[lane] >= _FAILURES_BEFORE_PROBING
