"""Puts the queued location queries to their sources."""

from collections.abc import Mapping, Sequence

from gateway.centre.events import source_answered
from gateway.centre.events.source_answered import Answer
from gateway.centre.step import Step
from gateway.config import Config
from gateway.sources import Sources
from gateway.store.queues import LOCATION_QUERIES
from gateway.store.tables import LocationQuery
from gateway.worker.pump import Job


class Locator(Job[LocationQuery, Answer]):
    queue = LOCATION_QUERIES

    def __init__(self, config: Config) -> None:
        self._settings = config.location
        self._sources = Sources(config)

    def limits(self) -> tuple[Mapping[str, int], int]:
        return {}, self._settings.concurrency

    def perform(self, item: LocationQuery) -> Answer:
        return source_answered.obtain(self._sources, self._settings, item)

    def record(self, step: Step, results: Sequence[Answer]) -> None:
        for answer in results:
            source_answered.record(step, answer)

    def close(self) -> None:
        self._sources.close()
