"""All that the worker knows of a link."""

import threading
import time
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future

import structlog

from gateway.config.sections import Account
from gateway.links.errors import SubmitInterrupted
from gateway.links.pacing import FIRST_PAUSE, Pacer
from gateway.sms.messages import Fragment, Receipt
from gateway.sms.splitting import Part

log = structlog.get_logger()

# The reason given to `on_state` when the link was told to stop.
STOPPED = "stopped"

OnMessage = Callable[[Fragment | Receipt], Future[None]]
OnState = Callable[[bool, str], None]

_LONGEST_SUBMIT_PAUSE = 2.0


class TryLater(Exception):
    """The operator has not taken a fragment, but may soon. The text is its answer."""

    def __init__(self, answer: str, *, is_throttled: bool = False) -> None:
        super().__init__(answer)
        self.is_throttled = is_throttled


class AccountLink(ABC):
    """The link of one account. `on_message` and `on_state` are called on its threads, and must
    not block.

    A message is acknowledged when the future from `on_message` succeeds. If that fails, the
    operator keeps the message.
    """

    def __init__(
        self, operator: str, account: Account, on_message: OnMessage, on_state: OnState
    ) -> None:
        self.account = account
        self._operator = operator
        self._on_message = on_message
        self._on_state = on_state
        self._stopping = threading.Event()
        self._pacer = Pacer(account.window, account.rate, self._stopping)
        self._reported: bool | None = None

    @property
    @abstractmethod
    def is_up(self) -> bool: ...

    @property
    @abstractmethod
    def can_submit(self) -> bool: ...

    @property
    def longest_answer(self) -> float:
        """How long a submit may go on after its deadline."""
        return self.account.response_timeout

    @abstractmethod
    def start(self) -> None:
        """Return at once; the link connects, and connects again, in the background."""

    @abstractmethod
    def stop(self) -> None:
        """Take no new messages, and give those in hand a few seconds."""

    def prepare_renewal(self) -> Callable[[], None]:
        """Read its certificates anew; the result puts them to use. Raises SetupError."""
        return lambda: None

    def submit(self, sender: str, phone: str, part: Part, *, deadline: float) -> str:
        """Hand one fragment to the operator and return its id, which is empty if it has none.

        Nothing is sent after `deadline` (of `time.monotonic`). What was sent before it gets its
        whole time for an answer, because giving up on it early could send it twice.
        """
        pause = FIRST_PAUSE
        while True:
            try:
                with self._pacer.turn(deadline):
                    return self._submit_once(sender, phone, part)
            except TryLater as answer:
                again_at = time.monotonic() + pause
                # A full queue may be that of one phone, so only throttling holds the others back.
                if answer.is_throttled:
                    self._pacer.hold_until(again_at)
                self._pacer.wait_until(min(again_at, deadline))
                if time.monotonic() >= deadline:
                    raise SubmitInterrupted(f"the operator kept answering {answer}") from None
            pause = min(2 * pause, _LONGEST_SUBMIT_PAUSE)

    @abstractmethod
    def _submit_once(self, sender: str, phone: str, part: Part) -> str:
        """Raises TryLater, SubmitInterrupted or SubmitRejected."""

    def _report(self, reason: str) -> None:
        """Tell `on_state`, if `is_up` has changed."""
        if self.is_up != self._reported:
            self._reported = self.is_up
            try:
                self._on_state(self.is_up, reason)
            except Exception as error:
                self._log_fault("link_state_not_reported", error)

    def _log_fault(self, action: str, error: Exception) -> None:
        # The exception's own text might quote a message.
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{frame.filename}:{frame.lineno}"
        log.error(action, operator=self._operator, error=type(error).__name__, place=place)
