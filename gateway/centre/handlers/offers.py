"""Decides for whom each conversation rings. It is pure, so every node comes to the same answer."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

from gateway.config import Config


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
    handed_to: str | None = None  # This is a colleague who is there.
    was_held: bool = False  # A person has held it before.
    invited: Collection[str] = ()  # It also rings for these, of other regions.
    is_urgent: bool = False  # A supervisor has put it first.
    is_training: bool = False

    @property
    def rank(self) -> tuple[object, ...]:
        return self.is_training, not self.is_urgent, not self.was_held, self.since, self.id


def first_choices(ringing: Iterable[Ringing], free: Iterable[Free]) -> dict[UUID, str]:
    """Gives each conversation to its region's longest idle dispatcher, or else to another's.

    What is urgent goes first, then what a person has once held, and then the oldest. Training goes
    last. Nobody is the first choice twice, so one who does not react delays only one sender.
    """
    in_order = sorted(ringing, key=lambda each: each.rank)
    chosen = {each.id: each.handed_to for each in in_order if each.handed_to}
    waiting = [each for each in free if each.name not in chosen.values()]
    waiting.sort(key=lambda each: (each.idle_since, each.name))
    for conversation in (each for each in in_order if each.id not in chosen):
        own = [each for each in waiting if each.region == conversation.region]
        others = [each for each in waiting if not each.region or each.name in conversation.invited]
        if fitting := own or others:
            waiting.remove(fitting[0])
            chosen[conversation.id] = fitting[0].name
    return chosen


def invited(config: Config, region: int, free: Sequence[Free], *, is_located: bool) -> list[Free]:
    """Returns the free dispatchers of other regions for whom a conversation on 112 rings too."""
    if not config.agency.call_centre:
        return []
    if not is_located:
        return list(free)
    if not config.is_desk(region) or any(each.region == region for each in free):
        return []
    fallback = config.in_region(region).fallback
    return [each for each in free if each.region in fallback]


def held_sender_rings(config: Config, *, has_supervisor: bool) -> bool:
    """Returns whether a stranded sender who waits for room rings for the dispatchers.

    On 112 nobody is to be picked from the queue by hand. So there it is left to a supervisor.
    """
    if config.escalation.held_rings is not None:
        return config.escalation.held_rings
    return not (config.agency.call_centre and has_supervisor)
