"""gunicorn as `serve` runs it: on an inherited socket, and only while its parent lives."""

import gc
import logging
import os
import signal
import ssl
import sys
import threading
from typing import Any

from gunicorn.app.base import BaseApplication
from gunicorn.glogging import Logger

from gateway.config import Config, load_config
from gateway.logs import configure_logging
from gateway.tls import lenient


class _Logger(Logger):  # type: ignore[misc]
    def setup(self, cfg: Any) -> None:
        """Leave the lines to our own log, which keeps requests out of them."""
        self.loglevel = logging.WARNING
        self.error_log.propagate = True


class _Server(BaseApplication):  # type: ignore[misc]
    def __init__(self, settings: dict[str, Any]) -> None:
        self._settings = settings
        super().__init__()

    def load_config(self) -> None:
        for name, value in self._settings.items():
            self.cfg.set(name, value)

    def load(self) -> Any:
        from gateway.wsgi import application

        # Collecting would touch, and so copy, the memory that the forked workers share.
        gc.freeze()
        return application


def _settings(config: Config, descriptor: int) -> dict[str, Any]:
    soap, location = config.soap, config.location
    settings = {
        "bind": f"fd://{descriptor}",
        "workers": soap.processes,
        "worker_class": "gateway.node.web_worker.WebWorker",
        "threads": soap.threads,
        "preload_app": True,
        "keepalive": 75,
        "graceful_timeout": int(max(location.dloc_timeout, location.epos_timeout)) + 5,
        "forwarded_allow_ips": ",".join(map(str, soap.trusted_proxies)),
        "logger_class": _Logger,
        "control_socket_disable": True,
        "when_ready": lambda _: threading.Thread(target=_follow_parent, daemon=True).start(),
    }
    if soap.tls:
        settings |= {"certfile": str(soap.tls.cert_file), "keyfile": str(soap.tls.key_file)}
        settings["ssl_context"] = lambda _, default: lenient(default())
    if soap.tls and soap.tls.client_ca_file:
        # Optional here, because the probes and the console come without one. SOAP demands it.
        settings |= {"ca_certs": str(soap.tls.client_ca_file), "cert_reqs": int(ssl.CERT_OPTIONAL)}
    return settings


def _follow_parent() -> None:
    """Standard input is a pipe from the parent, which closes however the parent ends."""
    os.read(0, 1)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    _config = load_config()
    configure_logging(_config.log)
    _Server(_settings(_config, int(sys.argv[1]))).run()
