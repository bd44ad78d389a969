"""Notes a conversation that a dispatcher has left, and that may have to come back to them.

routing/returning.py brings it back when its time has come.
"""

from gateway.centre.access import AUTHOR_PREFIX, plain_name
from gateway.centre.step import Step
from gateway.config.sections import DeskSettings
from gateway.store.fences import fenced
from gateway.store.tables import Conversation, DeskReturn, OutboundSms

_SETTLING_CHANGE = fenced("""
    SELECT FROM conversation_change
    WHERE conversation_id = noted.conversation_id AND occurred_at > noted.created_at
      AND kind IN ('taken', 'accepted', 'moved', 'assigned', 'dismissed', 'ended')
""")
_ITS_STAY = fenced(
    "SELECT FROM conversation WHERE part_of = noted.conversation_id AND ended_at IS NULL"
)
_ITS_OWED_SMS = fenced("""
    SELECT FROM push WHERE phone = noted.phone AND state IN ('pending', 'failed') AND kind = 'sms'
      AND noted.conversation_id = (SELECT conversation_id FROM inbound_sms WHERE id = push.sms_id)
""")
# This says that the hand-over in the desk_return named `noted` has reached nobody. A dispatch
# system has taken a conversation once it has taken its SMS.
IS_UNTAKEN = f"""noted.cause = 'untaken' AND NOT EXISTS {_SETTLING_CHANGE}
    AND (EXISTS {_ITS_STAY} OR EXISTS {_ITS_OWED_SMS})"""


def watch_hand_over(step: Step, conversation: Conversation, login: str, region: int) -> None:
    """Call it last in the step, since only later changes count as its being taken."""
    # With 0, everything rings for all at once, but taking it still needs time.
    seconds = step.config.desk.offer_for or DeskSettings().offer_for
    step.put(
        DeskReturn(
            conversation_id=conversation.id,
            phone=conversation.phone,
            dispatcher=login,
            region=region,
            cause="untaken",
            created_at=step.now,
            due_at=step.after(seconds),
        )
    )


def note_lost_reply(step: Step, sms: OutboundSms) -> None:
    """A dispatcher's reply has failed. If its conversation has ended, no page would show that."""
    if not (sms.client and sms.client.startswith(AUTHOR_PREFIX)):
        return
    conversation = step.find(Conversation, sms.conversation_id)
    # Otherwise a prankster could ring again by switching their phone off.
    if conversation and conversation.ended_at and conversation.kind != "MALICIOUS":
        assert conversation.region is not None
        step.put(
            DeskReturn(
                conversation_id=conversation.id,
                phone=conversation.phone,
                dispatcher=plain_name(sms.client),
                region=conversation.region,
                cause="reply_lost",
                created_at=step.now,
                due_at=step.now,
            )
        )
