"""Whether a node's memory, threads and connections stay flat."""

from contextlib import suppress
from statistics import median

import psutil

MEASURES = {"memory": "Memory (PSS), MB", "threads": "Threads", "connections": "Sockets and files"}
# Pools fill in the first third of a run, so the last is compared with the second.
# Threads and connections swing with the fault before each sample, and memory hardly does.
_MAY_GROW_BY = {"memory": 10, "threads": 25, "connections": 30}
_LEAST_SAMPLES = 18


def sample(node):
    totals = dict.fromkeys(MEASURES, 0)
    main = psutil.Process(node.process.pid)
    for process in (main, *main.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            totals["memory"] += process.memory_full_info().pss / 1e6
            totals["threads"] += process.num_threads()
            totals["connections"] += process.num_fds()
    return totals


def thirds(samples, measure):
    """The median of each."""
    size = len(samples) / 3
    parts = (samples[round(part * size) : round((part + 1) * size)] for part in range(3))
    return [round(median(each[measure] for each in part)) for part in parts]


def growing(samples):
    """A short run has too few samples to tell."""
    levels = {name: thirds(samples, name) for name in MEASURES if len(samples) >= _LEAST_SAMPLES}
    return [
        f"{MEASURES[name]} grew from {second} to {last}"
        for name, (_, second, last) in levels.items()
        if last > second + _MAY_GROW_BY[name]
    ]
