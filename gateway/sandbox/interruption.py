"""Turns Ctrl-C, SIGTERM and SIGHUP into an exception that is raised only where it is safe."""

import signal
import time
from typing import Any, Self

_POLL_SECONDS = 0.05


class Interrupted(Exception):
    def __init__(self, signal_number: int) -> None:
        super().__init__(signal.Signals(signal_number).name)
        self.exit_status = 128 + signal_number


class Interruption:
    """While it is entered, a signal is only noted, and the next `pause` raises Interrupted.

    An exception at any other moment could fall between starting a process and arranging its
    end, or into the clean-up itself.
    """

    def __init__(self) -> None:
        self._noted = 0
        self._handlers: dict[signal.Signals, Any] = {}

    def __enter__(self) -> Self:
        numbers = [signal.SIGINT, signal.SIGTERM]
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
            numbers.append(signal.SIGHUP)
        self._handlers = {number: signal.signal(number, self._note) for number in numbers}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def pause(self, seconds: float = _POLL_SECONDS) -> None:
        time.sleep(seconds)
        if self._noted:
            raise Interrupted(self._noted)

    def _note(self, number: int, _frame: object) -> None:
        self._noted = number
