"""Runs gunicorn for `serve`: on an inherited socket, and only while its parent lives.

Standard input is a connection to the parent. The configuration comes by it, and the answer goes
back: what is wrong, or nothing once it serves. Anything further means that the node is stopping.
"""

import os
import signal
import sys
import threading
import time
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any
from wsgiref.types import WSGIApplication

from gunicorn.app.base import BaseApplication

from gateway.centre.step import PATIENT_SECONDS
from gateway.common.errors import SetupError
from gateway.config import Config
from gateway.node.gunicorn_settings import grace_for, load_app, read_certificates, settings_for


class _Server(BaseApplication):  # type: ignore[misc]
    def __init__(self, app: WSGIApplication, settings: dict[str, Any]) -> None:
        self._app = app
        self._settings = settings
        super().__init__()

    def load_config(self) -> None:
        for name, value in self._settings.items():
            self.cfg.set(name, value)

    def load(self) -> Any:
        return self._app


def _begin(parent: Connection, grace: float, arbiter: Any) -> None:
    read_certificates(arbiter)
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
        app = load_app(config)
    except SetupError as error:
        parent.send(str(error))
        sys.exit(1)
    own_settings = {
        "bind": f"fd://{descriptor}",
        # One that a reload has replaced is in nobody's way, so it may finish even a report.
        "graceful_timeout": PATIENT_SECONDS,
        "when_ready": partial(_begin, parent, grace_for(config)),
    }
    _Server(app, settings_for(config) | own_settings).run()


if __name__ == "__main__":
    _main(Connection(0), int(sys.argv[1]))
