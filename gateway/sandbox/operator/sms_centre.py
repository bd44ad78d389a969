"""A mobile operator's SMS centre and its phones, as a real SMPP server on loopback."""

import itertools
import ssl
import struct
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Self

from gateway.sandbox.operator.phones import (
    IdStyle,
    PhoneMessage,
    Phones,
    Submitted,
    receipt_for,
    written_ids,
)
from gateway.sandbox.operator.queue import Delivery, DeliveryQueue
from gateway.sandbox.operator.server import Peer, Server
from gateway.smpp.codes import ESM_HEADER, RESPONSE, Command, Status
from gateway.smpp.inbound import read_fragment
from gateway.smpp.outbound import address_of, message_for
from gateway.smpp.pdu import (
    Address,
    DamagedBody,
    Message,
    Pdu,
    c_string,
    decode_message,
    encode_message,
)
from gateway.sms.numbers import parse_phone_number, sender_address
from gateway.sms.splitting import split

_EIGHT_BIT_DATA = 0x04


class SimulatedOperator:
    """Its public attributes are switches, which may be set at any time."""

    def __init__(
        self,
        name: str,
        *,
        port: int = 0,
        system_id: str = "gateway",
        password: str = "sandbox",
        tls: ssl.SSLContext | None = None,
        on_submit: Callable[[Submitted], None] | None = None,
    ) -> None:
        self.name = name
        self.system_id = system_id
        self.password = password
        self.on_submit = on_submit
        self.refuse_binds = False
        self.default_coding = "gsm"
        # Messages in flight on each bind, and the seconds until one is offered again.
        self.window = 10
        self.response_timeout = 30.0
        self.retry_after = 0.2
        # None sends no receipts.
        self.receipt_state: str | None = "DELIVRD"
        # Holds `submit_sm_resp` back until the receipt has been answered.
        self.receipt_first = False
        self.receipt_tlvs = True
        self.id_style: IdStyle = "same"
        self.submitted: list[Submitted] = []

        self._queue = DeliveryQueue()
        self._phones = Phones()
        self._server = Server(
            port, tls, on_pdu=self._handle, on_close=self._forget, on_tick=self._requeue
        )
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

    def start(self) -> None:
        """After a `stop`, it listens on the same port and still has its messages."""
        self._server.start()

    def stop(self) -> None:
        self._server.stop()

    @property
    def port(self) -> int:
        return self._server.port

    @property
    def binds(self) -> int:
        return sum(peer.bind is not None for peer in self._server.peers)

    @property
    def unacknowledged(self) -> int:
        """How many messages and receipts it still holds."""
        return self._queue.unacknowledged

    def silence(self) -> None:
        """Keep the sockets open, but read, answer and send nothing."""
        self._server.is_silent = True

    def resume(self) -> None:
        self._server.is_silent = False

    def cut(self) -> None:
        """Drop every connection without an unbind."""
        self._server.cut()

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

    def _deliver(self, command: Command, message: Message, bind: int | None = None) -> Delivery:
        delivery = Delivery(command, encode_message(command, message))
        self._queue.add(delivery, bind=bind)
        self._offer()
        return delivery

    def _offer(self) -> None:
        if not self._server.is_silent:
            self._queue.offer(self.window)

    def _requeue(self) -> None:
        self._queue.requeue(self.response_timeout, self.retry_after)
        self._offer()

    def _forget(self, peer: Peer) -> None:
        self._queue.detach(peer.connection)

    def _handle(self, peer: Peer, pdu: Pdu) -> None:
        match pdu.command:
            case command if command & RESPONSE:
                self._queue.answer(peer.connection, pdu)
            case Command.BIND_RECEIVER | Command.BIND_TRANSMITTER | Command.BIND_TRANSCEIVER:
                self._bind(peer, pdu)
            case Command.SUBMIT_SM:
                self._submit(peer, pdu)
            case Command.ENQUIRE_LINK:
                peer.connection.send(pdu.response())
            case Command.UNBIND:
                self._forget(peer)
                peer.hung_up.set()
                peer.connection.send(pdu.response())
            case _:
                peer.connection.send(pdu.nack(Status.ESME_RINVCMDID))
        self._offer()

    def _bind(self, peer: Peer, pdu: Pdu) -> None:
        if status := self._bind_status(peer, pdu):
            peer.connection.send(pdu.response(status))
            return
        peer.connection.send(pdu.response(body=c_string(self.name)))
        if pdu.command != Command.BIND_TRANSMITTER:
            self._queue.attach(peer.connection)
        peer.bind = Command(pdu.command)

    def _bind_status(self, peer: Peer, pdu: Pdu) -> Status:
        system_id, _, rest = pdu.body.partition(b"\0")
        if peer.bind:
            return Status.ESME_RALYBND
        if self.refuse_binds:
            return Status.ESME_RBINDFAIL
        if system_id != self.system_id.encode():
            return Status.ESME_RINVSYSID
        if rest.partition(b"\0")[0] != self.password.encode():
            return Status.ESME_RINVPASWD
        return Status.ESME_ROK

    def _submit(self, peer: Peer, pdu: Pdu) -> None:
        may_submit = peer.bind in (Command.BIND_TRANSMITTER, Command.BIND_TRANSCEIVER)
        if status := self._next_submit_status() if may_submit else Status.ESME_RINVBNDSTS:
            peer.connection.send(pdu.response(status))
            return
        try:
            submitted = self._accept(pdu)
        except DamagedBody:
            peer.connection.send(pdu.response(Status.ESME_RINVCMDLEN))
            return
        response = pdu.response(body=c_string(submitted.message_id))
        self._confirm(submitted, lambda: peer.connection.send(response))
        if self.on_submit:
            self.on_submit(submitted)

    def _next_submit_status(self) -> int:
        with self._lock:
            if self._submit_status_times == 0:
                return Status.ESME_ROK
            if self._submit_status_times:
                self._submit_status_times -= 1
            return self._submit_status

    def _accept(self, pdu: Pdu) -> Submitted:
        message = decode_message(pdu)
        fragment = read_fragment(message, pdu.encode(), self.default_coding)
        phone = sender_address(*message.destination)
        ids = written_ids(next(self._ids), self.id_style)
        submitted = Submitted(fragment.sender, phone, *ids, message, fragment, datetime.now(UTC))
        if self.receipt_state in ("DELIVRD", None):
            self._phones.receive(submitted)
        self.submitted.append(submitted)
        return submitted

    def _confirm(self, submitted: Submitted, respond: Callable[[], None]) -> None:
        state = self.receipt_state
        if not state or not submitted.message.registered_delivery & 1:
            respond()
        elif self.receipt_first and self._queue.has_receiver:
            body = encode_message(Command.DELIVER_SM, self._receipt(submitted, state))
            receipt = Delivery(Command.DELIVER_SM, body, on_first_answer=respond)
            self._queue.add(receipt, urgent=True)
        else:
            respond()
            self.send_receipt(submitted, state)

    def _receipt(self, submitted: Submitted, state: str) -> Message:
        return receipt_for(submitted, state, datetime.now(UTC), tlvs=self.receipt_tlvs)
