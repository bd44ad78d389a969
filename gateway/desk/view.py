"""A conversation, arranged as the desk and the timeline show it."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from flask import g

from gateway.centre.api.base import keeping_the_audit
from gateway.centre.api.views import time_of
from gateway.centre.handlers.desk import ACTOR_PREFIX
from gateway.centre.positions import boxes_to_search, fixes_of, whole_contents
from gateway.centre.reading import timeline
from gateway.centre.reading.timeline import Reading
from gateway.centre.sms import templates
from gateway.geo.drawing import outlines_of
from gateway.geo.fixes import Best, Fix, best_fix
from gateway.geo.search_area import search_area
from gateway.pages.context import deployment
from gateway.sms.numbers import is_anonymous
from gateway.sources.epos import newest_first
from gateway.store.tables import InboundSms, OutboundSms, StoredFinding, Template

_MOST_DRAWN = 12


@dataclass(frozen=True)
class Line:
    """An SMS, or in the timeline also a position."""

    at: datetime
    is_earlier: bool = False  # than this conversation
    inbound: InboundSms | None = None
    outbound: OutboundSms | None = None
    fix: Fix | None = None

    @property
    def author(self) -> str:
        return ((self.outbound and self.outbound.client) or "").removeprefix(ACTOR_PREFIX)


@dataclass(frozen=True)
class View:
    reading: Reading
    chat: list[Line]
    fixes: dict[Fix, StoredFinding]
    best: Best | None
    search_area: dict[str, Any]
    languages: list[str]  # of the handset, the preferred first
    templates: list[Template]
    placeholder: str

    @property
    def can_be_answered(self) -> bool:
        return not is_anonymous(self.reading.conversation.phone)

    @property
    def places(self) -> list[Fix]:
        """The best first, then the newest. An area that was reported again stands once."""
        newest = sorted(self.fixes, key=lambda fix: fix.taken_at, reverse=True)
        distinct: dict[object, Fix] = {}
        for fix in [self.best.fix, *newest] if self.best else ():
            distinct.setdefault((fix.source, *fix.shapes), fix)
        return list(distinct.values())[:_MOST_DRAWN]

    @property
    def persons(self) -> list[dict[str, Any]]:
        answers = [each for each in self.reading.findings if each.source == "EPOS"]
        return newest_first(answers[-1].content["Response"]["osoba"]) if answers else []

    @property
    def used_templates(self) -> set[str | None]:
        return {
            line.outbound.template for line in self.chat if line.outbound and not line.is_earlier
        }

    @property
    def timeline(self) -> list[Line]:
        places = (Line(fix.received_at, fix=fix) for fix in self.fixes)
        return sorted([*self.chat, *places], key=lambda line: line.at)

    @property
    def search_outline(self) -> list[list[tuple[float, float]]]:
        area = self.search_area
        return outlines_of({"Polygon": [{"LinearRing": area}]}) if area else []


def read_view(key: str) -> View:
    """Raises Refusal."""
    with keeping_the_audit(deployment()) as step:
        reading = timeline.read(step, g.user, key)
        fixes = fixes_of(step, reading.findings)
        now, max_age = reading.until or step.now, step.config.location.max_age
        boxes = boxes_to_search(fixes, now, max_age)
        handset = whole_contents(step, [each for each in reading.findings if each.source == "AML"])
        tags = next((each["language"] for each in handset[::-1] if "language" in each), "")
        return View(
            reading,
            [_line(sms, reading.conversation.started_at) for sms in reading.messages],
            fixes,
            best_fix(fixes, now, max_age),
            search_area(boxes) if len(boxes) > 1 else {},
            [tag.strip().lower().partition("-")[0] for tag in tags.split(",") if tag],
            templates.all_templates(step) if reading.is_mine else [],
            step.config.inbound.placeholder,
        )


def _line(sms: InboundSms | OutboundSms, began: datetime) -> Line:
    at = time_of(sms)
    if isinstance(sms, InboundSms):
        return Line(at, at < began, inbound=sms)
    return Line(at, at < began, outbound=sms)
