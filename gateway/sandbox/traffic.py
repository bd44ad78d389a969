"""The record of what passed between the phones, the gateway and dispatch."""

import itertools
import threading
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any, Literal

Party = Literal["phone", "gateway", "dispatch"]

MAX_LISTED = 200

_numbers = itertools.count(1)


@dataclass(frozen=True, kw_only=True)
class Message:
    sender: Party
    receiver: Party
    name: str  # SMS, AML, or the SOAP operation
    phone: str | None = None
    region: int | None = None  # of the dispatch system
    service: str = ""  # a responding service or the exchange, if it is for one and not dispatch
    text: str = ""  # what a person wrote
    note: str = ""  # the rest, in words
    problem: str = ""  # why it was not taken
    fields: Mapping[str, Any] = field(default_factory=dict)
    request_xml: str = ""
    response_xml: str = ""
    at: datetime = field(default_factory=lambda: datetime.now(UTC))
    number: int = field(default_factory=lambda: next(_numbers))

    @property
    def is_soap(self) -> bool:
        return "dispatch" in (self.sender, self.receiver)


class Traffic:
    """Keeps every conversation, and the latest MAX_LISTED SOAP messages whole. It is thread-safe.

    An older SOAP message loses its envelopes. If it had failed, it is forgotten.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._messages: dict[int, Message] = {}
        self._listed: deque[Message] = deque()

    def add(self, message: Message) -> None:
        with self._lock:
            self._messages[message.number] = message
            if message.is_soap:
                self._listed.append(message)
            if len(self._listed) > MAX_LISTED:
                old = self._listed.popleft()
                if old.problem:
                    del self._messages[old.number]
                else:
                    self._messages[old.number] = replace(old, request_xml="", response_xml="")

    def messages(self) -> list[Message]:
        """Returns all that is kept, the oldest first."""
        with self._lock:
            return sorted(self._messages.values(), key=lambda message: message.at)

    def listed(self) -> list[Message]:
        """Returns the SOAP messages that still have their envelopes."""
        with self._lock:
            return list(self._listed)
