"""Puts the pages together, with what holds for all of them: headers, limits and error pages."""

from typing import Any

import structlog
from flask import Flask, Response, render_template
from jinja2 import StrictUndefined
from werkzeug.exceptions import HTTPException

from gateway import __version__, reports
from gateway.centre.step import Deployment
from gateway.console import (
    blacklist,
    deliveries,
    downloads,
    gate,
    lookup,
    overview,
    sessions,
    texts,
)
from gateway.console.context import Console
from gateway.console.region_map import RegionMap
from gateway.errors import DatabaseUnavailable, Refusal
from gateway.monitoring import wording
from gateway.monitoring.logins import RefusedLogins
from gateway.sources import Sources

log = structlog.get_logger()

_PREFIX = "/console"
_MAX_REQUEST_BYTES = 65_536
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


def create_console(deployment: Deployment, sources: Sources) -> Flask:
    """The request's `gateway.address` is where it comes from."""
    app = Flask(__name__, static_url_path=f"{_PREFIX}/static")
    app.config["MAX_CONTENT_LENGTH"] = _MAX_REQUEST_BYTES
    app.url_map.strict_slashes = False
    app.extensions["console"] = Console(
        deployment, RegionMap(sources.outlines()), RefusedLogins(deployment)
    )
    agency = deployment.config.agency
    modules: list[Any] = [gate, overview, lookup, deliveries]
    modules += [sessions] if agency.sessions else []
    modules += [downloads] if reports.available(agency) else []
    modules += [blacklist, texts] if agency.call_centre else []
    for module in modules:
        app.register_blueprint(module.pages, url_prefix=_PREFIX)
    app.after_request(_with_headers)
    app.register_error_handler(Exception, _error_page)
    jinja = app.jinja_env
    jinja.undefined = StrictUndefined
    jinja.trim_blocks = jinja.lstrip_blocks = True
    jinja.globals |= {"agency": agency, "version": __version__, "parts": app.blueprints}
    jinja.globals["causes"] = wording.CAUSES
    ways = sources.region_sources
    jinja.globals["outlines_need_credit"] = "embedded" in ways and "boundaries" not in ways
    jinja.filters |= {
        "counted": wording.counted,
        "duration": wording.duration,
        "local_time": wording.local_time,
        "region_name": wording.region_name,
        "thousands": "{:,}".format,
    }
    return app


def _with_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    return response


def _error_page(error: Exception) -> tuple[str, int]:
    if isinstance(error, DatabaseUnavailable):
        # The cause names hosts, and without the database nobody's login can be checked.
        log.error("database_unavailable", cause=str(error))
        return render_template("database_down.html"), 503
    if isinstance(error, Refusal):
        text = f"{error.description[0].upper()}{error.description[1:]}."
        return render_template("error.html", title="Nothing was changed", text=text), 400
    if isinstance(error, HTTPException):
        page = render_template("error.html", title=error.name, text=error.description)
        return page, error.code or 500
    log.error("request_failed", exc_info=error)
    text = "This node's log says where it happened, under request_failed."
    return render_template("error.html", title="Internal error", text=text), 500
