"""Runs the simulated exchange as a child, since sippy's loop needs a process to itself."""

import importlib.util
import json
import os
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal

from gateway.common.errors import SetupError
from gateway.sandbox.http_server import HOST

# This is the extension of the one agent, who is the sandbox's user.
AGENT = "5001"


def is_installed() -> bool:
    return importlib.util.find_spec("sippy") is not None


def free_udp_port() -> int:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


class SimulatedExchange:
    def __init__(self) -> None:
        self.port = free_udp_port()
        self.on_call: Callable[[dict[str, str]], None] = lambda _: None

    def settings(self, *regions: int) -> dict[str, Any]:
        """Returns an [exchange] that has routing numbers for these regions."""
        return {
            "trunk": f"{HOST}:{self.port}",
            "listen": f"{HOST}:{free_udp_port()}",
            "extensions": ["7001", "7002", "7003"],
            "numbers": {str(region): f"8{region:03}" for region in regions},
        }

    def start(self) -> None:
        ours, theirs = os.pipe()
        arguments = [HOST, str(self.port), AGENT, str(theirs)]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "gateway.sandbox.exchange", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            pass_fds=[theirs],
            text=True,
            start_new_session=True,
        )
        os.close(theirs)
        self._lines = os.fdopen(ours)
        if not self._lines.readline():
            raise SetupError("the simulated exchange did not start")
        threading.Thread(target=self._follow, daemon=True).start()

    def order(self, order: Literal["work", "down", "hang up"]) -> None:
        print(order, file=self._process.stdin, flush=True)

    def stop(self) -> None:
        self._process.kill()
        with suppress(OSError):
            self._process.communicate()

    def _follow(self) -> None:
        with self._lines:
            for line in self._lines:
                self.on_call(json.loads(line))
