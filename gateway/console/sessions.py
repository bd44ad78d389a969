"""The sessions that have not ended, and what can be done for one."""

from flask import Blueprint, abort, render_template, request
from werkzeug.wrappers import Response

from gateway.centre.actions import steering
from gateway.centre.reading import lists
from gateway.common.language import to_translate, tr
from gateway.pages.context import actor, field, looking, run, see, whole_number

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
    with looking() as step:
        # The page fetches itself every few seconds, and that is no new look.
        live = lists.live_sessions(step, actor(), _SHOWN, is_refresh="X-Refresh" in request.headers)
    done = _DONE.get(request.args.get("done", ""))
    return render_template(
        "sessions.html", sessions=live.items, total=live.total, done=done, step=step
    )


@pages.post("/sessions/move")
def move() -> Response:
    if (region := whole_number("region")) is None:
        abort(400, tr("The form names no region."))
    run(steering.move, field("session"), region)
    return see("sessions.show", done="move")


@pages.post("/sessions/release")
def release() -> Response:
    run(steering.release, field("session"))
    return see("sessions.show", done="release")


@pages.post("/sessions/end")
def end() -> Response:
    run(steering.end, field("session"))
    return see("sessions.show", done="end")


@pages.post("/sessions/dismiss")
def dismiss() -> Response:
    run(steering.dismiss, field("session"), field("reason"), whole_number("seen"))
    return see("sessions.show", done="dismiss")
