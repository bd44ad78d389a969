"""Takes the outbox to the dispatch systems."""

import threading
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any, get_args

import structlog

from gateway.centre import outbox
from gateway.centre.events import dispatch_answered, item_failed
from gateway.centre.events.dispatch_answered import Offer
from gateway.centre.events.item_failed import Failure
from gateway.centre.step import Step
from gateway.common import metrics
from gateway.config import Config
from gateway.config.values import PushOperation
from gateway.dispatch import Attempt, DispatchClient
from gateway.store.queues import PUSHES, most_together, push_lane
from gateway.store.reads import Prefetch
from gateway.store.tables import Push
from gateway.worker.in_flight import Call, Limits
from gateway.worker.job import Job

log = structlog.get_logger()

# A long backlog for a destination that refuses at once would take all the processor. So after
# this many failures in a row a lane is only probed, five times a second, until one item is taken.
_FAILURES_BEFORE_PROBING = 200
_PROBES_AT_ONCE = 2
_PROBE_PAUSE = 0.4
# As XML that stays under the 64 KiB that a WCF service takes by default.
_SHARED_CALL_CHARACTERS = 20_000


class Courier(Job[Push, Offer]):
    queue = PUSHES
    durable = False

    def __init__(self, config: Config, stopping: threading.Event) -> None:
        self._config = config
        self._stopping = stopping
        self.client = DispatchClient(config)
        self._failures: Counter[str] = Counter()
        self.longest_seconds = longest_push(config)

    def limits(self) -> Limits:
        limit = self._config.delivery.concurrency
        probed = filter(self._is_probed, list(self._failures))
        return dict.fromkeys(probed, min(limit, _PROBES_AT_ONCE)), limit

    def calls(self, items: Sequence[Push]) -> list[Call[Push]]:
        lines = defaultdict(list)
        for push in sorted(items, key=lambda push: push.id or 0):
            lines[push.phone, push.lane].append(push)
        return [call for line in lines.values() for call in _portions(line)]

    def perform(self, call: Call[Push]) -> Sequence[Offer]:
        first = call[0]
        attempts = self._attempts(call)
        count_attempts(first.operation, attempts, sms_id=first.sms_id, delivery=first.id)
        offers = [Offer(push, attempts, is_cut_short=self._stopping.is_set()) for push in call]
        if attempts and attempts[-1].error and self._is_probed(first.lane):
            self._stopping.wait(_PROBE_PAUSE)
        return offers

    def reads(self, results: Sequence[Offer]) -> Sequence[Prefetch[Any]]:
        return dispatch_answered.reads(self._config, results)

    def record(self, step: Step, results: Sequence[Offer]) -> None:
        dispatch_answered.record(step, results)
        for offer in results:
            if offer.is_taken or not offer.attempts:
                for state in ("pending", "failed"):
                    del self._failures[push_lane(offer.push.region, offer.push.kind, state)]
            else:
                self._failures[offer.push.lane] += 1

    def set_aside(self, step: Step, item: Push, result: Offer | None, failure: Failure) -> None:
        item_failed.set_aside_push(step, item, failure)

    def close(self) -> None:
        self.client.close()

    def _attempts(self, call: Call[Push]) -> list[Attempt]:
        if (destination := self._config.destination_for(call[0].region)) is None:
            return [Attempt("", datetime.now(UTC), 0, "no destination is configured")]
        if destination.desk or not self.client.offers(destination, call[0].operation):
            return []
        arguments = outbox.shared_arguments(call)
        return self.client.push(destination, call[0].operation, arguments, stopping=self._stopping)

    def _is_probed(self, lane: str) -> bool:
        return self._failures[lane] >= _FAILURES_BEFORE_PROBING


def longest_push(config: Config, pause: float = 0) -> float:
    """Returns the seconds that all cycles can take, with a `pause` after each attempt."""
    receivers = *config.destinations, *config.services
    urls = max(len(each.urls_for(op)) for each in receivers for op in get_args(PushOperation))
    return config.delivery.cycles * urls * (config.delivery.timeout + pause)


def count_attempts(operation: PushOperation, attempts: Sequence[Attempt], **about: object) -> None:
    for attempt in attempts:
        metrics.count(metrics.PUSH_ATTEMPTS, operation, "failed" if attempt.error else "taken")
        if attempt.error:
            log.warning("push_attempt_failed", url=attempt.url, cause=attempt.error, **about)


def _portions(line: Sequence[Push]) -> Iterator[Call[Push]]:
    if most_together(line[0]) == 1:
        yield from ((push,) for push in line)
        return
    portion: list[Push] = []
    size = 0
    for push in line:
        own = len(repr(push.arguments))
        if portion and size + own > _SHARED_CALL_CHARACTERS:
            yield tuple(portion)
            portion, size = [], 0
        portion.append(push)
        size += own
    yield tuple(portion)
