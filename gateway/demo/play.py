"""What a script works with. It only acts and expects: all that is shown was observed."""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any, TypeVar
from uuid import uuid4

from rich.console import Console

from gateway.centre.step import Deployment
from gateway.demo.records import records
from gateway.demo.timeline import Timeline
from gateway.geo.regions import NATIONAL
from gateway.sandbox.actors import Actors, Phone
from gateway.sandbox.dispatch.wording import region_name
from gateway.sandbox.interruption import Interruption
from gateway.sandbox.traffic import Message
from gateway.store.queues import QUEUES

T = TypeVar("T")

PATIENCE = 30


class DemoFailed(Exception):
    """Something that the script expects did not happen."""


class Play:
    def __init__(
        self, actors: Actors, deployment: Deployment, console: Console, interruption: Interruption
    ) -> None:
        self.actors = actors
        self.world = actors.world
        self.deployment = deployment
        self._interruption = interruption
        self._shown: set[object] = set()
        self._timeline = Timeline(console)

    def scene(self, title: str) -> None:
        self.settle()
        self._timeline.scene(title)

    def call(
        self, operation: str, region: int = NATIONAL, *, expect: int = 0, **parameters: Any
    ) -> Message:
        message = self.actors.call(operation, region, **parameters)
        self._show_news()
        if message.fields.get("ErrrorCode") != expect:
            outcome = message.problem or "code 0"
            raise DemoFailed(f"{operation} should answer code {expect}, but: {outcome}")
        return message

    def reply(self, phone: Phone, text: str, region: int = NATIONAL, **more: Any) -> str:
        """SendSms. Returns the smsId."""
        sms_id = str(uuid4())
        self.call("SendSms", region, phoneNumber=phone.number, text=text, smsId=sms_id, **more)
        return sms_id

    def pushed(self, operation: str, region: int | None = None, /, **fields: Any) -> Message:
        """Wait until dispatch has taken such an item. A field of `...` only has to be there."""
        place = "" if region is None else f" at {region_name(region)}"
        what = f"{operation} with {', '.join(fields)}{place}"
        return self.until(what, lambda: self.taken(operation, region, **fields))[0]

    def taken(self, operation: str, region: int | None = None, /, **fields: Any) -> list[Message]:
        return [
            message
            for message in self.actors.traffic.messages()
            if message.name == operation and not message.problem
            if region in (None, message.region)
            if all(
                name in message.fields and value in (..., message.fields[name])
                for name, value in fields.items()
            )
        ]

    def on_phone(self, phone: Phone, text: str, **fields: Any) -> None:
        def is_there() -> bool:
            received = (each for each in self.taken("SMS", **fields) if each.receiver == "phone")
            return any((each.phone, each.text) == (phone.number, text) for each in received)

        self.until(f"„{text}“ on the phone", is_there)

    def delivered(self, sms_id: str, region: int = NATIONAL) -> None:
        """Wait for the status of a reply, and for the receipt of each of its fragments."""
        status = self.pushed("SendSmsStatus", region, smsId=sms_id, status=1)
        for number in range(1, status.fields["pocetFragmentu"] + 1):
            receipt = {"cisloFragmentu": number, "stavDoruceni": "DELIVRD"}
            self.pushed("ReceiveSms", region, smsId=sms_id, **receipt)

    def settle(self) -> None:
        """Wait until the gateway owes nothing, so that each scene has its own messages."""
        self.until("an idle gateway", self._is_idle)

    def until(self, what: str, condition: Callable[[], T]) -> T:
        deadline = time.monotonic() + PATIENCE
        while True:
            outcome = condition()
            self._show_news()
            if outcome:
                return outcome
            if time.monotonic() > deadline:
                raise DemoFailed(f"waited {PATIENCE} s in vain for {what}")
            self._interruption.pause()

    def _is_idle(self) -> bool:
        operators = self.world.operators.values()
        if any(operator.unacknowledged or not operator.binds for operator in operators):
            return False
        with self.deployment.step(durable=False) as step:
            kinds = (queue.kind for queue in QUEUES)
            return not any(step.count(kind, kind.c.due_at.is_not(None)) for kind in kinds)

    def _show_news(self) -> None:
        # The database is read last, so that an effect is never shown before its cause.
        now = datetime.now(UTC)
        with self.deployment.step(durable=False) as step:
            news = dict(records(step))
        news |= {("seen", each.number): each for each in self.actors.traffic.messages()}
        for key, message in sorted(news.items(), key=lambda pair: pair[1].at):
            if key not in self._shown and message.at <= now:
                self._shown.add(key)
                self._timeline.show(message)
