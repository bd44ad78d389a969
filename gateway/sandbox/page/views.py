"""What the page shows, made from nothing but the messages that the parties saw."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from lxml import etree

from gateway.sandbox.dispatch import wording
from gateway.sandbox.traffic import Message

MAX_LISTED = 200

# Stands for the fragment's number in the key of a dispatcher's SMS.
_REPLY = -1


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


def phone_screen(messages: Sequence[Message], phone: str | None) -> list[Bubble]:
    return [
        Bubble(
            incoming=message.receiver == "phone",
            text=message.text,
            note=f"{'from' if message.receiver == 'phone' else 'to'} {message.fields['party']}",
        )
        for message in messages
        if message.name == "SMS" and message.phone == phone and message.text
    ]


def desk(messages: Sequence[Message], phone: str | None) -> Desk | None:
    """None until dispatch has taken something about this phone."""
    view = Desk(phone or "")
    bubbles: dict[tuple[str, int], Bubble] = {}
    located: list[Message] = []
    for message in messages:
        if message.problem:
            continue
        fields = message.fields
        if reply := bubbles.get((fields.get("smsId", ""), _REPLY)):
            _mark(reply, message)
        elif message.name == "SendSms" and message.phone == phone:
            bubbles[fields["smsId"], _REPLY] = Bubble(False, message.text, "stored by the gateway")
        elif message.name == "SendTemplate" and fields["sessionId"] == view.session_id:
            bubbles[fields["smsId"], _REPLY] = Bubble(False, f"Template {fields['code']}")
        elif fields.get("typ") == "Sms" and message.phone == phone:
            # A repeat, a higher version or a move replaces what was there.
            key = fields["smsId"], fields["cisloFragmentu"]
            bubbles[key] = Bubble(True, message.text, message.note)
            _follow(view, message)
        elif message.phone == phone:
            located.append(message)
        elif view.session_id and fields.get("sessionId") == view.session_id:
            states = {"AcceptSession": "accepted", "EndSession": "ended"}
            view.state = states.get(message.name, view.state)
    view.bubbles = list(bubbles.values())
    # Location data comes in no fixed order, and a new subscription brings the old data again.
    for message in sorted(located, key=_obtained_at):
        view.locations.update(wording.locations(message.fields))
    return view if view.mno else None


def listing(messages: Sequence[Message]) -> list[dict[str, Any]]:
    """The SOAP messages, newest first."""
    return [
        {
            "number": message.number,
            "at": message.at.isoformat(),
            "pushed": message.sender == "gateway",
            "name": message.name,
            "region": wording.region_name(message.region),
            "summary": " · ".join(filter(None, (message.text, message.note))),
            "problem": message.problem,
        }
        for message in reversed(messages)
        if "dispatch" in (message.sender, message.receiver)
    ][:MAX_LISTED]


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
    view.region, view.region_name = region, wording.region_name(region)


def _mark(reply: Bubble, report: Message) -> None:
    is_receipt = report.fields.get("typ") == "Dorucenka"
    is_status = report.name == "SendSmsStatus"
    if is_receipt or (is_status and not reply.note.startswith("receipt")):
        reply.note = wording.of_push(report.name, report.fields)
        went_well = report.fields.get("status") == 1 or reply.note.endswith("DELIVRD")
        reply.failed = not went_well
