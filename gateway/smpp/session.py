"""One bind over one connection, from the bind to the unbind."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any

from gateway.config.sections import SmppSettings
from gateway.links.errors import LinkError
from gateway.smpp.codes import RESPONSE, Command, Status, status_name
from gateway.smpp.connection import Connection
from gateway.smpp.pdu import Address, Pdu, encode_bind

# Beyond this many unanswered messages the operator is asked to keep the next ones for a while.
MAX_IN_HAND = 10_000
# When a bind ends: the wait for messages in hand, and then for the answer to our unbind.
FINISH_SECONDS = 5.0
UNBIND_SECONDS = 1.0
# Why a bind ended.
MUTE = "the operator does not answer submits"

_LEAST_GRACE = 3.0

_BIND_ADVICE: dict[int, str] = {
    Status.ESME_RINVPASWD: "check password",
    Status.ESME_RINVSYSID: "check system_id",
    Status.ESME_RINVSYSTYP: "check system_type",
    Status.ESME_RBINDFAIL: "check system_id, password, and that the operator allows our address",
    Status.ESME_RALYBND: "the operator allows no more binds for this system_id",
    Status.ESME_RINVCMDID: "the operator does not offer this kind of bind; check bind",
}


def longest_answer(settings: SmppSettings) -> float:
    """A late answer to a submit still counts, because sending it again would make a copy."""
    return settings.response_timeout + max(settings.response_timeout, _LEAST_GRACE)


class Session:
    """`request` and `wake` are for any thread; the rest is for the one that owns the session."""

    def __init__(
        self,
        connection: Connection,
        settings: SmppSettings,
        stopping: threading.Event,
        on_delivery: Callable[[Pdu], Future[None]] | None,
    ) -> None:
        self._connection = connection
        self._settings = settings
        self._stopping = stopping
        self._on_delivery = on_delivery
        self._lock = threading.Lock()
        self._awaited: dict[int, Future[Pdu]] = {}
        self._in_hand = 0
        self._ended: str | None = None
        self._their_unbind: Pdu | None = None
        self._given_up: str | None = None

    @property
    def is_open(self) -> bool:
        """Whether it takes new messages, in either direction."""
        return not (self._stopping.is_set() or self._ended or self._their_unbind or self._given_up)

    def bind(self, command: Command) -> None:
        settings = self._settings
        password = settings.password.get_secret_value()
        served = Address(settings.address_range, settings.address_ton, settings.address_npi)
        body = encode_bind(settings.system_id, password, settings.system_type, served)
        _, answer = self._ask(command, body)
        try:
            self._run(settings.response_timeout, lambda: answer.done() or self._stopping.is_set())
        except LinkError as error:
            if not answer.done():
                raise LinkError(f"no answer to the bind: {error}; check port and tls") from None
        if not answer.done():
            raise LinkError(
                f"no answer to the bind in {settings.response_timeout:g} s; check port and tls"
            )
        if status := _status_of(answer.result()):
            advice = f"; {_BIND_ADVICE[status]}" if status in _BIND_ADVICE else ""
            raise LinkError(f"{command.name.lower()} refused with {status_name(status)}{advice}")

    def serve(self) -> None:
        """Carry traffic until we stop. Raises LinkError if the bind ends in any other way."""
        timeout = self._settings.response_timeout
        while self.is_open:
            self._run(self._settings.enquire_link, lambda: not self.is_open)
            # Also under traffic: what we hear does not show that the operator hears us.
            if self.is_open and not self._is_answered_in(timeout):
                raise LinkError(f"no answer to enquire_link in {timeout:g} s")

    def finish(self) -> str:
        """Answer what is in hand, unbind, and say why the bind ended."""
        with suppress(LinkError):
            self._run(FINISH_SECONDS, self._is_idle)
            if self._their_unbind:
                self._connection.send(self._their_unbind.response())
            else:
                _, answer = self._ask(Command.UNBIND)
                self._run(UNBIND_SECONDS, answer.done)
        return self._given_up or ("the operator unbound" if self._their_unbind else "stopped")

    def close(self, reason: str) -> None:
        with self._lock:
            self._ended = reason
            awaited, self._awaited = self._awaited, {}
        self._connection.close()
        for answer in awaited.values():
            answer.set_exception(LinkError(reason))

    def wake(self) -> None:
        self._connection.wake()

    def request(self, command: Command, body: bytes) -> tuple[int, bytes]:
        """The status and body of the response. Raises LinkError if none comes."""
        timeout = longest_answer(self._settings)
        sequence, answer = self._ask(command, body)
        try:
            response = answer.result(timeout)
        except TimeoutError:
            with self._lock:
                self._awaited.pop(sequence, None)
            self._give_up(MUTE)
            raise LinkError(f"no answer to {command.name.lower()} in {timeout:g} s") from None
        if response.status == Status.ESME_RINVBNDSTS:
            self._give_up("the operator no longer knows the bind")
            raise LinkError(f"the operator answered {status_name(response.status)}")
        return _status_of(response), response.body

    def _give_up(self, reason: str) -> None:
        self._given_up = reason
        self.wake()

    def _ask(self, command: Command, body: bytes = b"") -> tuple[int, Future[Pdu]]:
        sequence, answer = self._connection.next_sequence(), Future[Pdu]()
        with self._lock:
            if self._ended:
                raise LinkError(self._ended)
            self._awaited[sequence] = answer
        self._connection.send(Pdu(command, 0, sequence, body))
        return sequence, answer

    def _is_answered_in(self, timeout: float) -> bool:
        sequence, answer = self._ask(Command.ENQUIRE_LINK)
        self._run(timeout, lambda: answer.done() or not self.is_open)
        with self._lock:
            self._awaited.pop(sequence, None)
        return answer.done() or not self.is_open

    def _is_idle(self) -> bool:
        with self._lock:
            return not self._in_hand and not self._awaited

    def _run(self, seconds: float, is_done: Callable[[], bool]) -> None:
        deadline = time.monotonic() + seconds
        while not is_done() and (left := deadline - time.monotonic()) > 0:
            for pdu in self._connection.exchange(left):
                self._handle(pdu)

    def _handle(self, pdu: Pdu) -> None:
        match pdu.command:
            case Command.DELIVER_SM | Command.DATA_SM:
                self._take(pdu)
            case Command.ENQUIRE_LINK:
                self._connection.send(pdu.response())
            case Command.UNBIND:
                self._their_unbind = pdu
            case Command.ALERT_NOTIFICATION:
                pass  # It has no response.
            case command if command & RESPONSE:
                with self._lock:
                    answer = self._awaited.pop(pdu.sequence, None)
                if answer:
                    answer.set_result(pdu)
            case _:
                self._connection.send(pdu.nack(Status.ESME_RINVCMDID))

    def _take(self, pdu: Pdu) -> None:
        if not self._on_delivery or not self.is_open or self._in_hand >= MAX_IN_HAND:
            self._connection.send(pdu.response(Status.ESME_RX_T_APPN, b"\0"))
            return
        stored = self._on_delivery(pdu)
        with self._lock:
            self._in_hand += 1
        stored.add_done_callback(partial(self._answer, pdu))

    def _answer(self, pdu: Pdu, stored: Future[Any]) -> None:
        failed = stored.cancelled() or stored.exception() is not None
        status = Status.ESME_RX_T_APPN if failed else Status.ESME_ROK
        # Both under the lock, so that `finish` neither unbinds too early nor sleeps on.
        with self._lock:
            self._in_hand -= 1
            self._connection.send(pdu.response(status, b"\0"))


def _status_of(response: Pdu) -> int:
    """A `generic_nack` is a refusal even if it gives no status."""
    is_nack = response.command == Command.GENERIC_NACK
    return response.status or (Status.ESME_RUNKNOWNERR if is_nack else Status.ESME_ROK)
