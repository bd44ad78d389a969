"""Stored records as the 112 operations return them."""

from gateway.centre.api.base import Fields
from gateway.centre.reading.for_dispatch import blacklist_levels
from gateway.centre.reading.messages import time_of
from gateway.centre.sms import templates
from gateway.centre.step import Step
from gateway.sms.text import cut
from gateway.store.tables import BlacklistEntry, InboundSms, OutboundSms, Session, Template


def blacklist_entry(entry: BlacklistEntry) -> Fields:
    return {
        "phoneNumber": entry.phone,
        "level": entry.level,
        "kodKraj": entry.region,
        "dispatcher": entry.dispatcher,
        "reason": entry.reason,
        "listedAt": entry.listed_at,
    }


def template(stored: Template, language: str, used: bool) -> Fields:
    """The contract has one language and one kind. A template without a language gets `language`."""
    return {
        "code": stored.code,
        "language": stored.language or language,
        "text": stored.text,
        "order": stored.sort_order,
        "classification": [*stored.classifications, *stored.incident_types, *stored.further_kinds],
        "eventKind": stored.event_kind,
        "parameter": templates.parameters_of(stored.text),
        "used": used,
    }


def sessions(step: Step, stored: list[Session]) -> list[Fields]:
    levels = blacklist_levels(step, stored)
    return [
        {
            "sessionId": str(session.id),
            "phoneNumber": session.phone,
            "mno": session.operator,
            "receiverNumber": session.receiver,
            "state": session.state.upper(),
            "kodKraj": session.region or None,
            "zdrojKraje": session.region_source,
            "openedAt": session.started_at,
            "blacklist": levels.get(session.phone),
            "watchdog": session.watchdog,
        }
        for session in stored
    ]


def message(sms: InboundSms | OutboundSms) -> Fields:
    if isinstance(sms, InboundSms):
        return {"typ": "Sms", "smsId": str(sms.id), "text": cut(sms.text), "time": time_of(sms)}
    return {
        "typ": "Odchozi",
        "smsId": sms.client_sms_id or str(sms.id),
        "text": sms.text,
        "time": time_of(sms),
        "state": sms.state.upper(),
        "deliveredAt": sms.delivered_at,
    }
