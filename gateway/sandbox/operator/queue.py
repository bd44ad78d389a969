"""The simulated operator's store: keeps each message until a bind has acknowledged it."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from gateway.smpp.codes import Command
from gateway.smpp.connection import Connection
from gateway.smpp.pdu import Pdu


@dataclass(eq=False)
class Delivery:
    """One PDU on its way to the gateway. Times are those of `time.monotonic`."""

    command: Command
    body: bytes
    acknowledged: threading.Event = field(default_factory=threading.Event)
    statuses: list[int] = field(default_factory=list)
    times_sent: int = 0
    first_sent_at: float | None = None
    acknowledged_at: float | None = None
    on_first_answer: Callable[[], None] | None = None


@dataclass(eq=False)
class _Receiver:
    connection: Connection
    own: deque[Delivery] = field(default_factory=deque)
    in_flight: dict[int, tuple[Delivery, float]] = field(default_factory=dict)
    # Offered again elsewhere, but a late answer still counts.
    overdue: dict[int, Delivery] = field(default_factory=dict)


class DeliveryQueue:
    """Safe for any thread. Nothing is sent until `offer` is called."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: deque[Delivery] = deque()
        self._refused: deque[tuple[Delivery, float]] = deque()
        self._receivers: dict[Connection, _Receiver] = {}
        self._turns: deque[_Receiver] = deque()
        self.unacknowledged = 0

    @property
    def has_receiver(self) -> bool:
        return bool(self._receivers)

    def add(self, delivery: Delivery, *, bind: int | None = None, urgent: bool = False) -> None:
        with self._lock:
            if bind is not None and not 0 <= bind < len(self._receivers):
                raise ValueError(f"no bind {bind}: {len(self._receivers)} can receive")
            queue = self._waiting if bind is None else list(self._receivers.values())[bind].own
            queue.insert(0 if urgent else len(queue), delivery)
            self.unacknowledged += 1

    def attach(self, connection: Connection) -> None:
        with self._lock:
            self._receivers[connection] = _Receiver(connection)
            self._turns.append(self._receivers[connection])

    def detach(self, connection: Connection) -> None:
        with self._lock:
            if receiver := self._receivers.pop(connection, None):
                self._turns.remove(receiver)
                unanswered = [delivery for delivery, _ in receiver.in_flight.values()]
                self._waiting.extendleft(reversed([*unanswered, *receiver.own]))

    def offer(self, window: int) -> None:
        """Send to the binds in turn, until each has `window` in flight or nothing is left."""
        with self._lock:
            while receiver := self._next_with_room(window):
                delivery = (receiver.own or self._waiting).popleft()
                if not delivery.acknowledged.is_set():
                    self._send(receiver, delivery)

    def answer(self, connection: Connection, response: Pdu) -> None:
        with self._lock:
            receiver = self._receivers.get(connection)
            if not receiver:
                return
            in_flight = receiver.in_flight.pop(response.sequence, None)
            delivery = in_flight[0] if in_flight else receiver.overdue.pop(response.sequence, None)
            if not delivery:
                return
            delivery.statuses.append(response.status)
            if delivery.on_first_answer and len(delivery.statuses) == 1:
                delivery.on_first_answer()
            if response.status == 0 and response.command != Command.GENERIC_NACK:
                self._acknowledge(delivery)
            elif in_flight:
                self._refused.append((delivery, time.monotonic()))

    def requeue(self, response_timeout: float, retry_after: float) -> None:
        """Put back what has had no answer in time, and what was refused long enough ago."""
        now, again = time.monotonic(), []
        with self._lock:
            while self._refused and self._refused[0][1] + retry_after <= now:
                again.append(self._refused.popleft()[0])
            for receiver in self._turns:
                for sequence, (delivery, sent_at) in list(receiver.in_flight.items()):
                    if sent_at + response_timeout <= now:
                        del receiver.in_flight[sequence]
                        receiver.overdue[sequence] = delivery
                        again.append(delivery)
            self._waiting.extendleft(reversed(again))

    def _next_with_room(self, window: int) -> _Receiver | None:
        for receiver in self._turns:
            if len(receiver.in_flight) < window and (receiver.own or self._waiting):
                self._turns.remove(receiver)
                self._turns.append(receiver)
                return receiver
        return None

    def _send(self, receiver: _Receiver, delivery: Delivery) -> None:
        sequence, now = receiver.connection.next_sequence(), time.monotonic()
        receiver.in_flight[sequence] = (delivery, now)
        delivery.times_sent += 1
        delivery.first_sent_at = delivery.first_sent_at or now
        receiver.connection.send(Pdu(delivery.command, 0, sequence, delivery.body))

    def _acknowledge(self, delivery: Delivery) -> None:
        if not delivery.acknowledged.is_set():
            self.unacknowledged -= 1
            delivery.acknowledged_at = time.monotonic()
            delivery.acknowledged.set()
