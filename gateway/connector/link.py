"""The link of one connector account: receive, commit, then confirm."""

import threading
import time
from collections.abc import Callable
from functools import partial
from uuid import uuid4

import structlog

from gateway.common.errors import DatabaseUnavailable
from gateway.config.sections import ConnectorSettings
from gateway.connector.client import ConnectorClient, NoAnswer, Refused
from gateway.connector.messages import Received, container_for, outcome_of
from gateway.links.errors import LinkError, SubmitInterrupted, SubmitRejected
from gateway.links.interface import STOPPED, AccountLink, OnMessage, OnState, TryLater
from gateway.links.pacing import FIRST_PAUSE
from gateway.sms.splitting import Part

log = structlog.get_logger()

_FINISH_SECONDS = 5
_LONGEST_COMMIT_PAUSE = 1
_FINAL_REFUSALS = ("FORMAT_ERROR", "AUTHORIZATION_ERROR", "APPL_ERROR")


class ConnectorLink(AccountLink):
    """Raises SetupError for a certificate that it cannot use."""

    def __init__(
        self,
        operator: str,
        settings: ConnectorSettings,
        *,
        on_message: OnMessage,
        on_state: OnState,
    ) -> None:
        super().__init__(operator, settings, on_message, on_state)
        self._settings = settings
        self._client = ConnectorClient(settings)
        self._answers = self._receive_failed = False
        self._in_hand = threading.Lock()
        self._thread: threading.Thread | None = None

    @property
    def is_up(self) -> bool:
        return self._answers and not self._receive_failed

    @property
    def can_submit(self) -> bool:
        return self._answers and not self._stopping.is_set()

    def start(self) -> None:
        name = f"connector-{self._operator}"
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._stopping.clear()
        self._thread.start()

    def stop(self) -> None:
        """A `receive` that blocks is left behind. What it brings is not confirmed."""
        self._stopping.set()
        if self._in_hand.acquire(timeout=_FINISH_SECONDS):
            self._in_hand.release()
        self._answers = False
        self._report(STOPPED)

    def prepare_renewal(self) -> Callable[[], None]:
        return partial(setattr, self, "_client", ConnectorClient(self._settings))

    def _submit_once(self, sender: str, phone: str, part: Part) -> str:
        message_id = uuid4().hex
        try:
            response = self._client.send(
                container_for(message_id, sender, phone, part, self._settings)
            )
        except LinkError as error:
            raise SubmitInterrupted(str(error)) from None
        if response["type"] == "SUCCESS":
            return message_id
        if (
            response["type"] in _FINAL_REFUSALS
            and response.get("code") not in self._settings.retry_codes
        ):
            raise SubmitRejected(f"the operator refused it with {outcome_of(response)}")
        raise TryLater(outcome_of(response))

    def _is_wanted(self) -> bool:
        """A thread that `stop` has left behind ends, also if the link has been started again."""
        return threading.current_thread() is self._thread and not self._stopping.is_set()

    def _run(self) -> None:
        pause = FIRST_PAUSE
        while self._is_wanted():
            started = time.monotonic()
            try:
                self._serve()
            except LinkError as error:
                reason = str(error)
            except Exception as error:
                self._log_fault("connector_link_crashed", error)
                self._receive_failed, reason = True, f"internal error: {type(error).__name__}"
            if not self._is_wanted():
                return
            self._report(reason)
            if time.monotonic() - started > self._settings.rebind_max:
                pause = FIRST_PAUSE
            self._stopping.wait(min(pause, self._settings.rebind_max))
            pause = min(2 * pause, self._settings.rebind_max)

    def _serve(self) -> None:
        self._ping()
        while self._is_wanted():
            asked_at = time.monotonic()
            try:
                received = self._client.receive()
            except NoAnswer:
                # It may only block for longer than we wait.
                self._ping()
                received = None
            except LinkError:
                self._receive_failed = True
                raise
            self._receive_failed = False
            with self._in_hand:
                if self._stopping.is_set():
                    return
                self._report("connected")
                if received:
                    self._take(received)
            if not received:
                self._stopping.wait(asked_at + self._settings.poll_interval - time.monotonic())

    def _ping(self) -> None:
        try:
            self._client.ping()
        except LinkError:
            # Whatever made `receive` fail was not its own fault, so the next answer means up.
            self._answers = self._receive_failed = False
            raise
        self._answers = True
        if self.is_up and not self._stopping.is_set():
            self._report("connected")

    def _take(self, received: Received) -> None:
        if not self._commit(received):
            return
        try:
            self._client.confirm(received)
        except Refused as error:
            # Another node may have had it too, and confirmed it first. Else it comes again.
            log.warning("connector_confirm_refused", operator=self._operator, cause=str(error))
            self._stopping.wait(FIRST_PAUSE)

    def _commit(self, received: Received) -> bool:
        """Nobody says when an unconfirmed message comes again, so we keep it until it is stored."""
        pause = FIRST_PAUSE
        while error := self._on_message(received.message).exception():
            if self._stopping.wait(pause) or not isinstance(error, DatabaseUnavailable):
                return False
            pause = min(2 * pause, _LONGEST_COMMIT_PAUSE)
        return True
