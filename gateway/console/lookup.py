"""Looks up a number. It is posted, so that it stays out of URLs, and each look is audited."""

from datetime import timedelta
from uuid import UUID

from flask import Blueprint, g, render_template

from gateway.centre.actions.steering import fragments_heard
from gateway.centre.journal import audit
from gateway.centre.reading.history import MAX_MESSAGES, History, phone_behind, read_history
from gateway.centre.step import Step
from gateway.common.language import tr
from gateway.geo.drawing import outlines_of
from gateway.pages.context import actor, console, deployment, field
from gateway.pages.region_map import Area
from gateway.sms.numbers import parse_phone_number
from gateway.store.tables import InboundSms, Session

pages = Blueprint("lookup", __name__)

# An older position may be far away, and the map would zoom out to hold it.
_DRAWN_SECONDS = 3600
_MOST_DRAWN = 12


@pages.get("/lookup")
def form() -> str:
    return render_template("lookup.html", wanted="", problem=None)


@pages.post("/lookup")
def show() -> str | tuple[str, int]:
    wanted = field("wanted")
    try:
        with deployment().step() as step:
            phone = _phone_of(step, wanted)
            audit(step, actor(), "look up", phone=phone)
            # Counted first, so that what comes in between is shown but not taken as seen.
            live = step.all(Session, Session.c.phone == phone, Session.c.ended_at.is_(None))
            seen = {session.id: fragments_heard(step, session) for session in live}
            history = read_history(step, phone, g.user.region)
    except _NotFound as error:
        return render_template("lookup.html", wanted=wanted, problem=str(error)), 400
    return render_template(
        "history.html",
        history=history,
        maps=console().region_map.draw(_areas(history)),
        max_messages=MAX_MESSAGES,
        destinations=step.config.served_regions,
        seen=seen,
        step=step,
    )


class _NotFound(Exception):
    pass


def _phone_of(step: Step, wanted: str) -> str:
    if identifier := _as_identifier(wanted):
        if (phone := phone_behind(step, identifier, g.user.region)) is None:
            raise _NotFound(tr("No SMS or session has this id."))
        return phone
    try:
        return parse_phone_number(wanted)
    except ValueError as error:
        # A sender may also be a name, a short number or an IMEI.
        if step.first(InboundSms, InboundSms.c.phone == wanted):
            return wanted
        raise _NotFound(tr("the number %(problem)s", problem=error)) from None


def _as_identifier(text: str) -> UUID | None:
    try:
        return UUID(text)
    except ValueError:
        return None


def _areas(history: History) -> list[Area]:
    if not history.best:
        return []
    since = history.best.fix.taken_at - timedelta(seconds=_DRAWN_SECONDS)
    drawn = [fix for fix in history.fixes[-_MOST_DRAWN:] if fix.taken_at >= since]
    return [
        Area(fix.source, fix.region, outlines_of(fix.content))
        for fix in dict.fromkeys([*drawn, history.best.fix])
    ]
