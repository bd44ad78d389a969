"""Takes a node that cannot work out of the way. A database outage is no such case."""

from collections import Counter
from collections.abc import Callable, Sequence

import structlog

from gateway.worker.loop import Loop

log = structlog.get_logger()

UNBIND_AFTER = 10
GIVE_UP_AFTER = 60
_STUCK_AFTER = 5
_TICK_SECONDS = 0.5


class SelfCheck:
    """Unbinds while the intake is stuck, and gives up if any task of an SMS's path stays so.

    With another task stuck the node stays bound until it exits. What it stores is then carried on
    by the other nodes, or at worst shows as stranded, which is better than to leave it with the
    operator. Time is counted in ticks, so that a process that was frozen does not look stuck.
    """

    def __init__(
        self,
        intake: Loop,
        others: Sequence[Loop],
        lacks_threads: Callable[[], bool],
        *,
        bind: Callable[[], None],
        unbind: Callable[[], None],
    ) -> None:
        self._intake = intake
        self._turns_seen = dict.fromkeys([intake, *others], -1)
        self._lacks_threads = lacks_threads
        self._bind, self._unbind = bind, unbind
        self._stuck_ticks: Counter[str] = Counter()
        self.is_unbound = False
        self.given_up_on: list[str] = []
        self.loop = Loop("self-check", self._tick, _TICK_SECONDS)

    @property
    def is_stuck(self) -> bool:
        """Says whether any task of an SMS's path has stopped moving."""
        return bool(self._stuck_for(_STUCK_AFTER))

    def _tick(self) -> None:
        self._count_ticks()
        if not self.given_up_on:
            self.given_up_on = self._stuck_for(GIVE_UP_AFTER)
        is_stuck = self._intake.name in self._stuck_for(UNBIND_AFTER)
        was_unbound, self.is_unbound = self.is_unbound, is_stuck
        if is_stuck and not was_unbound:
            log.critical("unbinding", cause="the intake does not move")
            self._unbind()
        elif was_unbound and not is_stuck:
            log.warning("binding_again", cause="the intake has recovered")
            self._bind()

    def _count_ticks(self) -> None:
        for loop, seen in self._turns_seen.items():
            self._turns_seen[loop] = turns = loop.sound_turns
            if turns != seen:
                self._stuck_ticks[loop.name] = 0
            elif not loop.is_waiting_for_database:
                self._stuck_ticks[loop.name] += 1
        ticks = self._stuck_ticks["threads"] + 1
        self._stuck_ticks["threads"] = ticks if self._lacks_threads() else 0

    def _stuck_for(self, seconds: float) -> list[str]:
        return [
            name for name, n in self._stuck_ticks.copy().items() if n * _TICK_SECONDS >= seconds
        ]
