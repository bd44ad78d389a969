"""Routes a request, once it is clear that its sender may be served."""

from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

import structlog
from werkzeug.wrappers import Request, Response

from gateway.accounts import users
from gateway.centre.api import Centre
from gateway.centre.step import Deployment
from gateway.common.errors import DatabaseUnavailable
from gateway.config.values import as_list
from gateway.console import create_console
from gateway.monitoring import exposition
from gateway.monitoring.logins import RefusedLogins
from gateway.soap import create_soap_app
from gateway.sources import Sources
from gateway.web import access, probes
from gateway.web.aml import AmlRoute

log = structlog.get_logger()

_CHALLENGE = {"WWW-Authenticate": 'Basic realm="izs-gateway", charset="UTF-8"'}


def create_app(deployment: Deployment, *, spare_threads: int = 0) -> WSGIApplication:
    """Raises SetupError for a file that it cannot use.

    Up to `spare_threads` desks may each keep a thread of the server while they wait for news.
    """
    return _App(deployment, spare_threads)


class _App:
    def __init__(self, deployment: Deployment, spare_threads: int) -> None:
        self._deployment = deployment
        self._config = deployment.config
        sources = Sources(self._config)
        self._soap = create_soap_app(self._config, Centre(deployment, sources))
        self._soap_paths = {
            "/soap",
            *(each.path.lower() for each in as_list(self._config.soap.contract)),
        }
        self._aml = AmlRoute(deployment, self._config.aml) if self._config.aml else None
        self._refused = RefusedLogins(deployment)
        self._exposition = exposition.Exposition(deployment)
        self._new_console = partial(
            create_console, deployment, sources, spare_threads=spare_threads
        )
        self._console = self._new_console() if self._config.console.grants else None

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        try:
            return self._route(environ)(environ, start_response)
        except Exception:
            # The server's own report would quote the exception's text.
            log.exception("request_failed")
            return Response("Internal error\n", 500)(environ, start_response)

    def _route(self, environ: WSGIEnvironment) -> WSGIApplication:
        address = access.client_address(self._config, environ)
        if not self._config.serves_others and not (address and address.is_loopback):
            return Response("Only loopback is served until a [[client]] is configured\n", 403)
        match environ.get("PATH_INFO", "").rstrip("/"):
            case path if path.lower() in self._soap_paths:
                return self._admit_to_soap(environ, address)
            case path if self._aml and self._aml.is_at(path):
                return self._aml.respond(Request(environ, populate_request=False))
            case "/healthz":
                return probes.alive()
            case "/readyz":
                return probes.ready(self._deployment)
            case "/metrics":
                return Response(self._exposition.text(), content_type=exposition.CONTENT_TYPE)
            case path if f"{path}/".startswith(("/console/", "/desk/")):
                environ["gateway.address"] = address
                if console := self._console or self._console_for_accounts():
                    return console
        return Response(f"Not found. The WSDL is at {self._config.public_url}?wsdl\n", 404)

    def _console_for_accounts(self) -> WSGIApplication | None:
        """A file without users has a console from the first account on."""
        with suppress(DatabaseUnavailable):
            with self._deployment.step(durable=False) as step:
                is_wanted = users.any_has_account(step)
            self._console = self._new_console() if is_wanted else None
        return self._console

    def _admit_to_soap(
        self, environ: WSGIEnvironment, address: access.Address | None
    ) -> WSGIApplication:
        # The WSDL is no secret, and code generators cannot always log in.
        if environ["REQUEST_METHOD"] != "POST":
            return self._soap
        # A web page could otherwise use the network address of whoever has it open.
        if "HTTP_ORIGIN" in environ:
            return Response("A browser may not call this service\n", 403)
        if caller := access.identify(self._config, environ, address):
            environ["gateway.caller"] = caller
            return self._soap
        self._refused.note("soap", address)
        return Response("The login, network or certificate is not a client's\n", 401, _CHALLENGE)
