"""Runs a node until it is told to stop, one of its halves dies, or its worker gives up."""

import gc
import os
import signal
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Literal

import structlog

from gateway import __version__
from gateway.centre.step import Deployment
from gateway.common import metrics
from gateway.common.logs import configure_logging
from gateway.config import Config
from gateway.config.values import Address
from gateway.monitoring.workers import warn_while_none_runs
from gateway.node.gunicorn_child import GunicornChild
from gateway.node.processor import pin_worker
from gateway.node.reloading import Reloader
from gateway.node.soap_check import SoapCheck
from gateway.node.web_half import WebHalf
from gateway.store.migrations import migrate
from gateway.worker import Worker

log = structlog.get_logger()

Half = Literal["web", "worker"]

# The system ends a node whose main loop has not turned for this long, as when its stop hangs.
_FROZEN_SECONDS = 90


def serve(config: Config, config_path: Path, only: Half | None = None) -> int:
    """Runs a node with gunicorn as its child, and returns the exit status."""
    told_to_reload = threading.Event()

    def wait_for_sighup() -> None:
        told_to_reload.wait()
        told_to_reload.clear()

    signal.signal(signal.SIGHUP, lambda *_: told_to_reload.set())
    new_web = None if only == "worker" else lambda: GunicornChild(config)
    bound = config.soap.listen if new_web else None
    return run_node(config, config_path, new_web, wait_for_sighup, bound, has_worker=only != "web")


def run_node(
    config: Config,
    config_path: Path,
    new_web: Callable[[], WebHalf] | None,
    wait_for_reload: Callable[[], None],
    bound: Address | str | None,
    *,
    has_worker: bool = True,
) -> int:
    """Returns 0 after SIGTERM or SIGINT, and 1 if the node cannot go on. See SoapCheck."""
    configure_logging(config.log.level, config.log.format)
    told_to_stop = threading.Event()
    for each in (signal.SIGTERM, signal.SIGINT):
        signal.signal(each, lambda *_: told_to_stop.set())
    with ExitStack() as stack:
        if metrics.FOLDER_VARIABLE not in os.environ:
            folder = tempfile.TemporaryDirectory(prefix="izs-gateway-metrics-")
            metrics.count_in(Path(stack.enter_context(folder)))
        deployment = stack.enter_context(Deployment.open(config))
        worker = Worker(deployment, SoapCheck(deployment, bound)) if has_worker else None
        for name in migrate(deployment.database):
            log.info("migrated", migration=name)
        if web := new_web() if new_web else None:
            stack.callback(web.stop)
            web.start(config)
        # This thread starts before the worker is pinned, or each new gunicorn would get its core.
        reloader = Reloader(config_path, deployment, worker, web)
        threading.Thread(
            target=reloader.run, args=[wait_for_reload], name="reload", daemon=True
        ).start()
        if worker:
            pin_worker(config)
            stack.enter_context(worker)
        else:
            warn_while_none_runs(deployment.database)
        # What is loaded by now stays for good, and need not pause each garbage collection.
        gc.freeze()
        log.info(
            "serving",
            agency=config.agency_name,
            only=None if web and worker else "web" if web else "worker",
            version=__version__,
            configuration=config.digest,
        )
        status = _wait(told_to_stop, web, worker)
        if web:
            web.begin_to_stop()
    return status


def _wait(told_to_stop: threading.Event, web: WebHalf | None, worker: Worker | None) -> int:
    while not told_to_stop.wait(0.1):
        signal.alarm(_FROZEN_SECONDS)
        if web and web.has_died() and not told_to_stop.is_set():
            log.critical("web_half_died")
            return 1
        if worker and worker.given_up_on:
            log.critical("giving_up", stuck=worker.given_up_on)
            return 1
    return 0
