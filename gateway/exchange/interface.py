"""All that the gateway asks of a telephone exchange. Another adapter than SIP can fill it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol
from uuid import UUID

from gateway.config.values import Address

EventKind = Literal[
    "ending", "trying", "queued", "answered", "reached", "hung_up", "busy", "failed"
]


@dataclass(frozen=True)
class Call:
    id: UUID
    key: UUID  # The dispatcher's workstation must get this.
    number: str
    extension: str
    trunk: Address


@dataclass(frozen=True)
class CallEvent:
    """`trying` says only that the trunk has heard the call, and `queued` that it rings or waits.

    `detail` is the extension that it has `reached`, the cause for which it has `failed`, or the
    `ending` with which any node can end it from now on.
    """

    call_id: UUID
    kind: EventKind
    detail: str = ""


@dataclass(frozen=True)
class TrunkEvent:
    """This is the outcome of a probe."""

    trunk: Address
    error: str | None


OnEvent = Callable[[CallEvent | TrunkEvent], None]


class Exchange(Protocol):
    """Each method returns at once, in any thread. What comes of it is told to an `OnEvent`."""

    def place(self, call: Call) -> None: ...

    def end(self, call_id: UUID) -> None:
        """Cancels a call of this process, or hangs up if it has been answered."""

    def end_foreign(self, trunk: Address, ending: str) -> None:
        """Does the same for a call that another process has placed."""

    def probe(self, trunk: Address) -> None: ...
