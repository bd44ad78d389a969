"""To whom each ringing conversation is offered. Pure, so every node comes to the same answer."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID


@dataclass(frozen=True)
class Free:
    """A ready dispatcher with room for another conversation."""

    name: str
    region: int | None
    idle_since: datetime


@dataclass(frozen=True)
class Ringing:
    id: UUID
    region: int
    since: datetime
    handed_to: str | None = None  # a colleague who is there


def first_choices(ringing: Iterable[Ringing], free: Iterable[Free]) -> dict[UUID, str]:
    """Oldest first, each to the region's longest idle dispatcher, else to a national one.

    Nobody is the first choice twice, so one who does not react delays only one sender.
    """
    in_order = sorted(ringing, key=lambda each: (each.since, each.id))
    chosen = {each.id: each.handed_to for each in in_order if each.handed_to}
    waiting = [each for each in free if each.name not in chosen.values()]
    waiting.sort(key=lambda each: (each.region is None, each.idle_since, each.name))
    for conversation in in_order:
        fitting = (each for each in waiting if each.region in (None, conversation.region))
        if conversation.id not in chosen and (dispatcher := next(fitting, None)):
            waiting.remove(dispatcher)
            chosen[conversation.id] = dispatcher.name
    return chosen
