"""A real node, run as `izs-gateway serve` in processes of its own."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import httpx
import tomli_w

from gateway.common.errors import SetupError
from gateway.sandbox.world import merged

_START_SECONDS = 180
_STOP_SECONDS = 45


def free_port() -> int:
    """Returns a port that the system gives to nobody else for a minute, while its server starts.

    The closed connection that lingers on it sees to that. A server that names it still gets it.
    """
    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        socket.create_connection(listener.getsockname(), timeout=5),
    ):
        listener.accept()[0].close()
        return int(listener.getsockname()[1])


class NodeProcess:
    """Its configuration and its log are files in `folder`."""

    def __init__(
        self, settings: Mapping[str, Any], folder: Path, name: str = "node", *, port: int = 0
    ) -> None:
        self.name = name
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.config_path = folder / f"{name}.toml"
        self.log_path = folder / f"{name}.log"
        self.configure(settings)
        self.environment: dict[str, str] = {}
        self.command = [
            sys.executable,
            "-P",
            "-m",
            "gateway",
            "serve",
            f"--config={self.config_path}",
        ]
        self.launcher: list[str] = []  # a command that execs the node's
        self.process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        self.start()
        try:
            self.wait_until_ready()
        except BaseException:
            self.stop()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def is_running(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def configure(self, settings: Mapping[str, Any]) -> None:
        own = {"node_name": self.name, "soap": {"listen": f"127.0.0.1:{self.port}"}}
        self.config_path.touch(mode=0o600)
        self.config_path.write_text(tomli_w.dumps(merged(settings, own)), encoding="utf-8")

    def start(self, *options: str) -> None:
        with self.log_path.open("ab") as log:
            self.process = subprocess.Popen(
                [*self.launcher, *self.command, *options],
                env=os.environ | self.environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def wait_until_ready(self, pause: Callable[[float], None] = time.sleep) -> None:
        with httpx.Client(timeout=5, trust_env=False) as client:
            self.wait_until(lambda: client.get(f"{self.url}/readyz").is_success, pause)

    def wait_until(self, has_started: Callable[[], bool], pause: Callable[[float], None]) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while self.is_running and time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                if has_started():
                    return
            pause(0.05)
        raise SetupError(f"the node did not start; its log ends:\n{self.log_tail()}")

    def log_tail(self) -> str:
        return "\n".join(self.log_path.read_text(errors="replace").splitlines()[-10:])

    def signal_all(self, number: signal.Signals) -> None:
        """Signal every process of the node, as a power cut or a frozen machine hits them all."""
        if self.process:
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, number)

    def kill(self) -> None:
        self.signal_all(signal.SIGKILL)
        if self.process:
            self.process.wait()

    def stop(self) -> int | None:
        """Send SIGTERM, and return the exit status."""
        if self.process is None:
            return None
        self.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(_STOP_SECONDS)
        self.kill()
        return self.process.returncode
