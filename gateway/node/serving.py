"""Runs a node until it is told to stop or one of its halves dies."""

import gc
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Literal

import structlog

from gateway import __version__, metrics
from gateway.centre.step import Deployment
from gateway.config import CONFIG_VARIABLE, Config
from gateway.config.values import as_list
from gateway.contracts.theirs.mapping import served_mapping
from gateway.errors import SetupError
from gateway.logs import configure_logging
from gateway.node.processor import keep_to_one_core
from gateway.store.migrations import migrate
from gateway.tls import check_server_files
from gateway.worker import Worker

log = structlog.get_logger()

Half = Literal["web", "worker"]

_WEB_EXIT_SECONDS = 30


def serve(config: Config, config_path: Path, only: Half | None = None) -> int:
    """Returns the exit status: 0 after SIGTERM or SIGINT, 1 if the web half died."""
    configure_logging(config.log)
    told_to_stop = threading.Event()
    for each in (signal.SIGTERM, signal.SIGINT):
        signal.signal(each, lambda *_: told_to_stop.set())
    with ExitStack() as stack:
        if metrics.FOLDER_VARIABLE not in os.environ:
            folder = tempfile.TemporaryDirectory(prefix="izs-gateway-metrics-")
            metrics.count_in(Path(stack.enter_context(folder)))
        deployment = stack.enter_context(Deployment.open(config))
        worker = Worker(deployment) if only != "web" else None
        for name in migrate(deployment.database):
            log.info("migrated", migration=name)
        web = stack.enter_context(_web_half(config, config_path)) if only != "worker" else None
        if worker:
            if config.pin_worker:
                keep_to_one_core()
            stack.enter_context(worker)
        # What was loaded stays for good, and going through it would pause every thread.
        gc.freeze()
        gc.set_threshold(10_000)
        log.info("serving", agency=config.agency_name, only=only, version=__version__)
        while not told_to_stop.wait(0.1):
            if web and web.poll() is not None and not told_to_stop.is_set():
                log.critical("web_half_died", status=web.returncode)
                return 1
        if web:
            web.terminate()
    return 0


@contextmanager
def _web_half(config: Config, config_path: Path) -> Iterator[subprocess.Popen[bytes]]:
    if config.soap.tls:
        check_server_files(config.soap.tls)
    # gunicorn would find out too, but only after the worker has begun to take SMS.
    for served in as_list(config.soap.contract):
        served_mapping(config, served)
    with _listening_socket(config) as listener:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "gateway.node.web_server", str(listener.fileno())],
            stdin=subprocess.PIPE,
            pass_fds=[listener.fileno()],
            env=os.environ | {CONFIG_VARIABLE: str(config_path.absolute())},
        )
    with process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(_WEB_EXIT_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()


def _listening_socket(config: Config) -> socket.socket:
    address = config.soap.listen
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    try:
        return socket.create_server(tuple(address), family=family, backlog=2048)
    except OSError as error:
        raise SetupError(f"soap.listen: cannot listen on {address}: {error.strerror}") from None
