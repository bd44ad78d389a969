"""The items that a runner is working on, within the limit of each lane."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Generic

from gateway.store.queues import Item

# Calls at once: in some lanes, and in any other.
Limits = tuple[Mapping[str, int], int]
# Items of one lane that go to the other party together.
Call = tuple[Item, ...]

_CLAIM_SECONDS = 0.02


class InFlight(Generic[Item]):
    """An item is in flight from its lease until its result is recorded. It is thread-safe."""

    def __init__(self, limits: Callable[[], Limits]) -> None:
        self._limits = limits
        self._taken_at: dict[Item, float] = {}
        self._under_way: set[Call[Item]] = set()
        # New items must not overtake the rows that wait in these lanes.
        self._full_lanes: set[str] = set()
        self._taking = threading.Lock()
        self._starved = threading.Event()

    def items(self, held_for: float = 0) -> list[Item]:
        latest = time.monotonic() - held_for
        return [item for item, taken_at in self._taken_at.copy().items() if taken_at <= latest]

    def calls(self, held_for: float) -> list[Call[Item]]:
        old = set(self.items(held_for))
        return [call for call in list(self._under_way) if call[0] in old]

    def make_room(self, call: Call[Item]) -> None:
        self._under_way.discard(call)
        if self._is_starved():
            self._starved.set()

    def wait_until_starved(self, timeout: float) -> None:
        """Waits until rows are left in a lane that was full, and no call is under way any more."""
        self._starved.clear()
        if not self._is_starved():
            self._starved.wait(timeout)

    def drop(self, items: Sequence[Item]) -> None:
        for item in items:
            self._taken_at.pop(item, None)

    def fill(self, claim: Callable[[Mapping[str, int], int], list[Call[Item]]]) -> list[Call[Item]]:
        """Takes what `claim` gives, when it is told the room in each lane."""
        with self._taking:
            claimed = claim(*self._room())
            self._add(claimed)
            self._full_lanes = {lane for lane, left in self._room()[0].items() if not left}
        return claimed

    def fit_in(self, calls: Sequence[Call[Item]]) -> list[Call[Item]]:
        """Takes the calls that there is room for. It never waits long for a claim to end."""
        if not calls or not self._taking.acquire(timeout=_CLAIM_SECONDS):
            return []
        try:
            room, default = self._room()
            taken = []
            for call in calls:
                lane = call[0].lane
                room[lane] = room.get(lane, default) - 1
                if room[lane] < 0:
                    self._full_lanes.add(lane)
                elif lane not in self._full_lanes:
                    taken.append(call)
            self._add(taken)
            return taken
        finally:
            self._taking.release()

    def _is_starved(self) -> bool:
        return bool(self._full_lanes) and not self._under_way

    def _add(self, calls: Sequence[Call[Item]]) -> None:
        self._taken_at.update({item: time.monotonic() for call in calls for item in call})
        self._under_way.update(calls)

    def _room(self) -> tuple[dict[str, int], int]:
        limits, default = self._limits()
        busy = Counter(call[0].lane for call in list(self._under_way))
        left = {lane: max(0, limits.get(lane, default) - count) for lane, count in busy.items()}
        return {**limits, **left}, default
