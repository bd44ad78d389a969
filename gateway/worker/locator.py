"""Puts the queued location queries to their sources."""

from collections.abc import Sequence
from typing import Any

from gateway.centre.events import item_failed, source_answered
from gateway.centre.events.item_failed import Failure
from gateway.centre.events.source_answered import Answer
from gateway.centre.step import Step
from gateway.config import Config
from gateway.sources import Sources
from gateway.store.queues import LOCATION_QUERIES
from gateway.store.reads import Prefetch
from gateway.store.tables import LocationQuery
from gateway.worker.in_flight import Call, Limits
from gateway.worker.job import Job


class Locator(Job[LocationQuery, Answer]):
    queue = LOCATION_QUERIES

    def __init__(self, config: Config) -> None:
        self._config = config
        self._settings = config.location
        self.sources = Sources(config)
        timeout = max(self._settings.dloc_timeout, self._settings.epos_timeout)
        self.longest_seconds = (
            timeout + self._settings.late_answer_wait + self._settings.gis_timeout
        )

    def limits(self) -> Limits:
        return {}, self._settings.concurrency

    def perform(self, call: Call[LocationQuery]) -> Sequence[Answer]:
        return [source_answered.obtain(self.sources, self._settings, query) for query in call]

    def reads(self, results: Sequence[Answer]) -> Sequence[Prefetch[Any]]:
        return source_answered.reads(self._config, results)

    def record(self, step: Step, results: Sequence[Answer]) -> None:
        for answer in results:
            source_answered.record(step, answer)

    def set_aside(
        self, step: Step, item: LocationQuery, result: Answer | None, failure: Failure
    ) -> None:
        item_failed.set_aside_query(step, item, failure)

    def close(self) -> None:
        self.sources.close()
