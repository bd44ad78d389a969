"""The operations of 112 alone."""

from collections.abc import Sequence
from datetime import datetime

from gateway.centre.access import Actor
from gateway.centre.actions import call_centre, calls, incidents, sending
from gateway.centre.api import views
from gateway.centre.api.base import Fields, Operations
from gateway.centre.parameters import (
    MAX_IDENTIFIER,
    guid_of,
    invalid,
    limited,
    operator_of,
    region_of,
)
from gateway.centre.reading import for_dispatch, lists
from gateway.centre.sms.templates import DEFAULT_LANGUAGE, in_language
from gateway.config.values import SERVICES
from gateway.geo.positions import Position
from gateway.geo.search_area import search_area
from gateway.geo.shapes import Circle
from gateway.sms.text import MAX_TEXT

_MOST_NOTES = 50
_WIDEST_CALL_METRES = 200_000


class CallCentreOperations(Operations):
    def add_to_blacklist(
        self,
        caller: Actor,
        *,
        request_id: str,
        phone_number: str,
        level: int,
        dispatcher: str,
        reason: str | None = None,
    ) -> None:
        phone = self.phone_of(phone_number)
        with self.step(request_id, phone, caller=caller) as step:
            call_centre.add_to_blacklist(step, caller, phone, level, dispatcher, reason)

    def remove_from_blacklist(
        self, caller: Actor, *, request_id: str, phone_number: str, dispatcher: str
    ) -> None:
        phone = self.phone_of(phone_number)
        with self.step(request_id, phone, caller=caller) as step:
            call_centre.remove_from_blacklist(step, caller, phone, dispatcher)

    def get_blacklist(
        self, caller: Actor, *, request_id: str, phone_number: str | None = None
    ) -> Fields:
        phone = self.phone_of(phone_number) if phone_number else None
        with self.step(request_id, caller=caller) as step:
            entries = lists.blacklist(step, caller, phone=phone).items
        return {"Entry": [views.blacklist_entry(entry) for entry in reversed(entries)]}

    def get_templates(
        self,
        caller: Actor,
        *,
        request_id: str,
        session_id: str | None = None,
        language: str | None = None,
    ) -> Fields:
        with self.step(request_id, caller=caller) as step:
            used = for_dispatch.templates_used(step, caller, session_id) if session_id else set()
            found = lists.templates(step, caller)
        wanted = in_language(found, _language(language)) if language else found
        shown = (views.template(each, _language(language), each.code in used) for each in wanted)
        return {"Template": list(shown)}

    def send_template(
        self,
        caller: Actor,
        *,
        request_id: str,
        session_id: str,
        sms_id: str,
        code: str,
        language: str | None = None,
        parameters: Sequence[tuple[str, str]] = (),
    ) -> None:
        key, values = (code.strip(), _language(language)), dict(parameters)
        content = (guid_of(session_id), key, sorted(values.items()))
        request = sending.Request(request_id, sms_id, content)
        with self.step(request_id, caller=caller) as step:
            sending.send_template(step, caller, request, session_id, *key, values)

    def set_active_dispatchers(self, caller: Actor, *, request_id: str, count: int) -> None:
        with self.step(request_id, caller=caller) as step:
            call_centre.report_dispatchers(step, caller, count)

    def announce_call(
        self,
        caller: Actor,
        *,
        request_id: str,
        phone_number: str,
        region: int | None = None,
        dispatcher: str | None = None,
        mno: str | None = None,
        lat: float | None = None,
        lon: float | None = None,
        radius: float | None = None,
    ) -> None:
        if self._is_substitute(phone_number):
            return
        phone = self.phone_of(phone_number)
        region = caller.region if region is None else region_of(region)
        about = calls.Announcement(region, dispatcher, operator_of(mno), _area(lat, lon, radius))
        with self.step(request_id, phone, caller=caller) as step:
            calls.announce(step, caller, phone, about)

    def end_call(self, caller: Actor, *, request_id: str, phone_number: str) -> None:
        if self._is_substitute(phone_number):
            return
        phone = self.phone_of(phone_number)
        with self.step(request_id, phone, caller=caller) as step:
            calls.end(step, caller, phone)

    def set_dispatcher_state(
        self, caller: Actor, *, request_id: str, dispatcher: str, on_call: bool
    ) -> None:
        with self.step(request_id, caller=caller) as step:
            calls.set_dispatcher_state(step, caller, dispatcher, on_call)

    def _is_substitute(self, number: str) -> bool:
        """The exchange's software may report our own calls like any other."""
        return bool(self.config.exchange and number.strip() in self.config.exchange.extensions)

    def get_sessions(self, caller: Actor, *, request_id: str) -> Fields:
        with self.step(request_id, caller=caller) as step:
            return {"Session": views.sessions(step, for_dispatch.open_sessions(step, caller))}

    def get_conversation(
        self, caller: Actor, *, request_id: str, phone_number: str, since: datetime | None = None
    ) -> Fields:
        phone = self.phone_of(phone_number)
        with self.step(request_id, caller=caller) as step:
            session, messages = for_dispatch.conversation(step, caller, phone, since)
            result: Fields = {"Message": list(map(views.message, messages))}
            return result | ({"Session": views.sessions(step, [session])[0]} if session else {})

    def get_search_area(self, caller: Actor, *, request_id: str, session_id: str) -> Fields:
        with self.step(request_id, caller=caller) as step:
            boxes = for_dispatch.boxes_of_session(step, caller, session_id)
        return {"LinearRing": search_area(boxes)} if boxes else {}

    def set_incident(
        self,
        caller: Actor,
        *,
        request_id: str,
        session_id: str,
        incident_id: str | None = None,
        public_id: str | None = None,
        verze: int | None = None,
        created_at: datetime | None = None,
        what_happened: str,
        type: str | None = None,
        subtype: str | None = None,
        name: str | None = None,
        place: Fields | None = None,
        service: Sequence[str] | None = None,
        note: Sequence[str] | None = None,
        cancelled: bool | None = None,
    ) -> None:
        services = {each.strip().upper() for each in service or ()}
        if not services <= set(SERVICES):
            raise invalid(f"service must be one of {', '.join(SERVICES)}")
        if len(note or ()) > _MOST_NOTES:
            raise invalid(f"note may stand at most {_MOST_NOTES} times")
        fields = {
            "publicId": limited("publicId", public_id or incident_id or "", MAX_IDENTIFIER),
            "verze": verze,
            "whatHappened": limited("whatHappened", what_happened, MAX_TEXT),
            "type": limited("type", type or "", MAX_IDENTIFIER),
            "subtype": limited("subtype", subtype or "", MAX_IDENTIFIER),
            "name": limited("name", name or "", MAX_TEXT),
            "place": place and _checked_place(place),
            "service": [each for each in SERVICES if each in services],
            "note": [limited("note", each, MAX_TEXT) for each in note or ()],
            "cancelled": cancelled,
        }
        given = {key: value for key, value in fields.items() if value}
        with self.step(request_id, caller=caller) as step:
            incidents.report(step, caller, session_id, given, created_at)


def _area(lat: float | None, lon: float | None, radius: float | None) -> Circle | None:
    if lat is None and lon is None and radius is None:
        return None
    if lat is None or lon is None or not (abs(lat) <= 90 and abs(lon) <= 180):
        raise invalid("lat and lon must both be given, in degrees")
    if not 0 <= (radius or 0) <= _WIDEST_CALL_METRES:
        raise invalid(f"radius must be 0 to {_WIDEST_CALL_METRES} metres")
    return Circle(Position(lon, lat), radius or 0)


def _checked_place(place: Fields) -> Fields:
    for name in ("label", "note"):
        limited(f"place/{name}", place.get(name, ""), MAX_TEXT)
    if "kodKraj" in place:
        region_of(place["kodKraj"])
    if not (abs(place.get("lat", 0)) <= 90 and abs(place.get("lon", 0)) <= 180):
        raise invalid("place/lat and place/lon must be degrees")
    return place


def _language(text: str | None) -> str:
    return (text or DEFAULT_LANGUAGE).strip().lower()
