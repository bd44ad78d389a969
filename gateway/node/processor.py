"""Saves a node's processes processor time."""

import gc
import os
import random
import sys
from contextlib import suppress


def collect_less_garbage() -> None:
    """Call once all is loaded, which then stays for good.

    Going through it would pause every thread, and copy the memory that forked workers share.
    """
    gc.freeze()
    gc.set_threshold(10_000)


def keep_to_one_core() -> None:
    """Applies to the calling thread, and to the threads that it starts from now on.

    Python runs one thread at a time anyway. On several cores, they spend a third of their time
    waking each other to hand over the interpreter. docs/performance.md has the measurement.
    """
    if sys.platform != "linux":
        return
    # A sandbox may forbid this, and the worker is then only slower.
    with suppress(OSError):
        os.sched_setaffinity(0, {random.choice(list(os.sched_getaffinity(0)))})
        # A thread that wakes up then waits for the running one to block, instead of ousting it.
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
