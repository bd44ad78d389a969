"""Offers a conversation's SMS to its dispatch system, withdraws them, and offers them anew."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import partial

import sqlalchemy as sa

from gateway.centre import outbox
from gateway.centre.access import AUTHOR_PREFIX
from gateway.centre.conversations.waiting import at_desk
from gateway.centre.sms.fragments import content_of, fragments_of, parts_of
from gateway.centre.step import Step
from gateway.geo.regions import NATIONAL
from gateway.sms.joining import fragment_text
from gateway.store.tables import Conversation, InboundSms, OutboundSms, Push, PushState
from gateway.store.transaction import Condition, Transaction, among

# Each offer comes with the time by which it is put in order.
_Offers = Iterator[tuple[datetime, Callable[[], None]]]

_LEFT_BEHIND = f"""
    SELECT {InboundSms.columns} FROM inbound_sms AS sms
    WHERE owed AND session_id IS NULL AND NOT {at_desk("sms.conversation_id")}
"""
_FIRST_LEFT_BEHIND = sa.text(f"{_LEFT_BEHIND} LIMIT 20")
_LEFT_BEHIND_OF_PHONES = sa.text(f"{_LEFT_BEHIND} AND phone = ANY(:phones) ORDER BY position")


def sms_pushes(conversation: Conversation, *states: PushState) -> tuple[Condition, ...]:
    """Picks the pushes in these states that carry an SMS of the conversation."""
    its_sms = sa.union_all(
        *(
            sa.select(kind.c.id).where(kind.c.conversation_id == conversation.id)
            for kind in (InboundSms, OutboundSms)
        )
    )
    c = Push.c
    is_its = c.sms_id.in_(its_sms)
    return c.phone == conversation.phone, among(c.state, states), c.kind == "sms", is_its


def stop_offers(step: Step, conversation: Conversation, state: PushState) -> None:
    outbox.withdraw(step, state, *sms_pushes(conversation, "pending", "failed"))


def forget_withheld(step: Step, conversation: Conversation) -> None:
    """A person has dealt with the SMS that dispatch has not been offered, so it never will be."""
    step.change_where(InboundSms, *_withheld(conversation), owed=False)


def offer_withheld(step: Step, sms: InboundSms) -> None:
    """Offers the fragments of an SMS on 158 that dispatch has not been offered."""
    for _, offer in _withheld_fragments(step, sms):
        offer()


def catch_up(step: Step, conversation: Conversation) -> None:
    """Offers in order all that was said at the desk in a conversation on 158."""
    c = OutboundSms.c
    since_dispatch_had_it = c.created_at >= conversation.arrived_at
    by_desk = c.conversation_id == conversation.id, c.client.startswith(AUTHOR_PREFIX)
    withdrawn = outbox.withdraw(step, "moved", *sms_pushes(conversation, "desk"))
    offers: list[tuple[datetime, Callable[[], None]]] = [
        (push.created_at, partial(outbox.push_elsewhere, step, push, NATIONAL))
        for push in sorted(withdrawn, key=lambda push: push.id)
    ]
    for sms in step.all(InboundSms, *_withheld(conversation), order_by=InboundSms.c.position):
        offers += _withheld_fragments(step, sms)
    for reply in step.all(OutboundSms, *by_desk, since_dispatch_had_it, order_by=c.position):
        offers.append((reply.created_at, partial(outbox.push_earlier_reply, step, None, reply)))
    for _, offer in sorted(offers, key=lambda each: each[0]):
        offer()


def phones_left_behind(tx: Transaction) -> list[str]:
    """Returns the phones with SMS that were withheld for the desk, which no longer has them.

    A node of the last release knows nothing of those when it ends or hands back a conversation.
    """
    return list({sms.phone for sms in tx.read(InboundSms, _FIRST_LEFT_BEHIND)})


def settle_left_behind(step: Step, phones: Sequence[str]) -> None:
    for sms in step.read(InboundSms, _LEFT_BEHIND_OF_PHONES, {"phones": list(phones)}):
        if step.get(Conversation, sms.conversation_id).ended_at:
            step.change(sms, owed=False)
        else:
            offer_withheld(step, sms)


def _withheld(conversation: Conversation) -> tuple[Condition, ...]:
    c = InboundSms.c
    return c.phone == conversation.phone, c.owed, c.conversation_id == conversation.id


def _withheld_fragments(step: Step, sms: InboundSms) -> _Offers:
    c = Push.c
    its_pushes = c.phone == sms.phone, c.kind == "sms", c.sms_id == sms.id, c.state != "desk"
    offered = {push.arguments["cisloFragmentu"] for push in step.all(Push, *its_pushes)}
    fragments = fragments_of(step, sms)
    step.change(sms, owed=False)
    for index, each in enumerate(fragments):
        if each.number not in offered:
            earlier = parts_of(fragments[:index])
            text = fragment_text(each.number, content_of(each), earlier, sms.fragment_count)
            push = partial(outbox.push_fragment, step, sms, each.number, text, each.received_at)
            yield each.received_at, partial(push, is_first=index == 0)
