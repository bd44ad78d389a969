"""A conversation, arranged as the desk and the printer show it."""

import heapq
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any
from uuid import UUID

from gateway.centre.conversations.fields import POINT, Point, point_of
from gateway.centre.positions import boxes_to_search, fixes_from, fixes_of_calls
from gateway.centre.reading import timeline
from gateway.centre.reading.messages import Sms, time_of
from gateway.centre.reading.paging import Page
from gateway.centre.reading.timeline import Standing, Timeline
from gateway.geo.drawing import outlines_of
from gateway.geo.fixes import Best, Fix, best_fix
from gateway.geo.search_area import search_area
from gateway.pages.context import actor, deployment
from gateway.sms.numbers import is_anonymous
from gateway.sms.scripts import likely_languages
from gateway.sources.epos import newest_first
from gateway.store.tables import Change, Conversation, InboundSms, OutboundSms

_MOST_DRAWN = 12
# The chat shows the changes that the dispatcher has to know of. The print shows them all.
_TOLD_IN_CHAT = (
    "moved",
    "handed_over",
    "handed_back",
    "came_back",
    "assigned",
    "shared",
    "dismissed",
    "made_real",
    "sms_left",
)


@dataclass(frozen=True)
class Line:
    """An SMS, a change or a position."""

    at: datetime
    inbound: InboundSms | None = None
    outbound: OutboundSms | None = None
    change: Change | None = None
    fix: Fix | None = None


@dataclass(frozen=True)
class View:
    timeline: Timeline
    fixes: list[Fix]
    best: Best | None
    search_area: dict[str, Any]
    placeholder: str

    @property
    def standing(self) -> Standing:
        return self.timeline.standing

    @property
    def conversation(self) -> Conversation:
        return self.standing.conversation

    @property
    def can_be_answered(self) -> bool:
        return not is_anonymous(self.conversation.phone)

    @property
    def point(self) -> Point | None:
        return point_of(self.standing.record.get(POINT, ""))

    @property
    def earlier(self) -> list[Line]:
        return list(map(_line, self.timeline.earlier))

    @property
    def chat(self) -> list[Line]:
        told = (
            each for each in self._lines if not each.change or each.change.kind in _TOLD_IN_CHAT
        )
        return list(heapq.merge(told, self._other_regions, key=lambda line: line.at))

    @cached_property
    def sent_again(self) -> set[UUID]:
        """Returns the replies whose text has been sent once more since."""
        replies = [each for each in self.timeline.messages if isinstance(each, OutboundSms)]
        last = {each.text: each.id for each in replies}
        return {each.id for each in replies} - set(last.values())

    @property
    def replies_on_their_way(self) -> int:
        return sum(
            isinstance(each, OutboundSms)
            and not each.automatic
            and each.state in ("pending", "sent")
            for each in self.timeline.messages
        )

    @property
    def printed(self) -> list[Line]:
        places = (Line(fix.received_at, fix=fix) for fix in self.fixes)
        return sorted([*self._lines, *places], key=lambda line: line.at)

    @property
    def lacks_positions(self) -> bool:
        """Says that a source has more positions than were read."""
        sources = [each.source for each in self.timeline.findings if each.source != "EPOS"]
        return any(sources.count(each) == timeline.MOST_FINDINGS for each in set(sources))

    @property
    def places(self) -> list[Fix]:
        """Returns the best first, then the newest. An area that was reported again stands once."""
        newest = sorted(self.fixes, key=lambda fix: fix.taken_at, reverse=True)
        distinct: dict[object, Fix] = {}
        for fix in [self.best.fix, *newest] if self.best else ():
            distinct.setdefault((fix.source, *fix.shapes), fix)
        return list(distinct.values())[:_MOST_DRAWN]

    @property
    def persons(self) -> list[dict[str, Any]]:
        answers = [each for each in self.timeline.findings if each.source == "EPOS"]
        return newest_first(answers[-1].content["Response"]["osoba"]) if answers else []

    @property
    def languages(self) -> list[str]:
        """Returns the handset's languages, the preferred first."""
        details = (self.timeline.details.get(each.id, {}) for each in self.timeline.findings[::-1])
        tags = next((each["language"] for each in details if "language" in each), "")
        return [tag.strip().lower().partition("-")[0] for tag in tags.split(",") if tag]

    @property
    def languages_by_script(self) -> list[str]:
        texts = (each.text for each in self.timeline.messages if isinstance(each, InboundSms))
        return likely_languages("".join(texts).replace(self.placeholder, ""))

    @property
    def search_outline(self) -> list[list[tuple[float, float]]]:
        area = self.search_area
        return outlines_of({"Polygon": [{"LinearRing": area}]}) if area else []

    @property
    def _other_regions(self) -> list[Line]:
        """Returns the first position in each other region since it came to its own."""
        own, firsts = self.conversation.region, dict[int, Line]()
        for fix in self.fixes if own else ():
            if fix.region and fix.region != own and fix.received_at >= self.conversation.arrived_at:
                firsts.setdefault(fix.region, Line(fix.received_at, fix=fix))
        return list(firsts.values())

    @cached_property
    def _lines(self) -> list[Line]:
        """An SMS stands before the changes that it has caused."""
        changes = (Line(each.occurred_at, change=each) for each in self.timeline.changes)
        return list(
            heapq.merge(map(_line, self.timeline.messages), changes, key=lambda line: line.at)
        )


def read_view(key: str, page: Page, *, is_live: bool) -> View:
    """Raises Refusal."""
    with deployment().acting(actor()) as step:
        found = timeline.read(step, actor(), key, page, is_live=is_live)
    fixes = fixes_from(found.findings, found.details)
    now, max_age = found.standing.shown_until or step.now, step.config.location.max_age
    of_calls = fixes_of_calls(found.calls)
    boxes = boxes_to_search(fixes, of_calls, now, max_age)
    area = search_area(boxes) if len(boxes) > 1 else {}
    every = [*fixes, *of_calls]
    return View(found, every, best_fix(every, now, max_age), area, step.config.inbound.placeholder)


def _line(sms: Sms) -> Line:
    if isinstance(sms, InboundSms):
        return Line(time_of(sms), inbound=sms)
    return Line(time_of(sms), outbound=sms)
