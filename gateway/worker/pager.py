"""Watches the list of problems, and runs a thread for each channel and for the heartbeat."""

import time
from dataclasses import replace
from datetime import UTC, datetime

from gateway.centre.step import Deployment
from gateway.common.errors import DatabaseUnavailable
from gateway.monitoring.problems import DATABASE_DOWN, problems_of
from gateway.monitoring.reading import read_overview
from gateway.notifications import heartbeat, known
from gateway.notifications.channel import Channel
from gateway.store.tables import KnownProblem
from gateway.worker.loop import Loop

_LOOK_SECONDS = 1.5
_CHANNEL_SECONDS = 0.5
# With a huge backlog a look takes long, and is then made less often.
_REST_FOR_EACH_SECOND = 4
_LONGEST_REST = 4
# The heartbeat goes on for this long after a look that found nothing critical.
_WELL_SECONDS = 10


class Pager:
    def __init__(self, deployment: Deployment) -> None:
        self._deployment = deployment
        self._channels: dict[tuple[str, float], Loop] = {}
        self._own_problem: KnownProblem | None = None
        self._well_until = 0.0
        # A node that has just started has not reported yet, and its links are still binding.
        self._rests_until = time.monotonic() + _LOOK_SECONDS
        self.watch = Loop("problems", self._look, _LOOK_SECONDS)
        self.heartbeat = Loop("watcher", self._beat, _CHANNEL_SECONDS)

    def stop_channels(self) -> None:
        for loop in list(self._channels.values()):
            loop.stop()

    def _look(self) -> None:
        self._follow_configuration()
        config, started, began_at = self._deployment.config, time.monotonic(), datetime.now(UTC)
        if not (config.channels or config.heartbeat) or started < self._rests_until:
            return
        try:
            problems = problems_of(read_overview(self._deployment))
            with self._deployment.step(durable=False) as step:
                known.note(step, problems)
        except DatabaseUnavailable:
            self._well_until = 0
            own = self._own_problem or _database_down(config.own_name, began_at)
            self._own_problem = replace(own, seen_at=datetime.now(UTC))
            raise
        now, self._own_problem = time.monotonic(), None
        self._well_until = 0 if any(each.is_critical for each in problems) else now + _WELL_SECONDS
        self._rests_until = now + min((now - started) * _REST_FOR_EACH_SECOND, _LONGEST_REST)

    def _follow_configuration(self) -> None:
        wanted = {(each.id, each.repeat): each for each in self._deployment.config.channels}
        for key in self._channels.keys() - wanted.keys():
            self._channels.pop(key).stop()
        for key in wanted.keys() - self._channels.keys():
            channel = Channel(self._deployment, wanted[key], lambda: self._own_problem)
            (loop := Loop("notify", channel.turn, _CHANNEL_SECONDS)).start()
            self._channels[key] = loop

    def _beat(self) -> None:
        settings = self._deployment.config.heartbeat
        if settings and time.monotonic() < self._well_until:
            heartbeat.beat_if_due(self._deployment, settings)


def _database_down(node: str, began_at: datetime) -> KnownProblem:
    return KnownProblem(
        id=DATABASE_DOWN.name,
        alert=DATABASE_DOWN.name,
        region=None,
        is_critical=True,
        text=f"Node {node} cannot use the database.",
        size=1,
        began_at=began_at,
        seen_at=began_at,
    )
