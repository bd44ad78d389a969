"""Runs the exchange process while [exchange] is configured. Nothing here waits for it to work."""

import subprocess
import sys
import threading
from contextlib import suppress
from multiprocessing import Pipe

import structlog

from gateway.centre.step import Deployment
from gateway.config import Config
from gateway.worker.loop import Loop

log = structlog.get_logger()

_EXIT_SECONDS = 3


class ExchangeChild:
    """Starts it again if it dies, or if a reload has changed [exchange]."""

    def __init__(self, deployment: Deployment) -> None:
        self._deployment = deployment
        self._process: subprocess.Popen[bytes] | None = None
        self._given: Config | None = None
        self._lock = threading.Lock()
        self._is_stopped = False
        self.loop = Loop("exchange", self._tend, 1)

    def stop(self) -> None:
        with self._lock:
            self._is_stopped = True
            self._end()

    def _tend(self) -> None:
        with self._lock:
            config = self._deployment.overlay.file
            if self._process and self._process.poll() is not None:
                log.error("exchange_process_ended", status=self._process.returncode)
                self._end()
            if self._given and self._given.exchange != config.exchange:
                self._end()
            if self._is_stopped or not config.exchange or config is self._given:
                return
            if not self._process:
                self._start()
            self._given = config
            # A frozen process may never read it, and must not hold up the node's stop.
            threading.Thread(target=self._send, args=[config], daemon=True).start()

    def _start(self) -> None:
        self._connection, theirs = Pipe()
        command = [sys.executable, "-P", "-m", "gateway.exchange"]
        with theirs:
            # sippy prints whole packets that it cannot read.
            self._process = subprocess.Popen(
                command, stdin=theirs.fileno(), stdout=subprocess.DEVNULL
            )

    def _send(self, config: Config) -> None:
        with suppress(OSError):
            self._connection.send(config)

    def _end(self) -> None:
        if self._process:
            self._connection.close()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_EXIT_SECONDS)
            self._process.kill()
            self._process.wait()
        self._process = self._given = None
