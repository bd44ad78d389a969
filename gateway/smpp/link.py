"""The link to one operator: stays bound, hands over what arrives, and submits."""

import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import Future

import structlog

from gateway.config.sections import SmppSettings
from gateway.smpp.codes import Command, Status, status_name
from gateway.smpp.dialling import dial
from gateway.smpp.errors import LinkError, SubmitInterrupted, SubmitRejected
from gateway.smpp.inbound import read_delivery
from gateway.smpp.outbound import message_for
from gateway.smpp.pacing import Pacer
from gateway.smpp.pdu import Pdu, encode_message, first_string
from gateway.smpp.receipts import normalise_id
from gateway.smpp.session import FINISH_SECONDS, UNBIND_SECONDS, Session
from gateway.sms.messages import Fragment, Receipt
from gateway.sms.splitting import Part

__all__ = ["STOPPED", "Link", "LinkError", "SubmitInterrupted", "SubmitRejected", "check_bind"]

log = structlog.get_logger()

# The reason given to `on_state` when the link was told to stop.
STOPPED = "stopped"

# The bind that submits comes first.
_BINDS = {
    "transceiver": (Command.BIND_TRANSCEIVER,),
    "separate": (Command.BIND_TRANSMITTER, Command.BIND_RECEIVER),
}
_TRY_LATER = (Status.ESME_RTHROTTLED, Status.ESME_RMSGQFUL, Status.ESME_RX_T_APPN)
_FIRST_PAUSE = 0.1
_LONGEST_SUBMIT_PAUSE = 2.0


class Link:
    """`on_message` and `on_state` are called on the link's threads, and must not block.

    A message is acknowledged when the future from `on_message` succeeds. If it fails, the operator
    gets a temporary error and keeps the message.
    """

    def __init__(
        self,
        operator: str,
        settings: SmppSettings,
        *,
        on_message: Callable[[Fragment | Receipt], Future[None]],
        on_state: Callable[[bool, str], None],
    ) -> None:
        self._operator = operator
        self._settings = settings
        self._on_message = on_message
        self._on_state = on_state
        self._binds = _BINDS[settings.bind]
        self._stopping = threading.Event()
        self._pacer = Pacer(settings.window, settings.rate, self._stopping)
        self._threads: list[threading.Thread] = []
        self._sessions: dict[Command, Session] = {}
        self._bound: dict[Command, Session] = {}
        self._state_lock = threading.Lock()
        self._reported: bool | None = None

    @property
    def is_up(self) -> bool:
        return len(self._bound) == len(self._binds)

    @property
    def can_submit(self) -> bool:
        return self._transmitter() is not None

    def start(self) -> None:
        """Return at once; the link binds, and binds again, in the background."""
        self._stopping.clear()
        for bind in self._binds:
            name = f"smpp-{self._operator}-{bind.name.removeprefix('BIND_').lower()}"
            thread = threading.Thread(target=self._stay_bound, args=[bind], name=name, daemon=True)
            thread.start()
            self._threads.append(thread)

    def stop(self) -> None:
        """Take no new messages, give those in hand a few seconds, and unbind."""
        self._stopping.set()
        for session in list(self._sessions.values()):
            session.wake()
        deadline = time.monotonic() + FINISH_SECONDS + UNBIND_SECONDS + 1
        while self._threads:
            self._threads.pop().join(max(0, deadline - time.monotonic()))

    def submit(self, sender: str, phone: str, part: Part, *, deadline: float) -> str:
        """Hand one fragment to the operator and return its id, which is empty if it gave none.

        Nothing is sent after `deadline` (of `time.monotonic`). What was sent before it gets its
        whole `response_timeout`, because giving up on it early could send it twice.
        """
        coding = self._settings.default_coding
        message = message_for(sender, phone, part, coding, wants_receipt=True)
        body = encode_message(Command.SUBMIT_SM, message)
        pause = _FIRST_PAUSE
        while True:
            status, answer = self._submit_once(body, deadline)
            if status == Status.ESME_ROK:
                return normalise_id(first_string(answer), self._settings.submit_id_base)
            if status not in _TRY_LATER:
                raise SubmitRejected(f"the operator refused it with {status_name(status)}")
            again_at = time.monotonic() + pause
            # A full queue may be that of one phone, so only throttling holds the others back.
            if status == Status.ESME_RTHROTTLED:
                self._pacer.hold_until(again_at)
            self._pacer.wait_until(min(again_at, deadline))
            if time.monotonic() >= deadline:
                raise SubmitInterrupted(f"the operator kept answering {status_name(status)}")
            pause = min(2 * pause, _LONGEST_SUBMIT_PAUSE)

    def _submit_once(self, body: bytes, deadline: float) -> tuple[int, bytes]:
        with self._pacer.turn(deadline):
            session = self._transmitter()
            if not session:
                raise SubmitInterrupted("the link is down")
            try:
                return session.request(Command.SUBMIT_SM, body)
            except LinkError as error:
                raise SubmitInterrupted(str(error)) from None

    def _transmitter(self) -> Session | None:
        session = self._bound.get(self._binds[0])
        return session if session and session.is_open else None

    def _stay_bound(self, bind: Command) -> None:
        longest = self._settings.rebind_max
        pause = _FIRST_PAUSE
        while not self._stopping.is_set():
            started = time.monotonic()
            try:
                reason = self._hold_session(bind)
            except LinkError as error:
                reason = str(error)
            except Exception as error:
                self._log_fault("smpp_link_crashed", error)
                reason = f"internal error: {type(error).__name__}"
            self._set_state(bind, None, STOPPED if self._stopping.is_set() else reason)
            # A bind that is dropped at once is backed off like one that is refused.
            if time.monotonic() - started > longest:
                pause = _FIRST_PAUSE
            self._stopping.wait(min(pause, longest))
            pause = min(2 * pause, longest)

    def _hold_session(self, bind: Command) -> str:
        connection = dial(self._settings, self._stopping)
        session = Session(connection, self._settings, self._stopping, self._hand_over)
        self._sessions[bind] = session
        try:
            session.bind(bind)
            self._set_state(bind, session, "bound")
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
            awaits_other_bind = session is not None and not self.is_up
            if awaits_other_bind or self.is_up == self._reported:
                return
            self._reported = self.is_up
            try:
                self._on_state(self.is_up, reason)
            except Exception as error:
                self._log_fault("smpp_state_not_reported", error)

    def _log_fault(self, action: str, error: Exception) -> None:
        # The exception's own text might quote a message.
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{frame.filename}:{frame.lineno}"
        log.error(action, operator=self._operator, error=type(error).__name__, place=place)


def check_bind(settings: SmppSettings) -> None:
    """Bind as a transmitter, which takes no SMS, and unbind. Raises LinkError with the cause."""
    never = threading.Event()
    session = Session(dial(settings, never), settings, never, on_delivery=None)
    try:
        session.bind(Command.BIND_TRANSMITTER)
        session.finish()
    finally:
        session.close("checked")
