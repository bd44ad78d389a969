"""Tells the other nodes and monitoring that this worker lives, and how its work and links are."""

from collections import deque
from collections.abc import Callable
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from gateway import __version__
from gateway.centre.journal import EventKind, audit, raise_event
from gateway.centre.location import subscriptions
from gateway.centre.step import Deployment, Step
from gateway.config import Config
from gateway.config.certificates import SERVED, expiries_of
from gateway.links.interface import STOPPED
from gateway.monitoring.reading import shown_urls
from gateway.store.queues import QUEUES
from gateway.store.reads import Prefetch, by_id
from gateway.store.tables import DeploymentState, Node, NodeProgress, OperatorState
from gateway.worker.link_notes import LinkNotes
from gateway.worker.loop import Loop

_BEAT_SECONDS = 2
_MAX_UNREPORTED = 100
_MAX_PROBLEM = 1000
_NOTE_STANDBY = sa.text("""
    UPDATE deployment SET had_standby = true
    WHERE NOT had_standby AND current_setting('synchronous_standby_names') <> ''
""")


class Heartbeat:
    def __init__(self, deployment: Deployment, stalled: Callable[[], list[str]]) -> None:
        self._deployment = deployment
        self._stalled = stalled
        self.region_sources: list[str] = []
        self.reload_problem: str | None = None
        self._name = deployment.config.own_name
        self.notes = {operator: LinkNotes(operator) for operator in sorted(deployment.config.links)}
        self._started_at: datetime | None = None
        self._audited_digest: str | None = None
        self._loaded_file = deployment.overlay.file
        self._loaded_expiries = expiries_of(self._loaded_file)
        self._links: dict[str, Any] = {
            operator: {"up": False, "reason": "binding"} for operator in deployment.config.links
        }
        self._events: deque[tuple[EventKind, str]] = deque(maxlen=_MAX_UNREPORTED)
        self.loop = Loop("heartbeat", self._beat, _BEAT_SECONDS)

    def link_changed(self, operator: str, is_up: bool, reason: str) -> None:
        self._links[operator] = {"up": is_up, "reason": reason}
        if reason != STOPPED:
            self.report(
                "link_up" if is_up else "link_down", f"{operator} on {self._name}: {reason}"
            )

    def report(self, kind: EventKind, detail: str) -> None:
        """Raises the event with the next beat, so that the caller does not wait for a commit."""
        self._events.append((kind, detail))
        self.loop.wake()

    def sign_off(self, given_up_on: list[str]) -> None:
        """A node that was stopped leaves the list. One that died or gave up stays, as silent."""
        with self._deployment.step(durable=False) as step:
            if given_up_on:
                raise_event(step, "node_gave_up", f"{self._name}: {', '.join(given_up_on)}")
                return
            step.delete_where(Node, Node.c.name == self._name)
            raise_event(step, "node_stopped", self._name)

    def _beat(self) -> None:
        events = list(self._events)
        own = (by_id(kind, [self._name]) for kind in (Node, NodeProgress))
        reads: list[Prefetch[Any]] = [*own, by_id(OperatorState, self.notes)]
        with self._deployment.step(reads=reads, durable=False) as step:
            started_at = self._started_at or self._sign_on(step)
            node = Node(
                name=self._name,
                version=__version__,
                started_at=started_at,
                seen_at=step.now,
                links=dict(self._links),
            )
            step.put(node)
            step.put(self._progress(step.config))
            for notes in self.notes.values():
                notes.report(step)
            step.execute(_NOTE_STANDBY)
            if step.config.digest != self._audited_digest:
                self._audit_configuration(step)
            for kind, detail in events:
                raise_event(step, kind, detail)
        self._started_at, self._audited_digest = started_at, step.config.digest
        for _ in events:
            self._events.popleft()

    def _audit_configuration(self, step: Step) -> None:
        """The first node to run a changed file, after a reload or a start, records the change."""
        step.lock("configuration")
        state, new = step.get(DeploymentState, True), step.config.section_digests
        old = state.configuration or new
        if changed := sorted(name for name in {*old, *new} if old.get(name) != new.get(name)):
            detail = f"{step.config.digest}: {', '.join(changed)}"
            audit(step, f"node ({self._name})", "change configuration", detail=detail)
        if state.configuration != new:
            step.change(state, configuration=new)

    def _progress(self, config: Config) -> NodeProgress:
        return NodeProgress(
            name=self._name,
            stalled=self._stalled(),
            region_sources=self.region_sources,
            configuration=config.digest,
            reload_problem=self.reload_problem and self.reload_problem[:_MAX_PROBLEM],
            certificates={key: at.isoformat() for key, at in self._certificates().items()},
            urls={str(region): urls for region, urls in shown_urls(config).items()},
        )

    def _certificates(self) -> dict[str, datetime]:
        """A file that is renewed counts only after a reload, unless it is one that we serve."""
        file = self._deployment.overlay.file
        now = expiries_of(file)
        if file is not self._loaded_file:
            self._loaded_file, self._loaded_expiries = file, now
        return self._loaded_expiries | {k: at for k, at in now.items() if k.startswith(SERVED)}

    def _sign_on(self, step: Step) -> datetime:
        # After a crash and a quick restart, this node's own work need not wait out its leases.
        for queue in QUEUES:
            queue.release_orphans(step)
        subscriptions.offer_again(step)
        raise_event(step, "node_started", f"{self._name}, version {__version__}")
        return step.now
