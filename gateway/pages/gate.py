"""Lets in only users who have the right, and only forms that came from our own pages."""

import hmac
import re

from flask import Blueprint, abort, g, request
from werkzeug.wrappers import Response

from gateway.accounts import logins
from gateway.centre.access import Right
from gateway.centre.parameters import guid_of
from gateway.common.language import tr
from gateway.pages.context import OF_SCRIPT, console, deployment, field, is_from_script, see

pages = Blueprint("gate", __name__)

_TOKEN = re.compile("[0-9a-f]{64}")
# Each page is opened by one right, named by its endpoint or else its blueprint. What is not here
# is open to nobody. What a person may then do and read on the page is for the centre to decide.
_RIGHTS: dict[str, Right] = {
    "overview": "observe",
    "overview.forget_node": "administer",
    "overview.check": "supervise",
    "overview.acknowledge": "supervise",
    "downloads": "observe",
    "availability": "observe",
    **dict.fromkeys(("texts", "users", "settings", "code_lists"), "manage"),
    **dict.fromkeys(("code_lists.import_file", "training", "person"), "administer"),
    **dict.fromkeys(("desk", *OF_SCRIPT), "answer"),
    **dict.fromkeys(
        ("lookup", "conversations", "sessions", "deliveries", "set_aside"), "supervise"
    ),
    "blacklist": "blacklist",
}
# These lead to a login, so they need none.
_WAYS_IN = ("doors.login", "doors.welcome", "doors.sign_on", "doors.signed_on")
# These take a file, or many long texts.
_LARGE_FORMS = ("users", "settings", "code_lists")
_MAX_LARGE_FORM_BYTES = 1_100_000


def may_open(endpoint: str) -> bool:
    blueprint = endpoint.partition(".")[0]
    right = _RIGHTS.get(endpoint) or _RIGHTS.get(blueprint)
    return bool(right and g.get("actor") and g.actor.may(right))


def cookie_name(purpose: str = "login") -> str:
    """Cookies ignore the port, and two agencies may share a host."""
    return f"izs_{purpose}_{deployment().config.schema_name}"


def set_cookie(response: Response, purpose: str, value: str, max_age: int | None = None) -> None:
    response.set_cookie(
        cookie_name(purpose),
        value,
        max_age=max_age,
        path=request.script_root or "/",
        httponly=True,
        samesite="Lax",
        secure=request.is_secure,
    )


@pages.before_app_request
def _admit() -> Response | None:
    if request.endpoint in ("static", "desk_files.static", "desk.leaflet"):
        return None
    # A visitor gets a token too, which protects the login form.
    sent = request.cookies.get(cookie_name(), "")
    g.token = sent if _TOKEN.fullmatch(sent) else logins.new_token()
    g.form_token = hmac.new(g.token.encode(), b"form", "sha256").hexdigest()
    if request.endpoint == "desk_live.poll":
        g.login = console().recent_logins.of_token(g.token)
    else:
        g.login = logins.of_token(deployment(), g.token)
    g.actor = g.login.actor if g.login else None
    if not g.actor and is_from_script():
        abort(401, tr("You are logged out."))
    if not g.actor and request.endpoint not in _WAYS_IN:
        return see("doors.login", to=_wanted())
    if request.blueprint in _LARGE_FORMS:
        request.max_content_length = _MAX_LARGE_FORM_BYTES
    if request.method == "POST" and not _is_from_our_page():
        abort(403, tr("This form is out of date or came from another site. Open the page again."))
    if request.endpoint and request.blueprint != "doors" and not may_open(request.endpoint):
        if request.endpoint == "overview.show":
            return see("desk.show")
        abort(403, tr("Your role does not allow this."))
    return None


def _wanted() -> str | None:
    """Says where a login is to lead: to the conversation of a screen pop, or to the desk."""
    if request.endpoint == "desk.take" and request.view_args:
        return str(guid_of(request.view_args["key"]) or "desk")
    return "desk" if request.blueprint == "desk" else None


@pages.after_app_request
def _with_cookie(response: Response) -> Response:
    # Only here, so that a request which another site causes cannot replace a login. A browser
    # sends our cookie with such a GET, but not with such a POST.
    is_new = "token" in g and g.token != request.cookies.get(cookie_name())
    is_let_in = request.method == "GET" or response.status_code < 400
    if is_new and request.endpoint in _WAYS_IN and is_let_in:
        set_cookie(response, "login", g.token)
    return response


def _is_from_our_page() -> bool:
    is_same_origin = request.headers.get("Sec-Fetch-Site", "same-origin") == "same-origin"
    return is_same_origin and hmac.compare_digest(field("token").encode(), g.form_token.encode())
