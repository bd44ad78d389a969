"""gunicorn as `serve` runs it: on an inherited socket, and only while its parent lives.

Standard input is a connection to the parent. The configuration comes by it, and the answer goes
back: what is wrong, or nothing once it serves. Anything further means that the node is stopping.
"""

import logging
import os
import signal
import ssl
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any
from wsgiref.types import WSGIApplication

from gunicorn.app.base import BaseApplication
from gunicorn.glogging import Logger
from gunicorn.sock import ssl_context

from gateway.centre.step import PATIENT_SECONDS
from gateway.config import Config
from gateway.errors import SetupError
from gateway.node.memory import keep_returning_memory
from gateway.node.processor import collect_less_garbage
from gateway.node.web_half import EXIT_SECONDS
from gateway.tls import check_server_files, lenient
from gateway.web.hosting import host_app


class _Logger(Logger):  # type: ignore[misc]
    def setup(self, cfg: Any) -> None:
        """Leave the lines to our own log, which keeps requests out of them."""
        self.loglevel = logging.WARNING
        self.error_log.propagate = True


class _Server(BaseApplication):  # type: ignore[misc]
    def __init__(self, app: WSGIApplication, settings: dict[str, Any]) -> None:
        self._app = app
        self._settings = settings
        super().__init__()

    def load_config(self) -> None:
        for name, value in self._settings.items():
            self.cfg.set(name, value)

    def load(self) -> Any:
        collect_less_garbage()
        return self._app


class _LastGoodContext:
    """gunicorn reads the files for each connection, and they do not fit while they are renewed."""

    def __init__(self) -> None:
        self._context: ssl.SSLContext | None = None

    def get(self, _settings: object, load: Callable[[], ssl.SSLContext]) -> ssl.SSLContext | None:
        with suppress(OSError):
            self._context = lenient(load())
        return self._context


def _settings(config: Config, descriptor: int, parent: Connection) -> dict[str, Any]:
    soap, location = config.soap, config.location
    longest_call = max(location.dloc_timeout, location.epos_timeout) + 5
    settings = {
        "bind": f"fd://{descriptor}",
        "workers": soap.processes,
        "worker_class": "gateway.node.web_worker.WebWorker",
        "threads": soap.threads,
        "preload_app": True,
        "keepalive": 75,
        # One that a reload has replaced is in nobody's way, so it may finish even a report.
        "graceful_timeout": PATIENT_SECONDS,
        "forwarded_allow_ips": ",".join(map(str, soap.trusted_proxies)),
        "logger_class": _Logger,
        "control_socket_disable": True,
        "post_fork": lambda _arbiter, _worker: keep_returning_memory(),
        "when_ready": partial(_begin, parent, min(longest_call, EXIT_SECONDS - 5)),
    }
    if soap.tls:
        settings |= {"certfile": str(soap.tls.cert_file), "keyfile": str(soap.tls.key_file)}
        settings["ssl_context"] = _LastGoodContext().get
    if soap.tls and soap.tls.client_ca_file:
        # Optional here, because the probes and the console come without one. SOAP demands it.
        settings |= {"ca_certs": str(soap.tls.client_ca_file), "cert_reqs": int(ssl.CERT_OPTIONAL)}
    return settings


def _begin(parent: Connection, grace: float, arbiter: Any) -> None:
    if arbiter.cfg.is_ssl:
        ssl_context(arbiter.cfg)
    threading.Thread(target=_follow, args=[parent, grace], daemon=True).start()


def _follow(parent: Connection, grace: float) -> None:
    """The connection closes however the parent ends."""
    with suppress(EOFError, OSError):
        parent.send(None)
        parent.recv()
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(grace)
    os.kill(os.getpid(), signal.SIGQUIT)


def _main(parent: Connection, descriptor: int) -> None:
    config: Config = parent.recv()
    try:
        if config.soap.tls:
            check_server_files(config.soap.tls)
        app = host_app(config)
    except SetupError as error:
        parent.send(str(error))
        sys.exit(1)
    _Server(app, _settings(config, descriptor, parent)).run()


if __name__ == "__main__":
    _main(Connection(0), int(sys.argv[1]))
