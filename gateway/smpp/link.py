"""The SMPP link of one account: stays bound, hands over what arrives, and submits."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future

from gateway.config.sections import SmppSettings
from gateway.config.tls import client_context
from gateway.links.errors import LinkError, SubmitInterrupted, SubmitRejected
from gateway.links.interface import STOPPED, AccountLink, OnMessage, OnState, TryLater
from gateway.links.pacing import FIRST_PAUSE
from gateway.smpp.codes import Command, Status, status_name
from gateway.smpp.dialling import dial
from gateway.smpp.inbound import read_delivery
from gateway.smpp.outbound import submit_for
from gateway.smpp.pdu import Pdu, encode_message, first_string
from gateway.smpp.receipts import normalise_id
from gateway.smpp.session import FINISH_SECONDS, MUTE, UNBIND_SECONDS, Session, longest_answer
from gateway.sms.splitting import Part

__all__ = ["STOPPED", "Link", "LinkError", "SubmitInterrupted", "SubmitRejected", "check_bind"]

# The bind that submits comes first.
_BINDS = {
    "transceiver": (Command.BIND_TRANSCEIVER,),
    "separate": (Command.BIND_TRANSMITTER, Command.BIND_RECEIVER),
}
_TRY_LATER = (
    Status.ESME_RTHROTTLED,
    Status.ESME_RMSGQFUL,
    Status.ESME_RX_T_APPN,
    Status.ESME_RSYSERR,
)


class Link(AccountLink):
    def __init__(
        self, operator: str, settings: SmppSettings, *, on_message: OnMessage, on_state: OnState
    ) -> None:
        super().__init__(operator, settings, on_message, on_state)
        self._settings = settings
        self._binds = _BINDS[settings.bind]
        self._threads: list[threading.Thread] = []
        self._sessions: dict[Command, Session] = {}
        self._bound: dict[Command, Session] = {}
        self._state_lock = threading.Lock()

    @property
    def is_up(self) -> bool:
        return len(self._bound) == len(self._binds)

    @property
    def can_submit(self) -> bool:
        return self._transmitter() is not None

    @property
    def longest_answer(self) -> float:
        return longest_answer(self._settings)

    def start(self) -> None:
        self._stopping.clear()
        for bind in self._binds:
            name = f"smpp-{self._operator}-{bind.name.removeprefix('BIND_').lower()}"
            thread = threading.Thread(target=self._stay_bound, args=[bind], name=name, daemon=True)
            thread.start()
            self._threads.append(thread)

    def stop(self) -> None:
        self._stopping.set()
        for session in list(self._sessions.values()):
            session.wake()
        deadline = time.monotonic() + FINISH_SECONDS + UNBIND_SECONDS + 1
        while self._threads:
            self._threads.pop().join(max(0, deadline - time.monotonic()))

    def prepare_renewal(self) -> Callable[[], None]:
        """Each bind reads them, so they are only checked."""
        if self._settings.tls:
            client_context(self._settings.tls)
        return super().prepare_renewal()

    def _submit_once(self, sender: str, phone: str, part: Part) -> str:
        if not (session := self._transmitter()):
            raise SubmitInterrupted("the link is down")
        body = encode_message(Command.SUBMIT_SM, submit_for(sender, phone, part, self._settings))
        try:
            status, answer = session.request(Command.SUBMIT_SM, body)
        except LinkError as error:
            raise SubmitInterrupted(str(error)) from None
        if status in _TRY_LATER:
            raise TryLater(status_name(status), is_throttled=status == Status.ESME_RTHROTTLED)
        if status != Status.ESME_ROK:
            raise SubmitRejected(f"the operator refused it with {status_name(status)}")
        return normalise_id(first_string(answer), self._settings.submit_id_base)

    def _transmitter(self) -> Session | None:
        session = self._bound.get(self._binds[0])
        return session if session and session.is_open else None

    def _stay_bound(self, bind: Command) -> None:
        longest, hosts = self._settings.rebind_max, self._settings.at_each_host
        pause, turn = FIRST_PAUSE, 0
        while not self._stopping.is_set():
            started = time.monotonic()
            try:
                reason = self._hold_session(bind, hosts[turn])
            except LinkError as error:
                reason = str(error)
            except Exception as error:
                self._log_fault("smpp_link_crashed", error)
                reason = f"internal error: {type(error).__name__}"
            # A bind that is dropped at once is backed off like one that is refused.
            has_served = bind in self._bound and time.monotonic() - started > longest
            self._set_state(bind, None, STOPPED if self._stopping.is_set() else reason)
            if has_served:
                pause = FIRST_PAUSE
            turn = 0 if has_served and reason != MUTE else (turn + 1) % len(hosts)
            if turn == 0:
                self._stopping.wait(min(pause, longest))
                pause = min(2 * pause, longest)

    def _hold_session(self, bind: Command, host: SmppSettings) -> str:
        session = Session(dial(host, self._stopping), host, self._stopping, self._hand_over)
        self._sessions[bind] = session
        try:
            session.bind(bind)
            backup = "" if host is self._settings else f" to the backup {host.host}:{host.port}"
            self._set_state(bind, session, f"bound{backup}")
            session.serve()
            return session.finish()
        finally:
            session.close("the link went down before the operator answered")

    def _hand_over(self, pdu: Pdu) -> Future[None]:
        try:
            return self._on_message(read_delivery(pdu, self._settings))
        except Exception as error:
            # The operator keeps this one message, and the others go on.
            self._log_fault("smpp_message_not_taken", error)
            failed = Future[None]()
            failed.set_exception(error)
            return failed

    def _set_state(self, bind: Command, session: Session | None, reason: str) -> None:
        with self._state_lock:
            if session:
                self._bound[bind] = session
            else:
                self._bound.pop(bind, None)
            if session is None or self.is_up:
                self._report(reason)


def check_bind(settings: SmppSettings) -> None:
    """Bind as a transmitter, which takes no SMS, and unbind. Raises LinkError with the cause."""
    never = threading.Event()
    session = Session(dial(settings, never), settings, never, on_delivery=None)
    try:
        session.bind(Command.BIND_TRANSMITTER)
        session.finish()
    finally:
        session.close("checked")
