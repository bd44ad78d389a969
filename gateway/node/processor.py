"""Keeps the worker on one core.

Python runs one thread at a time anyway, and on several cores the threads lose time in handing the
interpreter to each other.
"""

import os
import sys

import structlog

from gateway.common.agencies import AGENCIES
from gateway.config import Config

log = structlog.get_logger()


def pin_worker(config: Config) -> None:
    """Pins the calling thread, and the threads that it starts from now on, as `pin_worker` says."""
    if config.pin_worker is False or sys.platform != "linux":
        return
    core = config.pin_worker
    if core is True:
        # The agencies take different cores, in case they share a machine.
        cores = sorted(os.sched_getaffinity(0))
        core = cores[list(AGENCIES).index(config.agency_name) % len(cores)]
    try:
        os.sched_setaffinity(0, {core})
    except OSError as error:
        log.warning("worker_not_pinned", core=core, cause=error.strerror)
