"""What /metrics says: the counters of this node, and the overview as gauges."""

import os
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from prometheus_client import REGISTRY, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector

from gateway.centre.step import Deployment
from gateway.errors import DatabaseUnavailable
from gateway.metrics import FOLDER_VARIABLE
from gateway.monitoring.overview import LastCall, Overview
from gateway.monitoring.reading import read_overview

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

# Anyone may ask, so however many do, a process reads the database only this often.
_FRESH_SECONDS = 1


class Exposition:
    """Thread-safe."""

    def __init__(self, deployment: Deployment) -> None:
        self._deployment = deployment
        self._lock = threading.Lock()
        self._text = b""
        self._fresh_until = 0.0

    def text(self) -> bytes:
        with self._lock:
            if time.monotonic() >= self._fresh_until:
                self._text = generate_latest(self)
                self._fresh_until = time.monotonic() + _FRESH_SECONDS
            return self._text

    def collect(self) -> Iterator[Metric]:
        is_shared = FOLDER_VARIABLE in os.environ
        yield from (MultiProcessCollector(None) if is_shared else REGISTRY).collect()
        try:
            overview = read_overview(self._deployment)
        except DatabaseUnavailable:
            overview = None
        yield _single("database_up", "Whether this node can use the database.", bool(overview))
        if overview:
            for gauges in (_of_database, _of_nodes, _of_peers, _of_work, _of_sessions):
                yield from gauges(overview)


def _of_database(overview: Overview) -> Iterator[Metric]:
    state = overview.database
    yield _single(
        "database_synchronous_replication",
        "Whether synchronous_standby_names is set.",
        state.commits_are_synchronous,
    )
    yield _single("database_standbys", "Standbys that are connected.", state.standbys)
    yield _single(
        "database_synchronous_standbys",
        "Standbys that can confirm a commit.",
        state.synchronous_standbys,
    )
    yield _single(
        "database_commits_waiting",
        "Commits that have waited over a second for a standby.",
        state.commits_waiting,
    )


def _of_nodes(overview: Overview) -> Iterator[Metric]:
    nodes, links = overview.nodes, overview.links
    yield _single("nodes_alive", "Workers that report.", sum(node.is_alive for node in nodes))
    ages = {(node.name, node.version): node.age for node in nodes}
    yield _gauge("node_age_seconds", "Since a worker last reported.", ["node", "version"], ages)
    states = {(link.node, link.operator): link.is_up for each in links.values() for link in each}
    yield _gauge("link_up", "Whether a living node is bound.", ["node", "operator"], states)
    bound = {(name,): sum(link.is_up for link in each) for name, each in links.items()}
    yield _gauge("operator_links", "Living nodes that are bound.", ["operator"], bound)


def _of_peers(overview: Overview) -> Iterator[Metric]:
    sources = {(each.source, each.operator or ""): _up(each.last_call) for each in overview.sources}
    yield _gauge("source_up", "Whether the last query worked.", ["source", "operator"], sources)
    urls = {(each.region, each.url): _up(each.last_call) for each in overview.urls}
    yield _gauge("dispatch_url_up", "Whether the last call worked.", ["region", "url"], urls)


def _of_work(overview: Overview) -> Iterator[Metric]:
    counts = {(queue,): pile.count for queue, pile in overview.backlog.items()}
    yield _gauge("backlog", "Work that is owed and has not failed.", ["queue"], counts)
    ages = {(queue,): pile.age for queue, pile in overview.backlog.items()}
    yield _gauge("backlog_age_seconds", "Of the oldest item.", ["queue"], ages)
    failed = {
        (each.region, kind): pile.count
        for each in overview.regions
        for kind, pile in (("sms", each.failed_sms), ("other", each.failed_other))
    }
    yield _gauge("failed_deliveries", "Not taken by dispatch.", ["region", "kind"], failed)
    events = {(kind,): count for kind, count in overview.recent_events.items()}
    yield _gauge("recent_events", "Events of the last 15 minutes.", ["kind"], events)


def _of_sessions(overview: Overview) -> Iterator[Metric]:
    sessions: dict[Any, float] = {("", "locating"): overview.locating}
    flagged = {}
    for each in overview.regions:
        sessions |= {(each.region, "open"): each.open, (each.region, "held"): each.held.count}
        flagged[each.region, "DISPATCHER_SILENT"] = each.dispatcher_silent
        flagged[each.region, "SENDER_SILENT"] = each.sender_silent
    yield _gauge("sessions", "Sessions that have not ended.", ["region", "state"], sessions)
    yield _gauge("sessions_flagged", "Flagged by the watchdog.", ["region", "flag"], flagged)


def _up(call: LastCall) -> bool | None:
    return None if call.health == "unknown" else call.health == "up"


def _single(name: str, meaning: str, value: float | None) -> Metric:
    return _gauge(name, meaning, [], {(): value})


def _gauge(
    name: str, meaning: str, labels: Iterable[str], values: Mapping[Any, float | None]
) -> Metric:
    """What is not known has no sample."""
    family = GaugeMetricFamily(f"izs_{name}", meaning, labels=list(labels))
    for key, value in values.items():
        if value is not None:
            family.add_metric([str(each) for each in key], float(value))
    return family
