"""The items that a pump is working on, within the limit of each lane."""

import threading
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Generic

from gateway.store.queues import Item

# Of some lanes, and of any other.
Limits = tuple[Mapping[str, int], int]

_CLAIM_SECONDS = 0.02


class Hand(Generic[Item]):
    """Thread-safe."""

    def __init__(self, limits: Callable[[], Limits]) -> None:
        self._limits = limits
        self._items: set[Item] = set()
        self._under_way: set[Item] = set()
        # New items must not overtake the rows that wait in these lanes.
        self._full_lanes: set[str] = set()
        self._taking = threading.Lock()

    def items(self) -> list[Item]:
        return list(self._items)

    def make_room(self, item: Item) -> None:
        """Its call is over. It stays in hand until its result is recorded."""
        self._under_way.discard(item)

    def drop(self, items: Sequence[Item]) -> None:
        self._items.difference_update(items)
        self._under_way.difference_update(items)

    def fill(self, claim: Callable[[Mapping[str, int], int], list[Item]]) -> list[Item]:
        """Take what `claim` gives, when it is told the room in each lane."""
        with self._taking:
            room, default = self._room()
            claimed = claim(room, default)
            self._add(claimed)
            self._full_lanes = {lane for lane, left in self._room()[0].items() if not left}
        return claimed

    def fit_in(self, items: Sequence[Item]) -> list[Item]:
        """Take those that there is room for. Never waits long for a claim that is under way."""
        if not items or not self._taking.acquire(timeout=_CLAIM_SECONDS):
            return []
        try:
            room, default = self._room()
            taken = []
            for item in items:
                room[item.lane] = room.get(item.lane, default) - 1
                if room[item.lane] < 0:
                    self._full_lanes.add(item.lane)
                elif item.lane not in self._full_lanes:
                    taken.append(item)
            self._add(taken)
            return taken
        finally:
            self._taking.release()

    def _add(self, items: Sequence[Item]) -> None:
        self._items.update(items)
        self._under_way.update(items)

    def _room(self) -> tuple[dict[str, int], int]:
        limits, default = self._limits()
        busy = Counter(item.lane for item in list(self._under_way))
        left = {lane: max(0, limits.get(lane, default) - count) for lane, count in busy.items()}
        return {**limits, **left}, default
