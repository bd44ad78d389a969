"""The incident beside the chat. The page asks for it apart from the chat, which it never delays."""

from functools import partial
from typing import Any

from flask import Blueprint, get_template_attribute

from gateway.centre.actions import incidents
from gateway.centre.reading import incidents as reading
from gateway.centre.reading import lists
from gateway.desk.snapshots import snapshots
from gateway.pages.context import actor, deployment, field, run, whole_number

pages = Blueprint("desk_incident", __name__)

Answer = dict[str, Any]


@pages.post("/incident")
def show() -> Answer:
    """The page asks for the list of `types` once for each conversation."""
    with deployment().acting(actor()) as step:
        panel = reading.panel(step, actor(), field("id"))
        types = lists.incident_types(step, actor()) if field("types") else None
    answer: Answer = {} if types is None else {"types": part("types", types)}
    if panel is None:
        return answer
    overdue = [each.id for each in snapshots().current().untaken]
    return answer | {
        "html": part("strip", panel, overdue, partial(reading.telephone_of, step.config)),
        "atEnd": part("at_end", panel),
        "name": panel.offered_name,
        "isSettled": panel.case.is_out and not panel.has_unsent,
        "isTaken": panel.case.is_taken or panel.case.conversation.is_training,
    }


@pages.post("/pass")
def pass_on() -> Answer:
    run(incidents.pass_on, field("id"))
    return {}


@pages.post("/cancel")
def cancel() -> Answer:
    run(incidents.cancel, field("id"))
    return {}


@pages.post("/join")
def join() -> Answer:
    run(incidents.join, field("id"), field("incident"))
    return {}


@pages.post("/leave")
def leave() -> Answer:
    run(incidents.leave, field("id"))
    return {}


@pages.post("/untaken")
def read_out() -> Answer:
    push = run(reading.untaken_delivery, whole_number("delivery"))
    telephone = reading.telephone_of(deployment().config, push.party, push.region)
    return {"html": part("read_out", push, telephone)}


@pages.post("/told")
def told() -> Answer:
    run(incidents.mark_told, whole_number("delivery"))
    return {}


def part(name: str, *arguments: object) -> str:
    return str(get_template_attribute("desk/incident.html", name)(*arguments))
