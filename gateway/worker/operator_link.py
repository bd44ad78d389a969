"""The links of all of one operator's accounts, as one."""

import threading
from concurrent.futures import Future
from dataclasses import replace
from functools import partial

from gateway.config.sections import ConnectorSettings, OperatorSettings, SmppSettings
from gateway.connector.link import ConnectorLink
from gateway.links.interface import STOPPED, AccountLink, OnMessage, OnState
from gateway.smpp.link import Link
from gateway.sms.messages import Fragment, Receipt


class OperatorLink:
    """It is up when every account is, since each may be the only way in for its number."""

    def __init__(
        self, operator: str, settings: OperatorSettings, on_message: OnMessage, on_state: OnState
    ) -> None:
        self._on_state = on_state
        self._lock = threading.Lock()
        self._states: dict[int, tuple[bool, str]] = {}
        self.accounts = [
            _link_of(
                operator,
                account,
                partial(_with_account, on_message, account.name),
                partial(self._account_changed, index),
            )
            for index, account in enumerate(settings.accounts)
        ]

    @property
    def window(self) -> int:
        """How many fragments it can have under way now."""
        return sum(link.account.window for link in self.accounts if link.can_submit)

    def link_for(self, sender: str) -> AccountLink:
        """An account that lists the sender, else one for any, else one that sends at all."""
        fitting = (
            [link for link in self.accounts if sender in (link.account.numbers or ())]
            or [link for link in self.accounts if link.account.numbers is None]
            or [link for link in self.accounts if link.account.numbers]
        )
        return next((link for link in fitting if link.can_submit), fitting[0])

    def _account_changed(self, index: int, is_up: bool, reason: str) -> None:
        if len(self.accounts) > 1 and reason != STOPPED:
            reason = f"account {self.accounts[index].account.name}: {reason}"
        with self._lock:
            self._states[index] = is_up, reason
            if down := [cause for up, cause in self._states.values() if not up]:
                self._on_state(False, STOPPED if STOPPED in down else "; ".join(down))
            elif len(self._states) == len(self.accounts):
                self._on_state(True, "; ".join(cause for _, cause in self._states.values()))


def _with_account(on_message: OnMessage, account: str, message: Fragment | Receipt) -> Future[None]:
    if isinstance(message, Fragment):
        message = replace(message, account=account)
    return on_message(message)


def _link_of(
    operator: str,
    account: SmppSettings | ConnectorSettings,
    on_message: OnMessage,
    on_state: OnState,
) -> AccountLink:
    if isinstance(account, SmppSettings):
        return Link(operator, account, on_message=on_message, on_state=on_state)
    return ConnectorLink(operator, account, on_message=on_message, on_state=on_state)
