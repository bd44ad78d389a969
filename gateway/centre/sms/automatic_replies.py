"""The texts that the gateway sends by itself."""

from typing import Literal

from gateway.centre.sms import queueing
from gateway.centre.step import Step
from gateway.config import Config
from gateway.config.values import OperatorName
from gateway.sms.numbers import is_phone_number
from gateway.store.tables import Conversation, OutboundSms, Session

Trigger = Literal["received", "held", "delivered", "accepted", "unavailable"]


def confirmation_needs_region(config: Config) -> bool:
    """It waits for the routing if the sender may yet be refused, or if a region has its own."""
    own = (each.replies.model_fields_set for each in config.regions.values())
    return config.registered_only.enabled or any("received" in each for each in own)


def fire(step: Step, session: Session, trigger: Trigger) -> None:
    """Sends the configured reply, at most once in a session."""
    if trigger not in session.replies and answer(step, session, trigger):
        step.change(session, replies=[*session.replies, trigger])


def answer(step: Step, to: Session | Conversation, trigger: Trigger) -> bool:
    """Sends the configured reply. Returns False if there is none, or the sender has no number."""
    text: str = getattr(step.config.in_region(to.region).replies, trigger)
    if not text.strip() or not is_phone_number(to.phone):
        return False
    sms = OutboundSms(
        phone=to.phone,
        operator=to.operator,
        sender=queueing.default_sender(step.config, to.receiver),
        text=text,
        created_at=step.now,
        session_id=to.id if isinstance(to, Session) else None,
        conversation_id=to.conversation_id if isinstance(to, Session) else to.id,
        automatic=trigger,
    )
    queueing.send(step, sms)
    return True


def send_test_sms(step: Step, phone: str, operator: OperatorName) -> None:
    sender = queueing.default_sender(step.config, None)
    sms = OutboundSms(
        phone=phone,
        operator=operator,
        sender=sender,
        text=f"Test SMS brany {sender} pres {operator}. Neodpovidejte.",
        created_at=step.now,
        automatic=queueing.TEST_SMS,
    )
    queueing.send(step, sms)
