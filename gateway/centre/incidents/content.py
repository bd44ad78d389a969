"""Words a record as ReceiveIncident carries it. Its readers are Czech, and so are the notes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from gateway.centre.conversations import fields
from gateway.common.zone import PRAGUE
from gateway.config.values import SERVICES, ServiceName
from gateway.geo.fixes import Fix
from gateway.sms.numbers import is_anonymous
from gateway.sms.text import cut
from gateway.store.tables import Incident

Content = Mapping[str, Any]

PREFIX = "SMS: "
# With these, a message stays near the 64 KiB that a WCF service takes by default.
_MOST_NOTED = 30_000
_MOST_DISABILITIES = 5


def of_record(record: Mapping[str, str], persons: Sequence[Content]) -> dict[str, Any]:
    """Returns what one conversation says. `persons` are those whom EPOS has for its number."""
    typed = {name: value.strip() for name, value in record.items()}
    kind, _, subtype = typed.get(fields.TYPE, "").partition("\t")
    content = {
        "whatHappened": PREFIX + (typed.get("event") or " / ".join(filter(None, (kind, subtype)))),
        "type": kind,
        "subtype": subtype,
        "name": typed.get("name"),
        "place": _place(typed),
        "service": [each for each in SERVICES if each in typed.get(fields.SERVICES, "").split()],
        "note": list(_disabilities(persons))[:_MOST_DISABILITIES],
    }
    return _filled(content)


def whole(lead: Incident, joined: Sequence[Incident], position: Fix | None) -> dict[str, Any]:
    """Returns an incident with what the conversations that have joined it append."""
    notes = [*lead.content.get("note", ()), *([_unconfirmed(position)] if position else ())]
    for told, each in enumerate(joined):
        note = _further_report(each)
        if sum(map(len, notes)) + len(note) > _MOST_NOTED:
            notes.append(f"Další oznámení, která se do zprávy nevešla: {len(joined) - told}")
            break
        notes.append(note)
    appended = {"service": services_of([lead, *joined]), "note": notes}
    return _filled({**lead.content, **appended, "cancelled": lead.is_cancelled})


def services_of(incidents: Sequence[Incident]) -> list[ServiceName]:
    chosen = {name for each in incidents for name in each.content.get("service", ())}
    return [name for name in SERVICES if name in chosen]


def is_confirmed(content: Content) -> bool:
    """Returns whether its place is a point, and not only words."""
    return "lat" in content.get("place", {})


def full_name(person: Content) -> str:
    return " ".join(filter(None, (person.get("jmeno"), person.get("prijmeni"))))


def _place(record: Mapping[str, str]) -> dict[str, Any]:
    point, note = fields.point_of(record.get(fields.POINT, "")), record.get("place")
    if point is None:
        return _filled({"label": note})
    named = {"adresa": point.code, "kodKraj": int(record.get(fields.POINT_REGION) or 0)}
    return {"label": point.label, "lat": point.lat, "lon": point.lon} | _filled(
        named | {"note": note}
    )


def _disabilities(persons: Sequence[Content]) -> Iterator[str]:
    for person in persons:
        listed = [
            each["nazev"] + (f" ({each['poznamka']})" if "poznamka" in each else "")
            for each in person.get("postizeni", ())
        ]
        if listed:
            yield cut(f"Registr EPOS, {full_name(person) or 'bez jména'}: {'; '.join(listed)}")


def _unconfirmed(fix: Fix) -> str:
    accuracy = f" ± {math.ceil(fix.radius)} m" if fix.has_radius else ""
    point, at = f"{fix.centre.lat:.5f}, {fix.centre.lon:.5f}", fix.taken_at.astimezone(PRAGUE)
    return f"Místo není potvrzeno. Poloha telefonu v {at:%H:%M}: {point}{accuracy} ({fix.source})"


def _further_report(joined: Incident) -> str:
    content, place = joined.content, joined.content.get("place", {})
    who = filter(None, (content.get("name"), "" if is_anonymous(joined.phone) else joined.phone))
    where = ", ".join(filter(None, (place.get("label"), place.get("note"))))
    said = content["whatHappened"].removeprefix(PREFIX), where and f"Místo: {where}"
    parts = filter(None, (*said, *content.get("note", ())))
    return " | ".join([f"Další oznámení SMS ({', '.join(who) or 'bez čísla'})", *parts])


def _filled(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value}
