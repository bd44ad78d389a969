"""The record of what passed between the phones, the gateway and dispatch."""

import itertools
import threading
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal

Party = Literal["phone", "gateway", "dispatch"]

MAX_MESSAGES = 2000

_numbers = itertools.count(1)


@dataclass(frozen=True, kw_only=True)
class Message:
    sender: Party
    receiver: Party
    name: str  # SMS, AML, or the SOAP operation
    phone: str | None = None
    region: int | None = None  # of the dispatch system
    text: str = ""  # what a person wrote
    note: str = ""  # the rest, in words
    problem: str = ""  # why it was not taken
    fields: Mapping[str, Any] = field(default_factory=dict)
    request_xml: str = ""
    response_xml: str = ""
    at: datetime = field(default_factory=lambda: datetime.now(UTC))
    number: int = field(default_factory=lambda: next(_numbers))


class Traffic:
    """Thread-safe. It keeps the latest MAX_MESSAGES."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._messages: deque[Message] = deque(maxlen=MAX_MESSAGES)

    def add(self, message: Message) -> None:
        with self._lock:
            self._messages.append(message)

    def messages(self) -> list[Message]:
        """Oldest first."""
        with self._lock:
            return sorted(self._messages, key=lambda message: message.at)
