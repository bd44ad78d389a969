"""What a page has at hand while it serves a request."""

from dataclasses import dataclass
from typing import Any

from flask import current_app, g, redirect, request, url_for
from werkzeug.wrappers import Response

from gateway.centre.actions.steering import Supervisor
from gateway.centre.step import Deployment
from gateway.monitoring.logins import RefusedLogins
from gateway.pages.logins import RecentLogins, actor_of
from gateway.pages.region_map import RegionMap
from gateway.sms.text import xml_safe
from gateway.store.transaction import Condition


@dataclass(frozen=True)
class Console:
    deployment: Deployment
    region_map: RegionMap
    refused_logins: RefusedLogins
    recent_logins: RecentLogins


def console() -> Console:
    found: Console = current_app.extensions["console"]
    return found


def deployment() -> Deployment:
    return console().deployment


def actor() -> str:
    """Who is logged in, for the audit record."""
    return actor_of(g.user)


def supervisor() -> Supervisor:
    return Supervisor(deployment(), actor(), g.user.region)


def in_own_region(column: Any) -> list[Condition]:
    return [column == g.user.region] if g.user.region else []


def is_from_script() -> bool:
    """The desk's script gets its errors as JSON."""
    return request.blueprint in ("desk_live", "desk_actions")


def field(name: str) -> str:
    """A field of the posted form, trimmed and fit to be stored."""
    return xml_safe(request.form.get(name, "").strip())


def whole_number(name: str) -> int | None:
    text = field(name)
    return int(text) if text.isdecimal() and len(text) <= 18 else None


def see(endpoint: str, **query: Any) -> Response:
    """After a POST, so that reloading the page repeats nothing."""
    return redirect(url_for(endpoint, **query), 303)
