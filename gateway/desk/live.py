"""What the desk's script asks twice a second. It gets only what has changed."""

from dataclasses import replace
from typing import Any

from flask import Blueprint, get_template_attribute, render_template

from gateway.centre.actions import desk
from gateway.centre.parameters import guid_of
from gateway.centre.reading import lists, timeline
from gateway.centre.reading.board import Entry
from gateway.centre.reading.paging import Page
from gateway.common.errors import Refusal
from gateway.common.language import current_language
from gateway.desk.snapshots import Snapshot, snapshots
from gateway.desk.view import read_view
from gateway.geo.drawing import outlines_of
from gateway.geo.regions import NATIONAL
from gateway.pages.context import actor, deployment, field, looking, run, whole_number
from gateway.pages.words import sentence

pages = Blueprint("desk_live", __name__)

_SIGN_OF_LIFE_SECONDS = 4
# For a conversation that is not on the board, whose changes nothing tells.
_REREAD_SECONDS = 5
# The chat shows this many SMS, and as many more each time that the dispatcher asks.
CHAT_PAGE = 200
_MOST_PAGES = 10
_PARTS = ("heading", "templates", "sender", "places", "misuse")


@pages.post("/poll")
def poll() -> dict[str, Any]:
    snapshot = _with_sign_of_life()
    board, me = snapshot.board, actor()
    entries = board.seen_by(me)
    ringing = [each for each in entries if board.rings_for(me, each)]
    answer: dict[str, Any] = {
        "now": snapshot.taken_at.timestamp(),
        "state": board.staff[me.login or ""].state,
        "ringing": [each.id for each in ringing],
        "mine": {
            str(each.id): [each.heard, each.watchdog, each.has_failed, each.is_shared]
            for each in entries
            if me.holds(each.holder)
        },
    }
    unlisted = board.unlisted_for(me)
    shown = *map(_as_listed, entries), *answer["ringing"], unlisted, snapshot.cut_off
    shown += (snapshot.has_worker,)
    if (version := str(hash((*shown, current_language())))) != field("list"):
        answer["list"] = _list(snapshot, entries, ringing, unlisted) | {"version": version}
    if key := guid_of(field("open")):
        entry, now = board.find(key), snapshot.taken_at.timestamp()
        if (version := str(hash(entry) if entry else now // _REREAD_SECONDS)) != field("version"):
            answer["conversation"] = _conversation(str(key), entry) | {
                "id": key,
                "version": version,
            }
    return answer


@pages.post("/choices")
def choices() -> dict[str, str]:
    """Lists to whom the conversation can be handed."""
    conversation = run(timeline.standing_of, field("id"), is_live=True).conversation
    config, board = deployment().config, snapshots().current().board
    there = board.colleagues_in(conversation.region)
    colleagues = [each for each in there if each.name != actor().login]
    page = render_template(
        "desk/choices.html",
        colleagues=sorted(colleagues, key=lambda each: (each.holds, each.state != "ready")),
        own=conversation.region,
        is_desk=config.is_desk(conversation.region or NATIONAL),
        regions=config.served_regions if conversation.session_id else [],
    )
    return {"html": page}


def _with_sign_of_life() -> Snapshot:
    snapshot = snapshots().current()
    me = snapshot.board.staff.get(actor().login or "")
    if me and me.state == "away":
        return snapshot
    if not me or (snapshot.taken_at - me.seen_at).total_seconds() > _SIGN_OF_LIFE_SECONDS:
        with looking() as step:
            desk.report(step, actor())
    if not (me and me.is_present):
        snapshots().outdate()
        return snapshots().current()
    return snapshot


def _as_listed(entry: Entry) -> object:
    """A supervisor's list does not change with every SMS of every colleague."""
    if entry.ringing_since or actor().holds(entry.holder):
        return replace(entry, progress="")
    return entry.id, entry.holder, entry.region, entry.watchdog


def _list(
    snapshot: Snapshot, entries: list[Entry], ringing: list[Entry], unlisted: int
) -> dict[str, Any]:
    with looking() as step:
        earlier = lists.left_lately(step, actor())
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
    shown = min(whole_number("pages") or 1, _MOST_PAGES)
    try:
        view = read_view(key, Page(shown * CHAT_PAGE), is_live=True)
    except Refusal as refusal:
        return {"problem": sentence(refusal.description)}
    standing = view.standing
    stay = standing.stay if standing.is_mine else None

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
        "parts": {name: part(name) for name in _PARTS}
        | {"warnings": part("warnings", entry), "chat": part("chat", shown < _MOST_PAGES)},
        "areas": areas,
        "searchArea": view.search_outline,
        "isMine": standing.is_mine,
        "canWrite": standing.is_mine and view.can_be_answered,
        "heard": view.timeline.heard,
        "record": standing.record,
        "draft": stay.draft if stay else "",
        "template": stay.draft_template if stay else None,
    }
