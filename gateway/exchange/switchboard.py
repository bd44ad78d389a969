"""Keeps this process's calls in step with the conversations, and takes over those of dead ones."""

import threading
import time
from collections import deque
from functools import partial
from typing import get_args
from uuid import UUID, uuid4

from gateway.centre.calls import substitute, telephony
from gateway.centre.calls.substitute import Standing
from gateway.centre.calls.telephony import LEASE_SECONDS
from gateway.centre.events import call_reached
from gateway.centre.journal import note, raise_event
from gateway.centre.step import Deployment, Step
from gateway.config.sections import ExchangeSettings
from gateway.config.values import Address
from gateway.exchange.interface import Call, CallEvent, Exchange, TrunkEvent
from gateway.exchange.trunks import Trunks
from gateway.store.tables import CallOutcome, CallState, ExchangeNode, SubstituteCall

TURN_SECONDS = 0.25
# Renewing a lease is a write, so it is not done in every turn.
_RENEW_SECONDS = 1
_PROGRESS: tuple[CallState, ...] = get_args(CallState)


class Switchboard:
    """`hear` may be called from any thread. All else runs in one."""

    exchange: Exchange

    def __init__(self, deployment: Deployment, settings: ExchangeSettings) -> None:
        self._deployment = deployment
        self._settings = settings
        self._owner = f"{deployment.config.own_name} {uuid4()}"
        self._trunks = Trunks(settings.trunks)
        self._placed: dict[UUID, Address] = {}  # The adapter has these calls.
        # An event leaves only once a step that has recorded it is committed.
        self._events: deque[CallEvent | TrunkEvent] = deque()
        self.woken = threading.Event()
        self._turned_at = self._unbroken_since = time.monotonic()

    def hear(self, event: CallEvent | TrunkEvent) -> None:
        self._events.append(event)
        self.woken.set()

    def turn(self) -> None:
        """Raises DatabaseUnavailable. The calls stay as they are meanwhile."""
        for trunk in self._trunks.due_for_probe():
            self.exchange.probe(trunk)
        events = list(self._events.copy())
        for event in events:
            self._take_in(event)
        if time.monotonic() - self._turned_at > LEASE_SECONDS / 2:
            self._unbroken_since = time.monotonic()
        with self._deployment.step(durable=False) as step:
            step.lock(substitute.LOCK)
            self._tend(step, [each for each in events if isinstance(each, CallEvent)])
        self._turned_at = time.monotonic()
        for _ in events:
            self._events.popleft()

    def leave(self) -> None:
        """A call that keeps a dispatcher busy stays up, for another node to end in its time."""
        with self._deployment.step(durable=False) as step:
            step.lock(substitute.LOCK)
            for call in substitute.live_calls(step):
                if call.owner == self._owner and not call.claimed_by:
                    self._finish(step, call, "lost")
            step.delete_where(ExchangeNode, ExchangeNode.c.name == step.config.own_name)

    def _take_in(self, event: CallEvent | TrunkEvent) -> None:
        """Does what an event means beyond its call's row. It is harmless to repeat."""
        if isinstance(event, TrunkEvent):
            self._trunks.note_probe(event.trunk, event.error)
        elif event.kind == "reached":
            with self._deployment.step() as step:
                call_reached.record(step, event.call_id, event.detail)
        elif event.kind in ("queued", "answered", "failed") and event.call_id in self._placed:
            self._trunks.note_call(self._placed[event.call_id], event.detail or None)

    def _tend(self, step: Step, events: list[CallEvent]) -> None:
        calls = substitute.live_calls(step)
        for call in calls:
            self._adopt_if_orphaned(step, call)
        own = [each for each in calls if each.owner == self._owner and not each.ended_at]
        standings = substitute.standings(step, own)
        for call in own:
            its_events = [each for each in events if each.call_id == call.id]
            self._follow(step, call, standings[call.conversation_id], its_events)
        # Another process has taken these over, or they were never committed.
        for call_id in self._placed.keys() - {each.id for each in own}:
            step.on_commit(partial(self._end_own, call_id))
        others_work = self._report(step)
        if (trunk := self._trunks.best) and not (self._trunks.error and others_work):
            self._place(step, trunk, {each.extension for each in calls if not each.ended_at})

    def _adopt_if_orphaned(self, step: Step, call: SubstituteCall) -> None:
        """A process that has itself just lost the database gives the others time to come back."""
        is_in_touch = time.monotonic() - self._unbroken_since > LEASE_SECONDS
        if call.owner != self._owner and is_in_touch and step.age(call.seen_at) > LEASE_SECONDS:
            step.change(call, owner=self._owner)

    def _follow(
        self, step: Step, call: SubstituteCall, standing: Standing, events: list[CallEvent]
    ) -> None:
        last = None
        for event in events:
            if event.kind == "ending":
                step.change(call, ending=event.detail)
            elif event.kind in ("trying", "queued", "answered"):
                # Packets can overtake each other, and a late one must not set the call back.
                step.change(call, state=max(call.state, event.kind, key=_PROGRESS.index))
            elif event.kind != "reached":
                last = event
        if not call.claimed_by and (claimant := standing.claimant(call)):
            step.change(call, claimed_by=claimant)
        is_overdue = step.age(call.placed_at) > self._settings.wait
        if last and last.kind in ("hung_up", "busy", "failed"):
            self._finish(step, call, last.kind, last.detail)
        elif not standing.still_needs(step, call):
            self._finish(step, call, "needless")
        elif not (call.claimed_by or call.id in self._placed):
            self._finish(step, call, "lost")
        elif is_overdue and not (call.claimed_by and call.state == "answered"):
            self._finish(step, call, "waited")
        elif step.age(call.seen_at) >= _RENEW_SECONDS:
            step.change(call, seen_at=step.now)

    def _finish(
        self, step: Step, call: SubstituteCall, outcome: CallOutcome, cause: str = ""
    ) -> None:
        if call.id in self._placed:
            step.on_commit(partial(self._end_own, call.id))
        elif call.ending:
            host, _, port = call.trunk.rpartition(":")
            trunk = Address(host.strip("[]"), int(port))
            step.on_commit(partial(self.exchange.end_foreign, trunk, call.ending))
        step.change(call, ended_at=step.now, outcome=outcome, ending=None)
        note(step, "call_ended", call=call.id, outcome=outcome, session_id=call.conversation_id)
        c = SubstituteCall.c
        its_failures = c.conversation_id == call.conversation_id, c.outcome == "failed"
        if outcome == "failed" and step.count(SubstituteCall, *its_failures) == 1:
            raise_event(step, "call_failed", f"{call.trunk}: {cause}", region=call.region)

    def _end_own(self, call_id: UUID) -> None:
        self._placed.pop(call_id, None)
        self.exchange.end(call_id)

    def _report(self, step: Step) -> bool:
        """Writes the heartbeat, and returns whether another node's trunk works."""
        name, error = step.config.own_name, self._trunks.error
        nodes = {each.name: each for each in telephony.living_nodes(step)}
        own = nodes.pop(name, None)
        if not own or own.error != error or step.age(own.seen_at) >= _RENEW_SECONDS:
            step.put(ExchangeNode(name=name, seen_at=step.now, error=error))
        return any(not each.error for each in nodes.values())

    def _place(self, step: Step, trunk: Address, in_use: set[str]) -> None:
        for each in substitute.wanted(step, self._settings, in_use):
            row = step.add(
                SubstituteCall(
                    conversation_id=each.conversation_id,
                    region=each.region,
                    extension=each.extension,
                    trunk=str(trunk),
                    placed_at=step.now,
                    owner=self._owner,
                    seen_at=step.now,
                )
            )
            number = self._settings.number_for(each.region)
            assert number
            step.on_commit(
                partial(self._dial, Call(row.id, each.key, number, row.extension, trunk))
            )
            note(step, "call_placed", call=row.id, session_id=each.conversation_id)

    def _dial(self, call: Call) -> None:
        self._placed[call.id] = call.trunk
        self.exchange.place(call)
