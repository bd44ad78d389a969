"""Lets in only users who have the right, and only forms that came from our own pages."""

import hmac
import re

from flask import Blueprint, abort, g, render_template, request
from flask.typing import ResponseReturnValue
from werkzeug.wrappers import Response

from gateway.centre.access import Actor, Right
from gateway.centre.actions import logins
from gateway.common.errors import Refusal
from gateway.common.language import tr
from gateway.pages.context import console, deployment, field, is_from_script, see
from gateway.reports.catalogue import available_to

pages = Blueprint("gate", __name__)

_TOKEN = re.compile("[0-9a-f]{64}")
# Each page is opened by one right, named by its endpoint or else its blueprint. What is not here
# is open to nobody. What a person may then do and read on the page is for the centre to decide.
_RIGHTS: dict[str, Right] = {
    "overview": "observe",
    "overview.forget_node": "administer",
    "overview.check": "supervise",
    "downloads": "observe",
    "texts": "administer",
    **dict.fromkeys(("desk", "desk_live", "desk_actions", "desk_lists", "desk_places"), "answer"),
    **dict.fromkeys(
        ("lookup", "conversations", "sessions", "deliveries", "set_aside"), "supervise"
    ),
    "blacklist": "blacklist",
}


def may_open(endpoint: str) -> bool:
    blueprint = endpoint.partition(".")[0]
    right = _RIGHTS.get(endpoint) or _RIGHTS.get(blueprint)
    if not (right and g.get("actor") and g.actor.may(right)):
        return False
    # The only report of 158 names people, so a viewer would find nothing to download there.
    return blueprint != "downloads" or bool(available_to(deployment().config.agency, g.actor))


@pages.before_app_request
def _admit() -> Response | None:
    if request.endpoint in ("static", "desk_files.static", "desk.leaflet"):
        return None
    # A visitor gets a token too, which protects the login form.
    sent = request.cookies.get(_cookie_name(), "")
    g.token = sent if _TOKEN.fullmatch(sent) else logins.new_token()
    g.form_token = hmac.new(g.token.encode(), b"form", "sha256").hexdigest()
    if request.endpoint == "desk_live.poll":
        user = console().recent_logins.user_of(g.token)
    else:
        user = logins.user_of(deployment(), g.token)
    g.actor = Actor.person(user) if user else None
    if not g.actor and is_from_script():
        abort(401, tr("You are logged out."))
    if not g.actor and request.endpoint != "gate.login":
        return see("gate.login", to="desk" if request.blueprint == "desk" else None)
    if request.method == "POST" and not _is_from_our_page():
        abort(403, tr("This form is out of date or came from another site. Open the page again."))
    if request.endpoint and request.blueprint != "gate" and not may_open(request.endpoint):
        if request.endpoint == "overview.show":
            return see("desk.show")
        abort(403, tr("Your role does not allow this."))
    return None


@pages.after_app_request
def _with_cookie(response: Response) -> Response:
    # Only here, so that a request which another site causes cannot replace a login.
    is_new = "token" in g and g.token != request.cookies.get(_cookie_name())
    if is_new and request.endpoint == "gate.login" and response.status_code < 400:
        response.set_cookie(
            _cookie_name(),
            g.token,
            path=request.script_root or "/",
            httponly=True,
            samesite="Lax",
            secure=request.is_secure,
        )
    return response


@pages.route("/login", methods=["GET", "POST"])
def login() -> ResponseReturnValue:
    if request.method != "POST":
        return _home() if g.actor else render_template("login.html", problem=None)
    address = str(request.environ["gateway.address"])
    try:
        token = logins.log_in(deployment(), field("name"), request.form["password"], address)
    except Refusal as refusal:
        return _refused(address, refusal.description, 429)
    if not token:
        return _refused(address, tr("The name or the password is wrong."), 403)
    g.token = token
    return _home()


@pages.post("/logout")
def logout() -> Response:
    logins.log_out(deployment(), g.actor, g.token)
    console().recent_logins.forget(g.token)
    return see("gate.login", to=field("to") or None)


def _home() -> Response:
    return see("desk.show" if request.values.get("to") == "desk" else "overview.show")


def _refused(address: str, problem: str, status: int) -> tuple[str, int]:
    console().refused_logins.note("console", address)
    return render_template("login.html", problem=problem), status


def _is_from_our_page() -> bool:
    is_same_origin = request.headers.get("Sec-Fetch-Site", "same-origin") == "same-origin"
    return is_same_origin and hmac.compare_digest(field("token").encode(), g.form_token.encode())


def _cookie_name() -> str:
    """Cookies ignore the port, and two agencies may share a host."""
    return f"izs_login_{deployment().config.schema_name}"
