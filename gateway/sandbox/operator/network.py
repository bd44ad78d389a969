"""What a simulated operator does, whichever protocol the gateway reaches it by."""

import itertools
import struct
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, Self

from gateway.sandbox.operator.phones import (
    IdStyle,
    PhoneMessage,
    Phones,
    Submitted,
    receipt_for,
    written_ids,
)
from gateway.sandbox.operator.queue import Delivery
from gateway.smpp.codes import ESM_HEADER, Command, Status
from gateway.smpp.inbound import read_fragment
from gateway.smpp.outbound import address_of, message_for
from gateway.smpp.pdu import Address, Message
from gateway.sms.numbers import parse_phone_number, sender_address
from gateway.sms.splitting import split

_EIGHT_BIT_DATA = 0x04


class Network(ABC):
    """Its public attributes are switches, which may be set at any time."""

    def __init__(self, name: str, on_submit: Callable[[Submitted], None] | None) -> None:
        self.name = name
        self.on_submit = on_submit
        self.refuse_binds = False
        self.default_coding = "gsm"
        # Seconds until a message that has had no answer is offered again.
        self.response_timeout = 30.0
        # None sends no receipts.
        self.receipt_state: str | None = "DELIVRD"
        self.receipt_tlvs = True
        self.id_style: IdStyle = "same"
        self.submitted: list[Submitted] = []

        self._phones = Phones()
        self._lock = threading.Lock()
        self._submit_status = 0
        self._submit_status_times: int | None = None
        self._references = itertools.count(1)
        # From the clock, so that a restarted sandbox repeats no id.
        self._ids = itertools.count(time.time_ns() // 100_000)

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @abstractmethod
    def start(self) -> None:
        """After a `stop`, it listens on the same port and still has its messages."""

    @abstractmethod
    def stop(self) -> None: ...

    @property
    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """What `[operator.NAME]` needs to reach it."""

    @property
    @abstractmethod
    def binds(self) -> int:
        """How many links there are to it."""

    @property
    @abstractmethod
    def unacknowledged(self) -> int:
        """How many messages and receipts it still holds."""

    @abstractmethod
    def silence(self) -> None:
        """Keep the sockets open, but answer and send nothing."""

    @abstractmethod
    def resume(self) -> None: ...

    @abstractmethod
    def cut(self) -> None:
        """Drop every connection without a word."""

    def answer_submits(self, status: int, *, times: int | None = None) -> None:
        """Answer the next `times` submits, or all, with `status`. 0 accepts them again."""
        with self._lock:
            self._submit_status, self._submit_status_times = status, times

    def send_text(
        self,
        sender: str,
        receiver: str,
        text: str,
        *,
        reference: int | None = None,
        only: list[int] | None = None,
        bind: int | None = None,
    ) -> list[Delivery]:
        """Text as a phone does. `only` picks and orders the fragments, numbered from 1."""
        parts = split(text, next(self._references) if reference is None else reference)
        if only is not None:
            if not all(1 <= number <= len(parts) for number in only):
                raise ValueError(f"the text has fragments 1 to {len(parts)}, not {only}")
            parts = [parts[number - 1] for number in only]
        coding = self.default_coding
        messages = [message_for(sender, receiver, p, coding, wants_receipt=False) for p in parts]
        return [self._deliver(Command.DELIVER_SM, message, bind) for message in messages]

    def send_data(
        self, sender: str, receiver: str, payload: bytes, *, port: int | None = None
    ) -> Delivery:
        """Send an 8-bit data SMS, with a port header if `port` is given."""
        header = b"" if port is None else struct.pack(">BBBHH", 6, 0x05, 4, port, 0)
        esm_class = ESM_HEADER if header else 0
        return self.send(
            sender, receiver, header + payload, esm_class=esm_class, data_coding=_EIGHT_BIT_DATA
        )

    def send(
        self,
        sender: str | Address,
        receiver: str | Address,
        short_message: bytes = b"",
        *,
        esm_class: int = 0,
        data_coding: int = 0,
        schedule_time: str = "",
        tlvs: Mapping[int, bytes] | None = None,
        data_sm: bool = False,
        bind: int | None = None,
    ) -> Delivery:
        """Send one PDU as given. `bind` counts the receiving binds from 0, oldest first."""
        source, destination = (
            address_of(each) if isinstance(each, str) else each for each in (sender, receiver)
        )
        message = Message(
            source, destination, short_message, esm_class, data_coding, 0, schedule_time, tlvs or {}
        )
        return self._deliver(Command.DATA_SM if data_sm else Command.DELIVER_SM, message, bind)

    def send_receipt(
        self, submitted: Submitted, state: str = "DELIVRD", *, bind: int | None = None
    ) -> Delivery:
        """Send a receipt by hand: a late one, or a second one."""
        return self._deliver(Command.DELIVER_SM, self._receipt(submitted, state), bind)

    def texts_to(self, phone: str) -> list[PhoneMessage]:
        with suppress(ValueError):
            phone = parse_phone_number(phone)
        return self._phones.shown_on(phone)

    @abstractmethod
    def _deliver(self, command: Command, message: Message, bind: int | None = None) -> Delivery: ...

    def _next_submit_status(self) -> int:
        with self._lock:
            if self._submit_status_times == 0:
                return Status.ESME_ROK
            if self._submit_status_times:
                self._submit_status_times -= 1
            return self._submit_status

    def _accept(self, message: Message, raw: bytes, message_id: str | None = None) -> Submitted:
        fragment = read_fragment(message, raw, self.default_coding)
        phone = sender_address(*message.destination)
        ids = (
            (message_id, message_id) if message_id else written_ids(next(self._ids), self.id_style)
        )
        submitted = Submitted(fragment.sender, phone, *ids, message, fragment, datetime.now(UTC))
        if self.receipt_state in ("DELIVRD", None):
            self._phones.receive(submitted)
        self.submitted.append(submitted)
        return submitted

    def _receipt(self, submitted: Submitted, state: str) -> Message:
        return receipt_for(submitted, state, datetime.now(UTC), tlvs=self.receipt_tlvs)
