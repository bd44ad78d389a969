"""Runs the worker as the child of a gunicorn that was started with `gateway.gunicorn_conf`.

Standard input is a connection to gunicorn's master. At the start, and whenever the master asks for
a reload, the worker sends it the configuration and hears what is wrong with it, if anything. Then
the worker sends None to say that it has finished.
"""

import os
import signal
import sys
from multiprocessing.connection import Connection
from pathlib import Path

from gateway.common.errors import DatabaseUnavailable, SetupError
from gateway.config import Config, load_config
from gateway.config.values import Address
from gateway.node.serving import run_node
from gateway.node.web_half import LOAD_SECONDS


class GunicornParent:
    def __init__(self, master: Connection) -> None:
        self._master = master
        self._pid = os.getppid()

    def start(self, config: Config) -> None:
        self._master.send(config)
        if not self._master.poll(LOAD_SECONDS):
            raise SetupError("gunicorn does not answer")
        if problem := self._master.recv():
            raise SetupError(problem)

    def wait_for_reload(self) -> None:
        self._master.send(None)
        self._master.recv()

    def has_died(self) -> bool:
        return os.getppid() != self._pid

    def begin_to_stop(self) -> None:
        """Does nothing, since the master stops once it sees the worker gone."""

    stop = begin_to_stop


def _main(path: Path, host: str, port: str = "") -> int | str:
    """gunicorn listens at that host and port. Without a port, the host is a Unix socket."""
    bound = Address(host, int(port)) if port else host
    # A reload begins at the master, so that both halves take part.
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    parent = GunicornParent(Connection(0))
    try:
        return run_node(load_config(path), path, lambda: parent, parent.wait_for_reload, bound)
    except SetupError as error:
        return f"Error: {error}"
    except DatabaseUnavailable as error:
        return f"Error: the database is not available: {error}"


if __name__ == "__main__":
    sys.exit(_main(Path(sys.argv[1]), *sys.argv[2:]))
