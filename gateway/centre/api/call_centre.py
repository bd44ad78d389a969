"""The operations of 112 alone."""

from collections.abc import Sequence
from datetime import datetime

from gateway.centre.api import views
from gateway.centre.api.base import (
    Fields,
    Operations,
    check_owner,
    check_writable,
    locked_session,
)
from gateway.centre.api.caller import Caller
from gateway.centre.api.sms import SendRequest, is_repeat, send
from gateway.centre.journal import audit
from gateway.centre.location import subscriptions
from gateway.centre.parameters import guid_of, identifier, invalid, limited, region_of
from gateway.centre.positions import boxes_to_search, fixes_of
from gateway.centre.reading import messages
from gateway.centre.routing import admission, router, screening, sessions, voice_calls
from gateway.centre.sms import templates
from gateway.centre.step import Step
from gateway.common.errors import ErrorCode, Refusal
from gateway.geo.regions import NATIONAL
from gateway.geo.search_area import search_area
from gateway.sms.numbers import is_phone_number
from gateway.store.tables import BlacklistEntry, OutboundSms, Session, Template

MAX_DISPATCHERS = 100_000


class CallCentreOperations(Operations):
    def add_to_blacklist(
        self,
        caller: Caller,
        *,
        request_id: str,
        phone_number: str,
        level: int,
        dispatcher: str,
        reason: str | None = None,
    ) -> None:
        phone = self.phone_of(phone_number)
        with self.step(request_id, phone) as step:
            entry = BlacklistEntry(
                phone=phone,
                level=level,
                region=caller.region,
                dispatcher=identifier("dispatcher", dispatcher),
                reason=reason and limited("reason", reason),
                listed_at=step.now,
            )
            screening.add_to_blacklist(step, caller.name, entry)

    def remove_from_blacklist(
        self, caller: Caller, *, request_id: str, phone_number: str, dispatcher: str
    ) -> None:
        phone, dispatcher = self.phone_of(phone_number), identifier("dispatcher", dispatcher)
        with self.step(request_id, phone) as step:
            screening.remove_from_blacklist(step, caller.name, phone, dispatcher)

    def get_blacklist(
        self, caller: Caller, *, request_id: str, phone_number: str | None = None
    ) -> Fields:
        c = BlacklistEntry.c
        chosen = [c.phone == self.phone_of(phone_number)] if phone_number else []
        with self.step(request_id) as step:
            entries = step.all(BlacklistEntry, *chosen, order_by=c.listed_at)
        return {"Entry": [views.blacklist_entry(entry) for entry in entries]}

    def get_templates(
        self,
        caller: Caller,
        *,
        request_id: str,
        session_id: str | None = None,
        language: str | None = None,
    ) -> Fields:
        with self.step(request_id) as step:
            used = _templates_used(step, caller, session_id) if session_id else set()
            found = templates.all_templates(step)
        wanted = [each for each in found if not language or each.language == _language(language)]
        return {"Template": [views.template(each, used=each.code in used) for each in wanted]}

    def send_template(
        self,
        caller: Caller,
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
        request = SendRequest(caller, request_id, sms_id, content)
        with self.step(request_id) as step:
            session = locked_session(step, session_id)
            if is_repeat(step, request):
                return
            check_writable(step, caller, session)
            if not is_phone_number(session.phone):
                raise invalid("sessionId is a session whose sender cannot be answered")
            if not (template := step.find(Template, *key)):
                raise invalid("code names no template in this language")
            text = templates.fill(template.text, values)
            send(step, request, session.phone, text, session, template=template.code)

    def set_active_dispatchers(self, caller: Caller, *, request_id: str, count: int) -> None:
        if not 0 <= count <= MAX_DISPATCHERS:
            raise invalid(f"count must be 0 to {MAX_DISPATCHERS}")
        with self.step(request_id) as step:
            admission.report_dispatchers(step, caller.region or NATIONAL, count)

    def announce_call(
        self, caller: Caller, *, request_id: str, phone_number: str, region: int | None = None
    ) -> None:
        phone = self.phone_of(phone_number)
        region = caller.region if region is None else region_of(region)
        if region is None:
            raise invalid("kodKraj is required from a national client")
        with self.step(request_id, phone) as step:
            audit(step, caller.name, "AnnounceCall", phone=phone, request_id=request_id)
            if not caller.acts_for(region):
                raise Refusal(ErrorCode.NOT_YOURS, "kodKraj is another client's region")
            voice_calls.announce_call(step, phone, region)
            if session := step.state_of(phone).session:
                router.follow_call(step, session, region)

    def get_sessions(self, caller: Caller, *, request_id: str) -> Fields:
        c = Session.c
        own = [] if caller.region is None else [c.region == caller.region]
        with self.step(request_id) as step:
            found = step.all(
                Session, c.ended_at.is_(None), c.state == "open", *own, order_by=c.position
            )
            return {"Session": views.sessions(step, found)}

    def get_conversation(
        self, caller: Caller, *, request_id: str, phone_number: str, since: datetime | None = None
    ) -> Fields:
        phone, c = self.phone_of(phone_number), Session.c
        with self.step(request_id, phone) as step:
            audit(step, caller.name, "getConversation", phone=phone, request_id=request_id)
            session = step.first(Session, c.phone == phone, order_by=c.position.desc())
            latest = messages.readable(step, caller, session) if session else None
            found = messages.readable_since(step, caller, phone, since) if since else latest
            result: Fields = {"Message": list(map(views.message, found or ()))}
            if session and latest is not None:
                result["Session"] = views.sessions(step, [session])[0]
            elif session and not found:
                check_owner(caller, session)
            return result

    def get_search_area(self, caller: Caller, *, request_id: str, session_id: str) -> Fields:
        with self.step(request_id) as step:
            session = locked_session(step, session_id)
            audit(step, caller.name, "getSearchArea", phone=session.phone, request_id=request_id)
            messages.check_reader(step, caller, session)
            fixes = fixes_of(step, subscriptions.findings_of_session(step, session))
            boxes = boxes_to_search(
                fixes, session.ended_at or step.now, self.config.location.max_age
            )
        return {"LinearRing": search_area(boxes)} if boxes else {}


def _templates_used(step: Step, caller: Caller, session_id: str) -> set[str | None]:
    session = locked_session(step, session_id)
    messages.check_reader(step, caller, session)
    found = sessions.messages_of(step, session)
    return {sms.template for sms in found if isinstance(sms, OutboundSms)}


def _language(text: str | None) -> str:
    return (text or templates.DEFAULT_LANGUAGE).strip().lower()
