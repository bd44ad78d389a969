"""The ways in and out: a password, a one-time link, single sign-on, and a new password."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import structlog
from flask import Blueprint, abort, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.wrappers import Response

from gateway.accounts import logins, passwords
from gateway.accounts import sign_on as single_sign_on
from gateway.accounts.provider import NotProven, Provider, ProviderDown
from gateway.centre.parameters import guid_of, invalid
from gateway.common.errors import Refusal
from gateway.common.language import tr
from gateway.config.passwords import MIN_PASSWORD
from gateway.pages import gate
from gateway.pages.context import actor, console, deployment, field, looking, see

log = structlog.get_logger()

pages = Blueprint("doors", __name__)

_SIGN_ON_SECONDS = 600
# Anybody can begin a sign-on, and a provider that hangs must not take the threads that SOAP needs.
_calls_to_provider = threading.Semaphore(16)


@pages.route("/login", methods=["GET", "POST"])
def login() -> ResponseReturnValue:
    """With `again`, somebody whose login is about to end gets a new one."""
    if request.method != "POST":
        return _home() if g.actor and "again" not in request.args else _login_page()
    try:
        token = passwords.log_in(deployment(), field("name"), request.form["password"], _address())
    except Refusal as refusal:
        return _refused(refusal.description, 429)
    return _enter(token) if token else _refused(tr("The name or the password is wrong."), 403)


@pages.post("/logout")
def logout() -> Response:
    logins.log_out(deployment(), g.actor, g.token)
    console().recent_logins.forget(g.token)
    return see("doors.login", to=field("to") or None)


@pages.route("/welcome/<link>", methods=["GET", "POST"])
def welcome(link: str) -> ResponseReturnValue:
    """Only the form uses the link up, since a mail server may have opened it before the user."""
    problem = None
    try:
        if request.method == "POST":
            return _enter(passwords.choose(deployment(), link, _new_password(), _address()))
    except Refusal as refusal:
        problem = refusal.description
    try:
        with deployment().step(durable=False) as step:
            name = passwords.owner_of_link(step, link).name
    except Refusal as refusal:
        return _login_page(refusal.description), 410
    return _password_page("welcome.html", problem, name=name, link=link)


@pages.route("/password", methods=["GET", "POST"])
def password() -> ResponseReturnValue:
    with looking() as step:
        has_own, problem = passwords.has_own(step, actor()), None
    try:
        if request.method == "POST" and has_own:
            old, new = request.form.get("old", ""), _new_password()
            passwords.change(deployment(), actor(), g.token, old, new, _address())
            return see("doors.password", done=1)
    except Refusal as refusal:
        problem = refusal.description
    return _password_page("password.html", problem, has_own=has_own)


@pages.get("/sign-on")
def sign_on() -> ResponseReturnValue:
    """This is a link and no form, because our forms may not lead to another site."""
    if g.actor and request.headers.get("Sec-Fetch-Site", "same-origin") != "same-origin":
        return _home()
    secret = logins.new_token()
    try:
        with _provider() as provider:
            response = redirect(provider.address_for(secret, _return_to()), 303)
    except ProviderDown as error:
        return _provider_down(error)
    to = "desk" if request.args.get("to") == "desk" else guid_of(request.args.get("to")) or ""
    gate.set_cookie(response, "sign_on", f"{secret}.{to}", _SIGN_ON_SECONDS)
    return response


@pages.get("/signed-on")
def signed_on() -> ResponseReturnValue:
    secret, _, to = request.cookies.get(gate.cookie_name("sign_on"), "").partition(".")
    try:
        with _provider() as provider:
            claims = provider.claims_of(secret, _return_to(), request.args)
        token = single_sign_on.log_in(deployment(), provider.settings, claims, _address())
    except ProviderDown as error:
        return _provider_down(error)
    except NotProven as error:
        log.warning("sign_on_refused", cause=str(error))
        return _refused(tr("Single sign-on has not succeeded. Try it again."), 403)
    except Refusal as refusal:
        return _refused(refusal.description, 403)
    response = _enter(token, to)
    gate.set_cookie(response, "sign_on", "", max_age=0)
    return response


@contextmanager
def _provider() -> Iterator[Provider]:
    provider = console().provider or abort(404)
    if not _calls_to_provider.acquire(blocking=False):
        raise ProviderDown("too many calls wait for it")
    try:
        yield provider
    finally:
        _calls_to_provider.release()


def _provider_down(error: ProviderDown) -> tuple[str, int]:
    log.error("sign_on_provider_failed", cause=str(error))
    problem = tr("Single sign-on does not answer. Try again later, or log in with a password.")
    return _login_page(problem), 502


def _return_to() -> str:
    return url_for("doors.signed_on", _external=True)


def _enter(token: str, to: str | None = None) -> Response:
    """The new login takes the place of any that the browser has."""
    if g.actor:
        with looking() as step:
            logins.end(step, g.actor, g.token)
    g.token = token
    return _home(to)


def _home(to: str | None = None) -> Response:
    to = to or request.values.get("to")
    if key := guid_of(to):
        return see("desk.take", key=key)
    return see("desk.show" if to == "desk" else "overview.show")


def _refused(problem: str, status: int) -> tuple[str, int]:
    console().refused_logins.note("console", _address())
    return _login_page(problem), status


def _login_page(problem: str | None = None) -> str:
    return render_template("login.html", problem=problem, has_sign_on=bool(console().provider))


def _password_page(template: str, problem: str | None, **values: object) -> tuple[str, int]:
    page = render_template(template, problem=problem, least=MIN_PASSWORD, **values)
    return page, 400 if problem else 200


def _new_password() -> str:
    new = request.form.get("password", "")
    if new != request.form.get("again", new):
        raise invalid(tr("the two passwords differ"))
    return new


def _address() -> str:
    return str(request.environ["gateway.address"])
