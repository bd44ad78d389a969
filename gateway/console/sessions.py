"""The sessions that have not ended, and what can be done for one."""

from flask import Blueprint, abort, render_template, request
from werkzeug.wrappers import Response

from gateway.centre.actions.steering import live_sessions
from gateway.centre.journal import audit
from gateway.common.language import to_translate, tr
from gateway.pages.context import (
    actor,
    deployment,
    field,
    in_own_region,
    see,
    supervisor,
    whole_number,
)
from gateway.store.tables import Session

pages = Blueprint("sessions", __name__)

_SHOWN = 200
_DONE = {
    "move": to_translate("The session was moved."),
    "release": to_translate("The session was released."),
    "end": to_translate("The session was ended."),
    "dismiss": to_translate("Its SMS were marked as handled."),
}


@pages.get("/sessions")
def show() -> str:
    with deployment().step(durable=False) as step:
        # The page fetches itself every few seconds, and that is no new look.
        if "X-Refresh" not in request.headers:
            audit(step, actor(), "list sessions")
        own = in_own_region(Session.c.region)
        shown = live_sessions(step, _SHOWN, *own)
        total = step.count(Session, Session.c.ended_at.is_(None), *own)
    done = _DONE.get(request.args.get("done", ""))
    return render_template("sessions.html", sessions=shown, total=total, done=done, step=step)


@pages.post("/sessions/move")
def move() -> Response:
    if (region := whole_number("region")) is None:
        abort(400, tr("The form names no region."))
    supervisor().move(field("session"), region)
    return see("sessions.show", done="move")


@pages.post("/sessions/release")
def release() -> Response:
    supervisor().release(field("session"))
    return see("sessions.show", done="release")


@pages.post("/sessions/end")
def end() -> Response:
    supervisor().end(field("session"))
    return see("sessions.show", done="end")


@pages.post("/sessions/dismiss")
def dismiss() -> Response:
    supervisor().dismiss_session(field("session"), field("reason"), whole_number("seen"))
    return see("sessions.show", done="dismiss")
