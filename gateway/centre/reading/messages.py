"""The SMS of a conversation or a number, as far as an actor may read them."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import datetime

import sqlalchemy as sa

from gateway.centre import access
from gateway.centre.access import Actor
from gateway.centre.sms.fragments import parts_of
from gateway.centre.step import Step
from gateway.sms.joining import join
from gateway.store.batch import Batch, together
from gateway.store.tables import Conversation, InboundFragment, InboundSms, OutboundSms
from gateway.store.transaction import Condition, among

Sms = InboundSms | OutboundSms
# This gives the conditions on either table. Its arguments are the record and its column of time.
Choice = Callable[[type[Sms], sa.ColumnElement[datetime]], Iterable[Condition]]

TIMES: dict[type[Sms], sa.ColumnElement[datetime]] = {
    InboundSms: InboundSms.c.received_at,
    OutboundSms: OutboundSms.c.created_at,
}


def time_of(sms: Sms) -> datetime:
    return sms.received_at if isinstance(sms, InboundSms) else sms.created_at


def ask_for(batch: Batch, choice: Choice, limit: int | None = None) -> Callable[[], list[Sms]]:
    """Asks for the newest SMS of both directions. The result gives them in order, afterwards."""
    found = [
        batch.all(kind, *choice(kind, time), order_by=kind.c.position.desc(), limit=limit)
        for kind, time in TIMES.items()
    ]

    def in_order() -> list[Sms]:
        both = sorted((sms for some in found for sms in some), key=lambda sms: sms.position)
        return both[-limit:] if limit else both

    return in_order


def of_phone(step: Step, actor: Actor, phone: str, kind: type[Sms]) -> list[Condition]:
    """Picks the number's SMS that the actor's region may read, without its AML messages."""
    is_text = [kind.c.conversation_id.is_not(None) | ~kind.c.is_aml] if kind is InboundSms else []
    return [kind.c.phone == phone, *is_text, access.may_read_sms(actor, step.config, kind)]


def read(step: Step, actor: Actor, choice: Choice, limit: int | None = None) -> list[Sms]:
    with together(step) as batch:
        found = ask_for(batch, choice, limit)
    return as_region_saw(step, actor, found())


def as_region_saw(step: Step, actor: Actor, messages: list[Sms]) -> list[Sms]:
    """Takes out of long SMS the fragments that came after the actor's region had lost them."""
    if actor.region is None:
        return messages
    c = Conversation.c
    until = sa.select(access.region_reads_until(actor, step.config)).where(
        c.id == InboundSms.c.conversation_id, InboundSms.c.id == InboundFragment.c.sms_id
    )
    return as_they_were(step, messages, until.correlate(InboundFragment.table).scalar_subquery())


def as_they_were(step: Step, messages: list[Sms], moment: object) -> list[Sms]:
    """Gives each long SMS the text that it had at the moment. It takes one round trip at most."""
    long = [sms for sms in messages if isinstance(sms, InboundSms) and sms.fragment_count > 1]
    if not long or (isinstance(moment, datetime) and moment == access.FOREVER):
        return messages
    c = InboundFragment.c
    fragments = step.all(
        InboundFragment, among(c.sms_id, (sms.id for sms in long)), c.received_at <= moment
    )
    then: dict[Sms, Sms] = {}
    for sms in long:
        parts = parts_of(each for each in fragments if each.sms_id == sms.id)
        missing = [number for number in range(1, sms.fragment_count + 1) if number not in parts]
        if len(missing) > len(sms.missing):
            text = join(parts, sms.fragment_count, step.config.inbound.placeholder)
            then[sms] = replace(sms, text=text, missing=missing)
    return [then.get(sms, sms) for sms in messages]


def counting_fragments(*where: Condition) -> sa.Select[int]:
    """Counts the fragments that have come. A page proves by this that it has shown them all."""
    c = InboundSms.c
    heard = sa.func.sum(c.fragment_count - sa.func.cardinality(c.missing))
    return sa.select(sa.func.coalesce(heard, 0)).where(*where)
