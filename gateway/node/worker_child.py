"""Starts, reloads and stops the worker from gunicorn's master. See gunicorn_parent.py."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterable
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

import structlog

from gateway.common import metrics
from gateway.common.errors import SetupError
from gateway.config import Config
from gateway.node.gunicorn_settings import load_app, read_certificates, settings_for
from gateway.node.web_half import EXIT_SECONDS, LOAD_SECONDS

log = structlog.get_logger()


class WorkerChild:
    """Its public methods are gunicorn's hooks, and the application that the web workers serve."""

    _app: WSGIApplication

    def __init__(self, config: Config, path: Path) -> None:
        self._first = self._config = config
        self._path = path
        self._metrics_folder: str | None = None
        self._has_died = False

    def application(self, environ: WSGIEnvironment, respond: StartResponse) -> Iterable[bytes]:
        return self._app(environ, respond)

    def when_ready(self, server: Any) -> None:
        if server.cfg.uid != os.geteuid():
            sys.exit("Error: --user does not apply to the worker; start gunicorn as that user")
        if metrics.FOLDER_VARIABLE not in os.environ:
            self._metrics_folder = tempfile.mkdtemp(prefix="izs-gateway-metrics-")
            metrics.count_in(Path(self._metrics_folder))
        self._connection, theirs = Pipe()
        with theirs:
            command = [sys.executable, "-P", "-m", "gateway.node.gunicorn_parent", str(self._path)]
            bound = server.LISTENERS[0].getsockname()
            command += [bound] if isinstance(bound, str) else map(str, bound[:2])
            self._process = subprocess.Popen(command, stdin=theirs.fileno())
        if not self._load_what_it_sends(server):
            self._has_died = True
            self.on_exit(server)
        threading.Thread(target=self._watch, args=[server], name="worker", daemon=True).start()

    def on_reload(self, server: Any) -> None:
        """gunicorn then replaces its web workers, with the old application if this has failed."""
        with suppress(OSError):
            self._connection.send(None)
        if not self._load_what_it_sends(server):
            self._process.terminate()

    def on_exit(self, _server: Any) -> None:
        self._process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(EXIT_SECONDS)
        self._process.kill()
        if self._metrics_folder:
            shutil.rmtree(self._metrics_folder, ignore_errors=True)
        if self._has_died:
            sys.exit(1)

    def _load_what_it_sends(self, server: Any) -> bool:
        """Returns False if the worker has gone, or does not answer."""
        with suppress(EOFError, OSError):
            while self._connection.poll(LOAD_SECONDS):
                if (config := self._connection.recv()) is None:
                    self._apply_settings(server)
                    return True
                self._connection.send(self._load(config))
        return False

    def _load(self, config: Config) -> str | None:
        """Returns what is wrong with the configuration, if anything."""
        try:
            self._app, self._config = load_app(config), config
        except SetupError as error:
            return str(error)
        except Exception as error:
            log.exception("web_half_not_loaded")
            return f"internal error ({type(error).__name__})"
        return None

    def _apply_settings(self, server: Any) -> None:
        """At each reload gunicorn goes back to the first settings and to its command line."""
        first = settings_for(self._first)
        for name, value in settings_for(self._config).items():
            if value != first[name]:
                server.cfg.set(name, value)
        server.num_workers = server.cfg.workers
        read_certificates(server)

    def _watch(self, server: Any) -> None:
        self._process.wait()
        # gunicorn closes its sockets first of all when it stops.
        if server.LISTENERS:
            log.critical("worker_half_died")
            self._has_died = True
            os.kill(os.getpid(), signal.SIGTERM)
