"""Says in words where a conversation's sender is and lives, and which house their SMS names."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gateway.addresses import suggestions, surroundings
from gateway.addresses.places import Place
from gateway.addresses.surroundings import Words
from gateway.centre.step import Step
from gateway.desk.view import View
from gateway.geo.fixes import current
from gateway.store.tables import InboundSms

_SMS_READ = 20


@dataclass(frozen=True)
class Whereabouts:
    position: Words | None
    suggested: list[Place]
    # This has a place or None for each address of each person in EPOS, in their order.
    homes: list[list[Place | None]]
    preferred_home: Place | None


def reader_of(view: View) -> Callable[[Step], Whereabouts]:
    def read(step: Step) -> Whereabouts:
        addresses: list[list[dict[str, Any]]] = [each.get("adresa", []) for each in view.persons]
        homes = [[surroundings.registered_place(step, each) for each in its] for its in addresses]
        preferred = (
            home
            for its_homes, its in zip(homes, addresses, strict=True)
            for home, address in zip(its_homes, its, strict=True)
            if home and address["preferovana"]
        )
        texts = [each.text for each in view.timeline.messages if isinstance(each, InboundSms)]
        fixes = current(view.places, step.now, step.config.location.max_age)
        return Whereabouts(
            surroundings.in_words(step, view.best.fix) if view.best else None,
            suggestions.suggest(
                step, texts[-_SMS_READ:], fixes if view.standing.is_answering else []
            ),
            homes,
            next(preferred, None),
        )

    return read
