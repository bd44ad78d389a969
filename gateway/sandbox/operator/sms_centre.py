"""A mobile operator's SMS centre and its phones, as a real SMPP server on loopback."""

import ssl
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from gateway.sandbox.operator.network import Network
from gateway.sandbox.operator.phones import (
    Submitted,
)
from gateway.sandbox.operator.queue import Delivery, DeliveryQueue
from gateway.sandbox.operator.server import Peer, Server
from gateway.smpp.codes import RESPONSE, Command, Status
from gateway.smpp.pdu import (
    DamagedBody,
    Message,
    Pdu,
    c_string,
    decode_message,
    encode_message,
)


class SimulatedOperator(Network):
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
        super().__init__(name, on_submit)
        self.system_id = system_id
        self.password = password
        # Messages in flight on each bind, and the seconds until a refused one is offered again.
        self.window = 10
        self.retry_after = 0.2
        # Holds `submit_sm_resp` back until the receipt has been answered.
        self.receipt_first = False
        # Seconds by which `submit_sm_resp` is late.
        self.submit_delay = 0.0
        # Submits on the binds that there are now get no answer, and are not taken.
        self._deaf: set[Peer] = set()
        self._queue = DeliveryQueue()
        self._server = Server(
            port, tls, on_pdu=self._handle, on_close=self._forget, on_tick=self._requeue
        )

    def start(self) -> None:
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
        return self._queue.unacknowledged

    def silence(self) -> None:
        self._server.is_silent = True

    def resume(self) -> None:
        self._server.is_silent = False

    def cut(self) -> None:
        self._server.cut()

    def ignore_submits(self) -> None:
        """On the binds that there are now, which go on answering all else."""
        self._deaf = set(self._server.peers)

    @property
    def settings(self) -> dict[str, Any]:
        account = {"host": "127.0.0.1", "port": self.port}
        return {"smpp": account | {"system_id": self.system_id, "password": self.password}}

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
        if peer in self._deaf:
            return
        may_submit = peer.bind in (Command.BIND_TRANSMITTER, Command.BIND_TRANSCEIVER)
        if status := self._next_submit_status() if may_submit else Status.ESME_RINVBNDSTS:
            peer.connection.send(pdu.response(status))
            return
        try:
            submitted = self._accept(decode_message(pdu), pdu.encode())
        except DamagedBody:
            peer.connection.send(pdu.response(Status.ESME_RINVCMDLEN))
            return
        response = pdu.response(body=c_string(submitted.message_id))
        respond: Callable[[], None] = partial(peer.connection.send, response)
        if self.submit_delay:
            respond = threading.Timer(self.submit_delay, respond).start
        self._confirm(submitted, respond)
        if self.on_submit:
            self.on_submit(submitted)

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
