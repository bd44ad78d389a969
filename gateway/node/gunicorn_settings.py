"""Turns a configuration into gunicorn's settings, for `serve` and for a gunicorn of one's own."""

import gc
import logging
import ssl
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from wsgiref.types import WSGIApplication

from gunicorn.glogging import Logger
from gunicorn.sock import ssl_context

from gateway.config import Config
from gateway.config.tls import check_server_files, lenient
from gateway.node.web_half import EXIT_SECONDS
from gateway.web.hosting import host_app


class _Logger(Logger):  # type: ignore[misc]
    def setup(self, cfg: Any) -> None:
        """Leaves the lines to our own log, which keeps requests out of them."""
        self.loglevel = logging.WARNING
        self.error_log.propagate = True


class _LastGoodContext:
    """gunicorn reads the files for each connection, and they do not fit while they are renewed."""

    def __init__(self) -> None:
        self._context: ssl.SSLContext | None = None

    def __call__(self, _cfg: object, load: Callable[[], ssl.SSLContext]) -> ssl.SSLContext | None:
        with suppress(OSError):
            self._context = lenient(load())
        return self._context


_last_good_context = _LastGoodContext()


def settings_for(config: Config) -> dict[str, Any]:
    soap, tls = config.soap, config.soap.tls
    client_ca = tls and tls.client_ca_file
    return {
        "workers": soap.processes,
        "worker_class": "gateway.node.web_worker.WebWorker",
        "threads": soap.threads + config.desk.waiting_pages,
        "preload_app": True,
        "post_fork": _keep_memory_shared,
        "keepalive": 75,
        "graceful_timeout": grace_for(config),
        "forwarded_allow_ips": ",".join(map(str, soap.trusted_proxies)),
        "logger_class": _Logger,
        "control_socket_disable": True,
        "certfile": tls and str(tls.cert_file),
        "keyfile": tls and str(tls.key_file),
        "ssl_context": _last_good_context,
        "ca_certs": client_ca and str(client_ca),
        # A certificate is optional here, for the probes and the console. SOAP demands it.
        "cert_reqs": int(ssl.CERT_OPTIONAL if client_ca else ssl.CERT_NONE),
    }


def grace_for(config: Config) -> int:
    """Returns the seconds that a request gets to finish when the node stops."""
    longest_call = max(config.location.dloc_timeout, config.location.epos_timeout)
    return round(min(longest_call + 5, EXIT_SECONDS - 5))


def load_app(config: Config) -> WSGIApplication:
    """Loads all that the web half needs. Raises SetupError."""
    if config.soap.tls:
        check_server_files(config.soap.tls)
    return host_app(config)


def read_certificates(arbiter: Any) -> None:
    """Gives the workers that are about to be forked a good context to fall back on."""
    if arbiter.cfg.is_ssl:
        ssl_context(arbiter.cfg)


def _keep_memory_shared(_arbiter: object, _worker: object) -> None:
    """A garbage collection would touch, and so copy, all that the worker has inherited."""
    gc.freeze()
