"""What the gateway did on its own, read from its database."""

from collections.abc import Iterator
from datetime import datetime

from gateway.centre.step import Step
from gateway.sandbox.dispatch.wording import counted, region_name
from gateway.sandbox.traffic import Message
from gateway.store.tables import Event, InboundSms, Session


def records(step: Step) -> Iterator[tuple[object, Message]]:
    """Each with a key that stays the same when it is read again."""
    for sms in step.all(InboundSms, InboundSms.c.is_aml.is_(False)):
        if sms.completed_at:
            note = f"{counted(sms.fragment_count, 'fragment')} in PostgreSQL"
            yield sms.id, _record("stored", note, sms.completed_at)
    for session in step.all(Session):
        if session.opened_at:
            note = f"to {region_name(session.region)} ({session.region_reason})"
            yield session.id, _record("routed", note, session.opened_at)
    for event in step.all(Event, Event.c.sms_id.is_not(None)):
        yield event.id, _record("event", f"{event.kind}: {event.detail}", event.occurred_at)


def _record(name: str, note: str, at: datetime) -> Message:
    return Message(sender="gateway", receiver="gateway", name=name, note=note, at=at)
