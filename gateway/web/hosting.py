"""Sets a process up to serve the web half until it ends."""

import atexit
import os
import stat
import tempfile
from contextlib import ExitStack
from pathlib import Path
from wsgiref.types import WSGIApplication

from gateway.centre.step import Deployment
from gateway.common import metrics
from gateway.common.errors import DatabaseUnavailable, SetupError, UnusableDatabase
from gateway.common.logs import configure_logging
from gateway.config import Config
from gateway.monitoring.workers import warn_while_none_runs
from gateway.store.database import availability
from gateway.web.app import create_app


def host_app(config: Config, *, has_worker: bool = True) -> WSGIApplication:
    """Returns the web half's application. Raises SetupError."""
    configure_logging(config.log.level, config.log.format)
    if metrics.FOLDER_VARIABLE not in os.environ:
        metrics.count_in(_folder_of_this_server())
    stack, owner = ExitStack(), os.getpid()
    # A forked worker must not close what its master opened.
    atexit.register(lambda: stack.close() if os.getpid() == owner else None)
    deployment = stack.enter_context(Deployment.open(config))
    try:
        with availability():
            deployment.database.connect().close()
    except UnusableDatabase as error:
        raise SetupError(str(error)) from None
    except DatabaseUnavailable:
        pass  # It may come later, and every connection makes the same check.
    if not has_worker:
        warn_while_none_runs(deployment.database)
    # Only a gunicorn that has our settings is known to have threads to spare.
    return create_app(deployment, spare_threads=config.desk.waiting_pages if has_worker else 0)


def _folder_of_this_server() -> Path:
    """The workers of one gunicorn have nothing in common but their parent."""
    folder = Path(tempfile.gettempdir()) / f"izs-gateway-metrics-{os.geteuid()}-{os.getppid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.geteuid() or not stat.S_ISDIR(status.st_mode):
        raise SetupError(f"{folder} is not ours; set {metrics.FOLDER_VARIABLE} to a folder that is")
    return folder
