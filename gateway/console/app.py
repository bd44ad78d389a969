"""Puts the pages together, with what holds for all of them: headers, limits and error pages."""

from collections.abc import Iterable
from functools import partial
from typing import Any
from urllib.parse import urlsplit
from wsgiref.types import StartResponse, WSGIEnvironment

import structlog
from flask import Blueprint, Flask, Request, Response, render_template, request
from flask.typing import ResponseReturnValue
from jinja2 import StrictUndefined
from werkzeug.exceptions import HTTPException

from gateway import __version__
from gateway.accounts import logins
from gateway.accounts.provider import Provider
from gateway.centre.step import Deployment
from gateway.common import language
from gateway.common.errors import DatabaseUnavailable, Refusal
from gateway.common.language import LANGUAGES, tr
from gateway.config.sections import DeskSettings
from gateway.console import (
    availability,
    blacklist,
    code_lists,
    conversations,
    deliveries,
    downloads,
    lookup,
    overview,
    person,
    sessions,
    set_aside,
    settings,
    texts,
    training,
    users,
)
from gateway.desk import add_desk
from gateway.geo.regions import REGIONS
from gateway.monitoring import wording, workers
from gateway.monitoring.logins import RefusedLogins
from gateway.pages import addresses, changes, doors, gate, words
from gateway.pages.context import Console, is_from_script
from gateway.pages.logins import RecentLogins
from gateway.pages.region_map import RegionMap
from gateway.sources import Sources

log = structlog.get_logger()

_PREFIX = "/console"
_MAX_REQUEST_BYTES = 65_536
_LANGUAGE_COOKIE = "izs_language"
_YEAR = 365 * 86400


class _App(Flask):
    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        """The language is that of the switch, else the browser's."""
        sent = Request(environ, populate_request=False, shallow=True)
        wanted = sent.args.get("lang"), sent.cookies.get(_LANGUAGE_COOKIE)
        chosen = next((each for each in wanted if each in LANGUAGES), None)
        with language.speaking(chosen or _browsers_language(sent)):
            return super().__call__(environ, start_response)


def create_console(deployment: Deployment, sources: Sources, *, spare_threads: int = 0) -> Flask:
    """The request's `gateway.address` is where it comes from."""
    app = _App("gateway.pages", static_url_path=f"{_PREFIX}/static")
    app.config["MAX_CONTENT_LENGTH"] = _MAX_REQUEST_BYTES
    app.url_map.strict_slashes = False
    app.extensions["console"] = Console(
        deployment,
        RegionMap(sources.outlines()),
        sources.region_at,
        RefusedLogins(deployment),
        RecentLogins(deployment),
        Provider(oidc) if (oidc := deployment.config.console.oidc) else None,
    )
    agency = deployment.config.agency
    modules: list[Any] = [gate, doors, overview, lookup, conversations, deliveries, set_aside]
    modules += [downloads, users, settings, training, texts, code_lists, person, availability]
    modules += [sessions] if agency.sessions else []
    modules += [blacklist] if agency.call_centre else []
    app.register_blueprint(Blueprint("console", __name__, template_folder="templates"))
    for module in modules:
        app.register_blueprint(module.pages, url_prefix=_PREFIX)
    add_desk(app, deployment, spare_threads)
    headers = _headers(deployment.config.desk)
    app.after_request(lambda response: _finished(response, headers))
    app.register_error_handler(Exception, _error_page)
    jinja = app.jinja_env
    jinja.undefined = StrictUndefined
    jinja.trim_blocks = jinja.lstrip_blocks = True
    jinja.globals |= {"agency": agency, "version": __version__, "parts": app.blueprints}
    jinja.globals |= {"tr": tr, "trn": language.trn, "language": language.current_language}
    jinja.globals |= {"languages": LANGUAGES, "causes": wording.CAUSES, "may_open": gate.may_open}
    jinja.globals |= {"regions": REGIONS, "own_address": addresses.own_address}
    jinja.globals["login_warning"] = logins.WARNING_SECONDS
    jinja.globals["no_worker_runs"] = partial(workers.none_runs, deployment.database)
    ways = sources.region_sources
    jinja.globals["outlines_need_credit"] = "embedded" in ways and "boundaries" not in ways
    jinja.filters |= {
        "duration": wording.duration,
        "local_time": wording.local_time,
        "recipient_name": wording.recipient_name,
        "region_name": wording.region_name,
        "thousands": language.thousands,
        **words.FILTERS,
        **changes.FILTERS,
    }
    return app


def _browsers_language(sent: Request) -> str:
    spoken = (tag.partition("-")[0].lower() for tag in sent.accept_languages.values())
    return next((each for each in spoken if each in LANGUAGES), "en")


def _headers(desk: DeskSettings) -> dict[str, str]:
    base_map = urlsplit(desk.tiles or desk.wms or "")
    tiles = f" {base_map.scheme}://{base_map.netloc} data:" if base_map.netloc else ""
    return {
        "Content-Security-Policy": (
            f"default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'{tiles}; "
            "connect-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
        ),
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "same-origin",
    }


def _finished(response: Response, headers: dict[str, str]) -> Response:
    response.headers.update(headers)
    response.headers.setdefault("Cache-Control", "no-store")
    if request.args.get("lang") in LANGUAGES:
        response.set_cookie(_LANGUAGE_COOKIE, request.args["lang"], max_age=_YEAR, samesite="Lax")
    return response


def _error_page(error: Exception) -> ResponseReturnValue:
    if isinstance(error, DatabaseUnavailable):
        # The cause names hosts, and without the database nobody's login can be checked.
        log.error("database_unavailable", cause=str(error))
        if not is_from_script():
            return render_template("database_down.html"), 503
        title = text = tr("This node cannot use the database")
        status = 503
    elif isinstance(error, Refusal):
        title, text, status = tr("Nothing was changed"), words.sentence(error.description), 400
    elif isinstance(error, HTTPException):
        status = error.code or 500
        is_ours = error.description != type(error).description
        title = tr("Error %(status)s", status=status)
        text = str(error.description) if is_ours else words.of_status(status)
    else:
        log.error("request_failed", exc_info=error)
        title, status = tr("Internal error"), 500
        text = tr("This node's log says where it happened, under request_failed.")
    if is_from_script():
        return {"problem": text}, status
    return render_template("error.html", title=title, text=text), status
