"""Runs gunicorn as the child of `serve`. On a reload a new one takes over the same socket."""

import socket
import subprocess
import sys
import time
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection

from gateway.common.errors import SetupError
from gateway.config import Config
from gateway.node.web_half import EXIT_SECONDS, LOAD_SECONDS

Server = subprocess.Popen[bytes]


class GunicornChild:
    def __init__(self, config: Config) -> None:
        self._listener = _listening_socket(config)
        # These are the newest server, and those that still finish their requests.
        self._servers: dict[Server, Connection] = {}
        self._current: Server | None = None

    def start(self, config: Config) -> None:
        """Returns once the new server serves. Raises SetupError, and then the old one goes on."""
        ours, theirs = Pipe()
        with theirs:
            descriptor = self._listener.fileno()
            server = subprocess.Popen(
                [sys.executable, "-P", "-m", "gateway.node.web_server", str(descriptor)],
                stdin=theirs.fileno(),
                pass_fds=[descriptor],
            )
        self._servers[server] = ours
        problem: str | None = "the web half did not start; see the log"
        with suppress(EOFError, OSError):
            ours.send(config)
            if ours.poll(LOAD_SECONDS):
                problem = ours.recv()
        if problem:
            server.terminate()
            raise SetupError(problem)
        old, self._current = self._current, server
        if old:
            old.terminate()

    def has_died(self) -> bool:
        current = self._current
        for server in [each for each in list(self._servers) if each.poll() is not None]:
            self._servers.pop(server).close()
        # One that has been replaced meanwhile was meant to end.
        return current is not None and current is self._current and current.returncode is not None

    def begin_to_stop(self) -> None:
        self._listener.close()
        for server, connection in list(self._servers.items()):
            server.terminate()
            with suppress(OSError):
                connection.send(None)

    def stop(self) -> None:
        self.begin_to_stop()
        deadline = time.monotonic() + EXIT_SECONDS
        for server in list(self._servers):
            with suppress(subprocess.TimeoutExpired):
                server.wait(max(0, deadline - time.monotonic()))
            server.kill()


def _listening_socket(config: Config) -> socket.socket:
    address = config.soap.listen
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    try:
        return socket.create_server(tuple(address), family=family, backlog=2048)
    except OSError as error:
        raise SetupError(f"soap.listen: cannot listen on {address}: {error.strerror}") from None
