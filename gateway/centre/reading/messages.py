"""What a caller may read of a number's SMS."""

from datetime import datetime

from gateway.centre.api.base import check_owner
from gateway.centre.api.caller import Caller
from gateway.centre.api.views import time_of
from gateway.centre.routing import moving, sessions, voice_calls
from gateway.centre.step import Step
from gateway.store.tables import InboundSms, OutboundSms, Session

MAX_SESSIONS = 50
MAX_MESSAGES = 1000

Messages = list[InboundSms | OutboundSms]


def check_reader(step: Step, caller: Caller, session: Session) -> None:
    if not _reads_all(step, caller, session.phone, session.region):
        check_owner(caller, session)


def readable(step: Step, caller: Caller, session: Session) -> Messages | None:
    """A region that has handed the session over keeps what was there until then."""
    if _reads_all(step, caller, session.phone, session.region):
        return sessions.conversation_of(step, session)
    moves = moving.moves_of(step, session)
    if not (left_at := [move.moved_at for move in moves if move.from_region == caller.region]):
        return None
    return [sms for sms in sessions.conversation_of(step, session) if time_of(sms) <= left_at[-1]]


def readable_since(step: Step, caller: Caller, phone: str, since: datetime) -> Messages:
    """Across sessions and with one-off SMS; the newest, in order."""
    c = Session.c
    lasting = c.phone == phone, c.ended_at.is_(None) | (c.ended_at >= since)
    messages: set[InboundSms | OutboundSms] = {
        sms
        for sms in sessions.one_off_sms(step, phone, OutboundSms.c.created_at >= since)
        if _reads_all(step, caller, phone, sms.client_region)
    }
    for session in step.all(Session, *lasting, order_by=c.position.desc(), limit=MAX_SESSIONS):
        messages.update(readable(step, caller, session) or ())
    in_time = (sms for sms in messages if time_of(sms) >= since)
    return sorted(in_time, key=lambda sms: sms.position)[-MAX_MESSAGES:]


def _reads_all(step: Step, caller: Caller, phone: str, region: int | None) -> bool:
    """Another region may read while it has a call from the number."""
    return caller.acts_for(region) or caller.region in voice_calls.calling_regions(step, phone)
