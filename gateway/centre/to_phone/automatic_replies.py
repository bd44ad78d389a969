"""The texts that the gateway sends by itself."""

from typing import Literal

from gateway.centre.step import Step
from gateway.centre.to_phone import queueing
from gateway.sms.numbers import is_phone_number
from gateway.store.tables import OutboundSms, Session

Trigger = Literal["received", "held", "delivered", "accepted"]


def fire(step: Step, session: Session, trigger: Trigger) -> None:
    """Send the configured reply, at most once in a session."""
    text: str = getattr(step.config.replies, trigger)
    if not text.strip() or trigger in session.replies or not is_phone_number(session.phone):
        return
    step.change(session, replies=[*session.replies, trigger])
    sms = OutboundSms(
        phone=session.phone,
        operator=session.operator,
        sender=queueing.default_sender(step.config, session.receiver),
        text=text,
        created_at=step.now,
        session_id=session.id,
        automatic=trigger,
    )
    queueing.send(step, sms)
