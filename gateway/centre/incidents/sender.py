"""What the sources have said of a conversation's sender."""

from datetime import timedelta
from typing import Any

from gateway.centre.positions import fixes_of, fixes_of_calls, located_calls
from gateway.centre.step import Step
from gateway.config.values import Source
from gateway.geo.fixes import Fix, best_fix
from gateway.sms.numbers import is_anonymous
from gateway.sources.epos import newest_first
from gateway.store.tables import AnnouncedCall, Conversation, StoredFinding

_NEWEST = 20


def registered(step: Step, conversation: Conversation) -> list[dict[str, Any]]:
    """Returns the persons whom EPOS has named in this conversation, the last updated first."""
    answers = _findings(step, conversation, "EPOS")
    return newest_first(answers[0].content["Response"]["osoba"]) if answers else []


def position(step: Step, conversation: Conversation) -> Fix | None:
    findings = _findings(step, conversation, "AML") + _findings(step, conversation, "DLOC")
    its_calls = located_calls(step, conversation.phone, conversation.started_at, step.now)
    fixes = *fixes_of(step, findings), *fixes_of_calls(step.all(AnnouncedCall, *its_calls))
    best = best_fix(fixes, step.now, step.config.location.max_age)
    return best.fix if best else None


def _findings(step: Step, conversation: Conversation, source: Source) -> list[StoredFinding]:
    if is_anonymous(conversation.phone):
        return []
    c, back = StoredFinding.c, timedelta(seconds=step.config.location.subscription_back)
    its = c.phone == conversation.phone, c.received_at >= conversation.started_at - back
    newest = c.received_at.desc()
    return step.all(StoredFinding, *its, c.source == source, order_by=newest, limit=_NEWEST)
