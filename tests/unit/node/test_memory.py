import platform
import subprocess
import sys

import psutil
import pytest

from tests.support.waiting import eventually

MEGABYTE = 1_000_000
# Cycles that no collection is due for, between blocks that stay in use and so pin the heap.
BURST = """
import gc
from gateway.node.memory import keep_returning_memory

def leave_garbage():
    cycle = [bytes(range(250)) * 200]
    cycle.append(cycle)
    return bytes(1000)

gc.disable()
print(flush=True), input()
kept = [leave_garbage() for _ in range(2000)]
print(flush=True), input()
keep_returning_memory(every_seconds=0.05)
input()
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc is asked to trim")
def test_what_a_burst_leaves_behind_goes_back_to_the_system():
    command = [sys.executable, "-c", BURST]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
    ) as child:

        def megabytes():
            return psutil.Process(child.pid).memory_info().rss / MEGABYTE

        def at_its_next_stop():
            child.stdout.readline()
            size = megabytes()
            child.stdin.write(b"\n")
            return size

        before = at_its_next_stop()
        assert at_its_next_stop() > before + 90
        eventually(lambda: megabytes() < before + 25, what="the memory to be returned")
        child.stdin.write(b"\n")
