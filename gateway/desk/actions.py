"""What the desk's script posts. Each answers with JSON."""

from typing import Any, get_args

from flask import Blueprint, Response, abort, request

from gateway.centre.actions import desk, steering
from gateway.centre.actions.desk import RECORD_FIELDS
from gateway.centre.parameters import kind_of
from gateway.centre.sms.queueing import as_sent
from gateway.common.language import tr, trn
from gateway.desk.snapshots import snapshots
from gateway.pages.context import actor, deployment, field, looking, run, whole_number
from gateway.sms.splitting import split
from gateway.sms.text import xml_safe
from gateway.store.tables import DispatcherState

pages = Blueprint("desk_actions", __name__)

Answer = dict[str, Any]


@pages.after_request
def _show_at_once(response: Response) -> Response:
    if request.endpoint not in ("desk_actions.draft", "desk_actions.record"):
        snapshots().outdate()
    return response


@pages.post("/state")
def state() -> Answer:
    states: dict[str, DispatcherState] = {each: each for each in get_args(DispatcherState)}
    chosen = states.get(field("state")) or abort(400)
    with looking() as step:
        desk.report(step, actor(), chosen)
    return {}


@pages.post("/take")
def take() -> Answer:
    run(desk.take, field("id"))
    return {}


@pages.post("/release")
def release() -> Answer:
    run(steering.release, field("id"))
    return {}


@pages.post("/begin")
def begin() -> Answer:
    return {"id": run(desk.begin, field("phone"), field("mno") or None)}


@pages.post("/draft")
def draft() -> Answer:
    text = _typed()
    run(desk.save_draft, field("id"), text, field("template"))
    sent = as_sent(deployment(), text.strip())
    characters = trn("%(count)s character", "%(count)s characters", len(sent))
    count = tr("%(characters)s, %(count)s SMS", characters=characters, count=len(split(sent, 0)))
    return {"count": count if sent else ""}


@pages.post("/send")
def send() -> Answer:
    run(desk.send, field("id"), field("request"), _typed().strip(), field("template") or None)
    return {}


@pages.post("/record")
def record() -> Answer:
    run(desk.save_record, field("id"), {name: field(name) for name in RECORD_FIELDS})
    return {}


@pages.post("/locate")
def locate() -> Answer:
    run(desk.locate, field("id"))
    return {}


@pages.post("/hand")
def hand() -> Answer:
    kind, _, name = field("to").partition(":")
    if kind == "colleague":
        run(desk.hand_to_colleague, field("id"), name)
    elif name.isdecimal() and len(name) <= 3:
        deployment().run(steering.move, actor().at_desk(), field("id"), int(name))
    else:
        abort(400)
    return {}


@pages.post("/end")
def end() -> Answer:
    warning = _typed() if field("warn") and field("kind") == "MALICIOUS" else ""
    run(desk.end, field("id"), kind_of(field("kind")), whole_number("heard"), warning)
    return {}


def _typed() -> str:
    return xml_safe(request.form.get("text", "").replace("\r\n", "\n"))
