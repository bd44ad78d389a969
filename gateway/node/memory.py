"""Keeps a process's memory level over the years, by giving back what a burst has left behind."""

import ctypes
import gc
import platform
import threading
import time

_M_ARENA_MAX = -8


def keep_returning_memory(every_seconds: float = 10) -> None:
    """Call once in each process, before it starts its threads."""
    glibc = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
    if glibc:
        # Else each of up to eight heaps per core grows to a peak of its own.
        glibc.mallopt(_M_ARENA_MAX, 1)

    def tidy() -> None:
        while True:
            time.sleep(every_seconds)
            # Python counts objects, not lxml's or libpq's bytes, and would leave these for hours.
            gc.collect()
            if glibc:
                glibc.malloc_trim(0)

    threading.Thread(target=tidy, name="memory", daemon=True).start()
