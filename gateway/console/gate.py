"""Lets in only those who are logged in, and only forms that came from our own pages."""

import hmac
import re

from flask import Blueprint, abort, g, render_template, request
from flask.typing import ResponseReturnValue
from werkzeug.wrappers import Response

from gateway.console import logins
from gateway.console.context import console, deployment, field, see
from gateway.errors import Refusal

pages = Blueprint("gate", __name__)

_TOKEN = re.compile("[0-9a-f]{64}")


@pages.before_app_request
def _admit() -> Response | None:
    if request.endpoint == "static":
        return None
    # A visitor gets a token too, which protects the login form.
    sent = request.cookies.get(_cookie_name(), "")
    g.token = sent if _TOKEN.fullmatch(sent) else logins.new_token()
    g.form_token = hmac.new(g.token.encode(), b"form", "sha256").hexdigest()
    g.user = logins.user_of(deployment(), g.token)
    if not g.user and request.endpoint != "gate.login":
        return see("gate.login")
    if request.method == "POST" and not _is_from_our_page():
        abort(403, "This form is out of date or came from another site. Open the page again.")
    return None


@pages.after_app_request
def _with_cookie(response: Response) -> Response:
    # Only here, so that a request which another site causes cannot replace a login.
    is_new = "token" in g and g.token != request.cookies.get(_cookie_name())
    if is_new and request.endpoint == "gate.login" and response.status_code < 400:
        response.set_cookie(
            _cookie_name(),
            g.token,
            path=f"{request.script_root}/console",
            httponly=True,
            samesite="Lax",
            secure=request.is_secure,
        )
    return response


@pages.route("/login", methods=["GET", "POST"])
def login() -> ResponseReturnValue:
    if request.method != "POST":
        return see("overview.show") if g.user else render_template("login.html", problem=None)
    address = str(request.environ["gateway.address"])
    try:
        token = logins.log_in(deployment(), field("name"), request.form["password"], address)
    except Refusal as refusal:
        return _refused(address, refusal.description, 429)
    if not token:
        return _refused(address, "The name or the password is wrong.", 403)
    g.token = token
    return see("overview.show")


@pages.post("/logout")
def logout() -> Response:
    logins.log_out(deployment(), g.user, g.token)
    return see("gate.login")


def _refused(address: str, problem: str, status: int) -> tuple[str, int]:
    console().refused_logins.note("console", address)
    return render_template("login.html", problem=problem), status


def _is_from_our_page() -> bool:
    is_same_origin = request.headers.get("Sec-Fetch-Site", "same-origin") == "same-origin"
    return is_same_origin and hmac.compare_digest(field("token").encode(), g.form_token.encode())


def _cookie_name() -> str:
    """Cookies ignore the port, and two agencies may share a host."""
    return f"izs_console_{deployment().config.schema_name}"
