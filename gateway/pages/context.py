"""What a page has at hand while it serves a request."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Concatenate

from flask import current_app, g, redirect, request, url_for
from werkzeug.wrappers import Response

from gateway.accounts.provider import Provider
from gateway.centre.access import Actor
from gateway.centre.step import Deployment, P, Step, T
from gateway.geo.positions import Position
from gateway.monitoring.logins import RefusedLogins
from gateway.pages.logins import RecentLogins
from gateway.pages.region_map import RegionMap
from gateway.sms.text import xml_safe

# The desk's script posts to these blueprints.
OF_SCRIPT = ("desk_live", "desk_actions", "desk_lists", "desk_places", "desk_incident")


@dataclass(frozen=True)
class Console:
    deployment: Deployment
    region_map: RegionMap
    region_at: Callable[[Position], int | None]
    refused_logins: RefusedLogins
    recent_logins: RecentLogins
    provider: Provider | None


def console() -> Console:
    found: Console = current_app.extensions["console"]
    return found


def deployment() -> Deployment:
    return console().deployment


def actor() -> Actor:
    """Returns who is logged in."""
    found: Actor = g.actor
    return found


def run(
    action: Callable[Concatenate[Step, Actor, P], T], *arguments: P.args, **keywords: P.kwargs
) -> T:
    """Runs an action or a reading of the centre for whoever is logged in."""
    return deployment().run(action, actor(), *arguments, **keywords)


def looking() -> AbstractContextManager[Step]:
    """Gives a step for a reading that must work also while commits wait for a standby."""
    return deployment().acting(actor(), durable=False)


def is_from_script() -> bool:
    """The desk's script gets its errors as JSON."""
    return request.blueprint in OF_SCRIPT


def field(name: str) -> str:
    """Returns a field of the posted form, trimmed and fit to be stored."""
    return xml_safe(request.form.get(name, "").strip())


def uploaded(name: str) -> bytes:
    return request.files[name].read() if name in request.files else b""


def whole_number(name: str) -> int | None:
    text = field(name)
    return int(text) if text.isdecimal() and len(text) <= 18 else None


def see(endpoint: str, **query: Any) -> Response:
    """Redirects after a POST, so that reloading the page repeats nothing."""
    return redirect(url_for(endpoint, **query), 303)
