"""Positions that come by HTTPS: whose they are, and whether an SMS has brought the same."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timedelta

from gateway.centre.journal import note, raise_event
from gateway.centre.location import queries
from gateway.centre.phone_state import details_of
from gateway.centre.step import Deployment, Step
from gateway.geo.aml_form import Form
from gateway.sms.numbers import is_phone_number, parse_phone_number
from gateway.sources import Finding
from gateway.store.tables import (
    FindingDetail,
    Handset,
    LocationQuery,
    StoredFinding,
    UnnamedPosition,
)

# After this long, the handset may hold another SIM.
NAMED_FOR = 3600

# An SMS has five decimals and whole seconds, rounded or cut.
_SAME_DEGREES, _SAME_SECONDS = 1.5e-5, 2
_LOOK_BACK = timedelta(minutes=5)


def phone_of(form: Form) -> str | None:
    with suppress(ValueError):
        return parse_phone_number(form.number)
    return None


def receive_form(deployment: Deployment, body: bytes) -> None:
    """Commits it, whatever it holds. Raises DatabaseUnavailable."""
    form = Form(body)
    with deployment.step() as step:
        phone = phone_of(form) or _phone_with(step, form.imei)
        if phone:
            queries.read_aml_form(step, phone, body, step.now)
        else:
            step.add(UnnamedPosition(imei=form.imei, received_at=step.now, form=body))
        if not (phone or form.imei):
            raise_event(step, "aml_unreadable", "the form holds neither a number nor an IMEI")
        note(step, "aml_posted", is_named=phone is not None)


def name_handset(step: Step, imei: str, phone: str) -> None:
    """What it has posted without a number, and will post, is this phone's."""
    if not is_phone_number(phone):
        return
    step.lock(f"imei {imei}")
    step.put(Handset(id=imei, phone=phone, seen_at=step.now))
    c = UnnamedPosition.c
    recent = c.imei == imei, c.received_at >= step.after(-NAMED_FOR)
    for waiting in step.delete_where(UnnamedPosition, *recent):
        queries.read_aml_form(step, phone, waiting.form, waiting.received_at)


def add_to_twin(step: Step, query: LocationQuery, finding: Finding) -> StoredFinding | None:
    """The same fix, if it is stored and either came by HTTPS. It gains what only this one says."""
    if not finding.bounds:
        return None
    taken_at = max(_time_of(finding.content), query.triggered_at - timedelta(seconds=NAMED_FOR))
    since = min(taken_at, query.triggered_at) - _LOOK_BACK
    for stored in step.state_of(query.phone).newest_findings(since):
        both_by_sms = stored.sms_id and query.sms_id
        if "lat" in stored.content and not both_by_sms and _is_same(stored, finding):
            known = details_of(step, [stored]).get(stored.id, {})
            step.put(FindingDetail(id=stored.id, fields={**finding.details, **known}))
            return stored
    return None


def _phone_with(step: Step, imei: str | None) -> str | None:
    if imei is None:
        return None
    step.lock(f"imei {imei}")
    handset = step.find(Handset, imei)
    return handset.phone if handset and step.age(handset.seen_at) <= NAMED_FOR else None


def _is_same(stored: StoredFinding, finding: Finding) -> bool:
    one, other = stored.content, finding.content
    apart = abs((_time_of(one) - _time_of(other)).total_seconds())
    are_timed = "casPolohy" in one and "casPolohy" in other
    return (
        all(abs(one[axis] - other[axis]) <= _SAME_DEGREES for axis in ("lat", "lon"))
        and apart <= (_SAME_SECONDS if are_timed else _LOOK_BACK.seconds)
        # On 112 only a satellite fix routes, so one must not hide behind a twin that is none.
        and (stored.satellite or not finding.satellite)
    )


def _time_of(content: Mapping[str, str]) -> datetime:
    return datetime.fromisoformat(content.get("casPolohy") or content["casPrijeti"])
