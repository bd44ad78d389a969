"""What the page shows, made from the messages that the parties saw and the node's records."""

import random
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from lxml import etree

from gateway.sandbox.dispatch import wording
from gateway.sandbox.traffic import MAX_LISTED, Message
from gateway.store.tables import Session

# The demo's scripts use numbers below these.
_SPARE_NUMBERS = [f"+420601000{ending}" for ending in range(100, 1000)]


@dataclass
class Bubble:
    incoming: bool
    text: str
    note: str = ""
    failed: bool = False


@dataclass
class Desk:
    """One phone's conversation, as a dispatch system would know it."""

    phone: str
    mno: str | None = None
    region: int = 0
    region_name: str = ""
    session_id: str | None = None
    state: str = ""
    locations: dict[str, str] = field(default_factory=dict)
    bubbles: list[Bubble] = field(default_factory=list)


def on_screen(messages: Sequence[Message], phone: str | None) -> list[Message]:
    return [each for each in messages if each.name == "SMS" and each.phone == phone and each.text]


def phone_screen(messages: Sequence[Message], phone: str | None) -> list[Bubble]:
    return [
        Bubble(
            incoming=message.receiver == "phone",
            text=message.text,
            note=f"{'from' if message.receiver == 'phone' else 'to'} {message.fields['party']}",
        )
        for message in on_screen(messages, phone)
    ]


def unused_number(messages: Sequence[Message]) -> str:
    """Picks at random, since a user's own node remembers the numbers of earlier runs."""
    unused = set(_SPARE_NUMBERS) - {message.phone for message in messages}
    return random.choice(list(unused or _SPARE_NUMBERS))


def phones_of(messages: Iterable[Message]) -> dict[int, str | None]:
    """Returns the phone of each message by its number. Some name only an SMS or a session."""
    owners: dict[str, str] = {}
    phones = {}
    for message in messages:
        ids = [value for name in ("sessionId", "smsId") if (value := message.fields.get(name))]
        phone = message.phone or next(filter(None, map(owners.get, ids)), None)
        owners.update(dict.fromkeys(ids, phone) if phone else {})
        phones[message.number] = phone
    return phones


def desk(messages: Sequence[Message], phone: str, sessions: Mapping[str, Session]) -> Desk | None:
    """Returns None until dispatch has taken an SMS of this phone, or has sent it one."""
    view, phones = Desk(phone), phones_of(messages)
    bubbles: dict[object, Bubble] = {}
    replies: dict[str, Bubble] = {}
    located: list[Message] = []
    for message in messages:
        if message.problem or not message.is_soap or phones[message.number] != phone:
            continue
        fields = message.fields
        if message.name == "SendSms":
            # The page's own reply comes twice: as its call, and as the node's record.
            bubble = Bubble(False, message.text, "stored by the gateway")
            replies[fields["smsId"]] = bubbles.setdefault(fields["requestId"], bubble)
            view.mno = view.mno or fields.get("mno")
        elif fields.get("typ") == "Sms":
            # A repeat, a higher version or a move replaces what was there.
            key = fields["smsId"], fields["cisloFragmentu"]
            bubbles[key] = Bubble(True, message.text, message.note)
            _follow(view, message)
        elif reply := replies.get(fields.get("smsId", "")):
            _mark(reply, message)
        elif message.sender == "gateway":
            located.append(message)
        elif view.session_id and fields.get("sessionId") == view.session_id:
            states = {"AcceptSession": "accepted", "EndSession": "ended"}
            view.state = states.get(message.name, view.state)
    if session := sessions.get(view.session_id or ""):
        view.state, view.region = _state_of(session), session.region or view.region
    view.region_name = wording.region_name(view.region)
    view.bubbles = list(bubbles.values())
    # Location data comes in no fixed order, and a new subscription brings the old data again.
    for message in sorted(located, key=_obtained_at):
        view.locations.update(wording.locations(message.fields))
    return view if view.mno else None


def listing(listed: Sequence[Message], phones: Mapping[int, str | None]) -> list[dict[str, Any]]:
    """Returns the rows of the SOAP messages, the newest first."""
    return [
        {
            "number": message.number,
            "at": message.at.isoformat(),
            "pushed": message.sender == "gateway",
            "name": message.name,
            "phone": message.phone or phones.get(message.number),
            "region": message.service or wording.region_name(message.region),
            "summary": " · ".join(filter(None, (message.text, message.note))),
            "problem": message.problem,
            "has_envelopes": bool(message.request_xml),
        }
        for message in sorted(listed, key=lambda each: each.at, reverse=True)[:MAX_LISTED]
    ]


def pretty(xml: str) -> str:
    """Indented if it is XML, and as it came if it is not."""
    parser = etree.XMLParser(encoding="utf-8", remove_blank_text=True, resolve_entities=False)
    try:
        root = etree.fromstring(xml.encode(), parser)
    except etree.XMLSyntaxError:
        return xml
    return etree.tostring(root, pretty_print=True, encoding="unicode").rstrip()


def _obtained_at(message: Message) -> str:
    circles = message.fields.get("DLOC", {}).get("CircularArea") or [{}]
    aml = message.fields.get("Aml", {})
    return str(circles[0].get("casPrijetiDloc") or aml.get("casPrijeti") or "")


def _follow(view: Desk, sms: Message) -> None:
    session_id, region = sms.fields.get("sessionId"), sms.region or 0
    if session_id and (session_id, region) != (view.session_id, view.region):
        view.state = "open"
    view.mno, view.session_id = sms.fields["mno"], session_id
    view.region = region


def _state_of(session: Session) -> str:
    if session.end_reason == "timeout":
        return "timed out"
    return "accepted" if session.state == "open" and session.accepted_at else session.state


def _mark(reply: Bubble, report: Message) -> None:
    is_receipt = report.fields.get("typ") == "Dorucenka"
    is_status = report.name == "SendSmsStatus"
    if is_receipt or (is_status and not reply.note.startswith("receipt")):
        reply.note = wording.of_push(report.name, report.fields)
        went_well = report.fields.get("status") == 1 or reply.note.endswith("DELIVRD")
        reply.failed = not went_well
