"""Runs a node until it is told to stop or one of its halves dies."""

import os
import signal
import tempfile
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import Literal

import structlog

from gateway import __version__, metrics
from gateway.centre.step import Deployment
from gateway.config import Config
from gateway.logs import configure_logging
from gateway.node.memory import keep_returning_memory
from gateway.node.processor import collect_less_garbage, keep_to_one_core
from gateway.node.reloading import Reloader
from gateway.node.web_half import WebHalf
from gateway.store.migrations import migrate
from gateway.worker import Worker

log = structlog.get_logger()

Half = Literal["web", "worker"]


def serve(config: Config, config_path: Path, only: Half | None = None) -> int:
    """Returns the exit status: 0 after SIGTERM or SIGINT, 1 if the web half died."""
    configure_logging(config.log)
    keep_returning_memory()
    told_to_stop, told_to_reload = threading.Event(), threading.Event()
    for each in (signal.SIGTERM, signal.SIGINT):
        signal.signal(each, lambda *_: told_to_stop.set())
    signal.signal(signal.SIGHUP, lambda *_: told_to_reload.set())
    with ExitStack() as stack:
        if metrics.FOLDER_VARIABLE not in os.environ:
            folder = tempfile.TemporaryDirectory(prefix="izs-gateway-metrics-")
            metrics.count_in(Path(stack.enter_context(folder)))
        deployment = stack.enter_context(Deployment.open(config))
        worker = Worker(deployment) if only != "web" else None
        for name in migrate(deployment.database):
            log.info("migrated", migration=name)
        if web := WebHalf(config) if only != "worker" else None:
            stack.callback(web.stop)
            web.start(config)
        # Before the worker is pinned, or each new gunicorn would inherit its one core.
        reloader = Reloader(config_path, deployment, worker, web)
        threading.Thread(
            target=reloader.run, args=[told_to_reload], name="reload", daemon=True
        ).start()
        if worker:
            if config.pin_worker:
                keep_to_one_core()
            stack.enter_context(worker)
        collect_less_garbage()
        log.info(
            "serving",
            agency=config.agency_name,
            only=only,
            version=__version__,
            configuration=config.digest,
        )
        while not told_to_stop.wait(0.1):
            if web and (status := web.exit_status()) is not None and not told_to_stop.is_set():
                log.critical("web_half_died", status=status)
                return 1
        if web:
            web.begin_to_stop()
    return 0
