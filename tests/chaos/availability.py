"""Compares the gateway's ledger of availability with what the traffic saw."""

import itertools
import time
from datetime import date

from gateway.availability import balance
from gateway.availability.periods import Period
from gateway.centre.step import Deployment
from gateway.config import load_config

TOLERANCE_SECONDS = 10


def ledgers_outages(stage):
    """Returns each as its start, its end and its cause. The times are those of `time.monotonic`."""
    config, always = load_config(stage.survivor.config_path), Period(date.min, date.max)
    with Deployment.open(config) as deployment, deployment.step(durable=False) as step:
        outages, shift = balance.of_gateway(step, always).outages, time.monotonic() - time.time()
    return [(o.start.timestamp() + shift, o.end.timestamp() + shift, o.cause) for o in outages]


def compare(outages, acknowledgements, start, end):
    """Returns for how long the ledger has it down in that time, and the traffic's longest pause."""
    down = sum(max(0, min(end, until) - max(start, since)) for since, until, _ in outages)
    moments = sorted([start, *(each for each in acknowledgements if start < each < end), end])
    return down, max(later - earlier for earlier, later in itertools.pairwise(moments))
