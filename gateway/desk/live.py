"""What the desk's script asks twice a second. It gets only what has changed."""

from dataclasses import replace
from typing import Any

from flask import Blueprint, g, get_template_attribute, render_template

from gateway.centre.actions.desk import Desk
from gateway.centre.parameters import guid_of
from gateway.centre.reading import timeline
from gateway.centre.reading.board import Entry
from gateway.common.errors import Refusal
from gateway.common.language import current_language
from gateway.desk.snapshots import Snapshot, snapshots
from gateway.desk.view import read_view
from gateway.geo.drawing import outlines_of
from gateway.pages.context import deployment, field
from gateway.pages.words import sentence

pages = Blueprint("desk_live", __name__)

_SIGN_OF_LIFE_SECONDS = 4
# For a conversation that is not on the board, whose changes nothing tells.
_REREAD_SECONDS = 5
_PARTS = ("heading", "chat", "templates", "sender", "places", "misuse")


@pages.post("/poll")
def poll() -> dict[str, Any]:
    snapshot = _with_sign_of_life()
    board, user = snapshot.board, g.user
    entries = board.seen_by(user)
    ringing = [each for each in entries if board.rings_for(user, each)]
    answer: dict[str, Any] = {
        "now": snapshot.taken_at.timestamp(),
        "state": board.staff[user.name].state,
        "ringing": [each.id for each in ringing],
        "mine": {
            str(each.id): [each.heard, each.watchdog, each.has_failed]
            for each in entries
            if each.holder == user.name
        },
    }
    unlisted = sum(count for region, count in board.unlisted.items() if user.acts_for(region))
    shown = *map(_as_listed, entries), *answer["ringing"], unlisted, snapshot.cut_off
    shown += (snapshot.has_worker,)
    if (version := str(hash((*shown, current_language())))) != field("list"):
        answer["list"] = _list(snapshot, entries, ringing, unlisted) | {"version": version}
    if key := guid_of(field("open")):
        entry, now = board.entries.get(key), snapshot.taken_at.timestamp()
        if (version := str(hash(entry) if entry else now // _REREAD_SECONDS)) != field("version"):
            answer["conversation"] = _conversation(str(key), entry) | {
                "id": key,
                "version": version,
            }
    return answer


@pages.post("/choices")
def choices() -> dict[str, str]:
    """To whom the conversation can be handed."""
    view, config = read_view(field("id")), deployment().config
    conversation, session = view.reading.conversation, view.reading.session
    colleagues = [
        each
        for each in snapshots().current().board.staff.values()
        if each.is_present and each.name != g.user.name
        if each.region in (None, conversation.region)
    ]
    page = render_template(
        "desk/choices.html",
        colleagues=sorted(colleagues, key=lambda each: (each.holds, each.state != "ready")),
        own=conversation.region,
        is_desk=config.is_desk(conversation.region),
        regions=config.served_regions if session and not session.ended_at else [],
    )
    return {"html": page}


def _with_sign_of_life() -> Snapshot:
    snapshot = snapshots().current()
    me = snapshot.board.staff.get(g.user.name)
    if me and me.state == "away":
        return snapshot
    if not me or (snapshot.taken_at - me.seen_at).total_seconds() > _SIGN_OF_LIFE_SECONDS:
        Desk(deployment(), g.user).report()
    if not (me and me.is_present):
        snapshots().outdate()
        return snapshots().current()
    return snapshot


def _as_listed(entry: Entry) -> object:
    """A supervisor's list does not change with every SMS of every colleague."""
    if entry.ringing_since or entry.holder == g.user.name:
        return replace(entry, progress="")
    return entry.id, entry.holder, entry.region, entry.watchdog


def _list(
    snapshot: Snapshot, entries: list[Entry], ringing: list[Entry], unlisted: int
) -> dict[str, Any]:
    with deployment().step(durable=False) as step:
        earlier = timeline.left_lately(step, g.user)
    listed = {each.id for each in entries}
    html = render_template(
        "desk/list.html",
        entries=entries,
        ringing=ringing,
        unlisted=unlisted,
        earlier=[each for each in earlier if each.id not in listed],
        cut_off=snapshot.cut_off,
        has_worker=snapshot.has_worker,
    )
    return {"html": html}


def _conversation(key: str, entry: Entry | None) -> dict[str, Any]:
    try:
        view = read_view(key)
    except Refusal as refusal:
        return {"problem": sentence(refusal.description)}
    reading = view.reading

    def part(name: str, *more: object) -> str:
        return str(get_template_attribute("desk/parts.html", name)(view, *more))

    areas = [
        {
            "kind": fix.source,
            "centre": fix.centre,
            "rings": outlines_of(fix.content),
            "label": part("label", fix),
        }
        for fix in view.places
    ]
    return {
        "parts": {name: part(name) for name in _PARTS} | {"warnings": part("warnings", entry)},
        "areas": areas,
        "searchArea": view.search_outline,
        "isMine": reading.is_mine,
        "canWrite": reading.is_mine and view.can_be_answered,
        "heard": reading.heard,
        "record": reading.record,
        "draft": reading.conversation.draft if reading.is_mine else "",
        "template": reading.conversation.draft_template if reading.is_mine else None,
    }
