"""The news for a page. It waits here until there is some, and gets only what has changed."""

from collections.abc import Iterable
from dataclasses import asdict
from functools import partial
from typing import Any

from flask import Blueprint, abort, g, get_template_attribute, render_template

from gateway.accounts.logins import WARNING_SECONDS, LoggedIn
from gateway.centre.actions import desk
from gateway.centre.conversations.fields import DRAFT, Field, fields_of
from gateway.centre.parameters import guid_of
from gateway.centre.reading import lists
from gateway.centre.reading.board import Colleague, Entry
from gateway.centre.reading.incidents import telephone_of
from gateway.centre.reading.paging import Page
from gateway.centre.sms.queueing import as_sent
from gateway.common.errors import Refusal
from gateway.common.language import tr, trn
from gateway.desk import incident
from gateway.desk.sight import Sight, sight_of
from gateway.desk.snapshots import Snapshot, snapshots
from gateway.desk.view import read_view
from gateway.geo.drawing import outlines_of
from gateway.monitoring.wording import time_of_day
from gateway.pages.context import actor, console, deployment, field, looking, whole_number
from gateway.pages.words import sentence
from gateway.sms.splitting import split

pages = Blueprint("desk_live", __name__)

# A page gives up on its node after 4.5 s without an answer.
WAIT_SECONDS = 3
_SIGN_OF_LIFE_SECONDS = 5
# The chat shows one page of SMS, and one more each time that the dispatcher asks.
_MOST_PAGES = 10
_PARTS = ("heading", "templates", "sender", "places", "misuse")


@pages.post("/poll")
def poll() -> dict[str, Any]:
    """A page that gives the version that it has `seen` waits for the next. Others do not wait."""
    snapshot, me, key = _with_sign_of_life(), actor(), guid_of(field("open"))
    first = sight_of(snapshot, me, key)
    with snapshots().spare_thread() as may_wait:
        if may_wait and field("seen") == first.version:
            snapshot = snapshots().wait(
                WAIT_SECONDS, snapshot, lambda later: sight_of(later, me, key) != first
            )
    login = _still_logged_in(snapshot)
    sight = sight_of(snapshot, me, key)
    answer: dict[str, Any] = {
        "now": snapshot.taken_at.timestamp(),
        "seen": sight.version,
        "waits": may_wait,
        "state": sight.state,
        "sounds": dict(deployment().config.in_region(me.region).sounds),
        "onCall": sight.is_on_call,
        "callers": [c.conversation_id for c in sight.calls if c.conversation_id and not c.is_over],
        "hungUp": {str(each.id): each.hung_up for each in sight.mine if each.hung_up},
        "incidents": sight.incidents_version,
        "loginEnds": _end_if_near(login, snapshot),
        "ringing": [each.id for each in sight.ringing],
        "pressing": [e.id for e in sight.ringing if e.is_urgent or e.is_meant_for(me)],
        # A page of the last release reads the first three.
        "mine": {
            str(e.id): [e.news.fragments, e.watchdog, e.has_failed, e.is_shared, e.news]
            for e in sight.mine
        },
    }
    if (version := sight.list_version) != field("list"):
        answer["list"] = {"html": _list(sight), "untaken": _untaken(sight), "version": version}
    if key and (version := sight.conversation_version) != field("version"):
        answer["conversation"] = _conversation(str(key), sight.open) | {
            "id": key,
            "version": version,
        }
    if sight.open and me.holds(sight.open.holder):
        answer["fields"] = _as_json(sight.open.fields)
    return answer


def field_as_json(saved: Field) -> dict[str, Any]:
    """A draft comes with the count of its characters and SMS, as they would be sent."""
    sent = as_sent(deployment(), saved.value.strip()) if saved.name == DRAFT else ""
    if not sent:
        return asdict(saved) | {"count": ""}
    characters = trn("%(count)s character", "%(count)s characters", len(sent))
    count = tr("%(characters)s, %(count)s SMS", characters=characters, count=len(split(sent, 0)))
    return asdict(saved) | {"count": count}


def _as_json(fields: Iterable[Field]) -> list[dict[str, Any]]:
    return list(map(field_as_json, fields))


def _with_sign_of_life() -> Snapshot:
    # A page asks for a fresh reading after an action, which another process may have taken.
    snapshot = snapshots().current(is_new=bool(field("fresh")))
    _still_logged_in(snapshot)
    me = snapshot.board.staff.get(actor().login or "")
    if me and me.state == "away":
        return snapshot
    is_muted = {"on": False, "off": True}.get(field("sound"))
    is_there = bool(me and me.is_present)
    if not is_there:
        # They may have logged out in another tab, which must not bring them back.
        console().recent_logins.forget(g.token)
        _still_logged_in(snapshot)
    is_news = not (me and is_there) or (me.is_muted and is_muted is False)
    if is_news or (me and _is_report_due(snapshot, me, is_muted)):
        with looking() as step:
            desk.report(step, actor(), is_muted=is_muted)
    return snapshots().current(is_new=True) if is_news else snapshot


def _still_logged_in(snapshot: Snapshot) -> LoggedIn:
    console().recent_logins.follow(snapshot.logins)
    return console().recent_logins.of_token(g.token) or abort(401, tr("You are logged out."))


def _end_if_near(login: LoggedIn, snapshot: Snapshot) -> str:
    is_near = (login.ends_at - snapshot.taken_at).total_seconds() < WARNING_SECONDS
    return time_of_day(login.ends_at)[:5] if is_near else ""


def _is_report_due(snapshot: Snapshot, me: Colleague, is_muted: bool | None) -> bool:
    last = me.seen_at if is_muted is None else me.muted_at if is_muted else me.sounded_at
    return not last or (snapshot.taken_at - last).total_seconds() > _SIGN_OF_LIFE_SECONDS


def _list(sight: Sight) -> str:
    with looking() as step:
        earlier = lists.left_lately(step, actor())
    listed = {each.id for each in sight.entries}
    earlier = [each for each in earlier if each.id not in listed]
    return render_template("desk/list.html", sight=sight, earlier=earlier)


def _untaken(sight: Sight) -> str:
    return incident.part("untaken", sight.untaken, partial(telephone_of, deployment().config))


def _conversation(key: str, entry: Entry | None) -> dict[str, Any]:
    shown = min(whole_number("pages") or 1, _MOST_PAGES)
    try:
        view = read_view(key, Page(shown * deployment().config.desk.chat_page), is_live=True)
    except Refusal as refusal:
        return {"problem": sentence(refusal.description)}
    standing, news = view.standing, view.timeline.news
    stay = standing.stay if standing.is_mine else None

    def part(name: str, *more: object) -> str:
        return str(get_template_attribute("desk/parts.html", name)(view, *more))

    areas = [
        {
            "kind": fix.source,
            "centre": fix.centre,
            "radius": fix.radius if fix.has_radius else 0,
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
        "isTraining": view.conversation.is_training,
        "warning": deployment().config.desk.warning,
        "unsettled": part("unsettled"),
        "news": news,
        "fields": _as_json(fields_of(stay)) if stay else [],
        "record": standing.record,
        # A page of the last release reads these three.
        "heard": news.fragments if news else 0,
        "draft": stay.draft if stay else "",
        "template": stay.draft_template if stay else None,
    }
