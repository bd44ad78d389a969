"""What the desk's script posts. Each answers with JSON."""

from contextlib import suppress
from typing import Any, get_args

from flask import Blueprint, abort, request

from gateway.centre.actions import desk, steering, training
from gateway.centre.conversations.fields import DRAFT, POINT, TEXT_FIELDS, point_of
from gateway.centre.parameters import kind_of
from gateway.desk.live import field_as_json
from gateway.geo.positions import Position
from gateway.pages.context import actor, console, deployment, field, looking, run, whole_number
from gateway.sms.text import xml_safe
from gateway.store.tables import DispatcherState

pages = Blueprint("desk_actions", __name__)

Answer = dict[str, Any]


@pages.post("/state")
def state() -> Answer:
    states: dict[str, DispatcherState] = {each: each for each in get_args(DispatcherState)}
    chosen = states.get(field("state")) or abort(400)
    with looking() as step:
        desk.report(step, actor(), chosen)
    return {}


@pages.post("/take")
def take() -> Answer:
    return {"id": run(desk.take, field("id"), is_screen_pop=bool(field("popped")))}


@pages.post("/release")
def release() -> Answer:
    run(steering.release, field("id"))
    return {}


@pages.post("/first")
def put_first() -> Answer:
    run(steering.put_first, field("id"))
    return {}


@pages.post("/assign")
def assign() -> Answer:
    run(steering.assign, field("id"), field("to"))
    return {}


@pages.post("/real")
def make_real() -> Answer:
    run(training.make_real, field("id"))
    return {}


@pages.post("/begin")
def begin() -> Answer:
    return {"id": run(desk.begin, field("phone"), field("mno") or None)}


@pages.post("/field")
def save_field() -> Answer:
    """Answers with the field as the node has it, which is another value if this one was stale."""
    text, version = _typed(), whole_number("version") or 0
    name, template = field("name"), field("template")
    region = _region_of(text) if name == POINT else None
    stored = run(desk.save_field, field("id"), name, text, version, template, region=region)
    return field_as_json(stored) | {"isSaved": stored.value == text}


@pages.post("/draft")
def draft() -> Answer:
    """A page of the last release posts this and the next, and knows no versions."""
    return field_as_json(
        run(desk.save_field, field("id"), DRAFT, _typed(), None, field("template"))
    )


@pages.post("/record")
def record() -> Answer:
    with deployment().acting(actor()) as step:
        for name in TEXT_FIELDS:
            desk.save_field(step, actor(), field("id"), name, field(name), None)
    return {}


@pages.post("/send")
def send() -> Answer:
    reply = field("id"), field("request"), _typed().strip(), field("template") or None
    run(desk.send, *reply, keeps_draft=bool(field("keeps_draft")))
    return {}


@pages.post("/locate")
def locate() -> Answer:
    run(desk.locate, field("id"), "EPOS" if field("source") == "EPOS" else "DLOC")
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
    counts = map(whole_number, ("heard", "lost", "regions"))
    seen = [each for each in counts if each is not None]
    run(
        desk.end,
        field("id"),
        kind_of(field("kind")),
        seen,
        warning,
        even_if_untaken=bool(field("untaken")),
        cancels_incident=bool(field("cancel")),
    )
    return {}


def _region_of(point: str) -> int | None:
    """This may ask the GIS, so it comes before the step. The step refuses what is no point."""
    with suppress(ValueError):
        if found := point_of(point):
            return console().region_at(Position(found.lon, found.lat))
    return None


def _typed() -> str:
    return xml_safe(request.form.get("text", "").replace("\r\n", "\n"))
