"""What /metrics says: the counters of this node, and the overview as gauges."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from prometheus_client import REGISTRY, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector

from gateway.centre.peers import LastCall
from gateway.centre.step import Deployment
from gateway.common.errors import DatabaseUnavailable
from gateway.common.metrics import FOLDER_VARIABLE
from gateway.monitoring.overview import OperatorHealth, Overview, Pile
from gateway.monitoring.reading import read_overview
from gateway.monitoring.wording import CAUSES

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
            for gauges in (
                _of_database,
                _of_nodes,
                _of_operators,
                _of_peers,
                _of_exchange,
                _of_upkeep,
                _of_work,
                _of_sessions,
            ):
                yield from gauges(overview)


def _of_database(overview: Overview) -> Iterator[Metric]:
    state = overview.database
    yield _single(
        "database_synchronous_replication",
        "Whether synchronous_standby_names is set.",
        state.commits_are_synchronous,
    )
    yield _single("database_standby_expected", "Whether it should be.", state.expects_standby)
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


def _of_upkeep(overview: Overview) -> Iterator[Metric]:
    left = {(each.key,): each.seconds_left for each in overview.certificates}
    yield _gauge("certificate_left_seconds", "Until it expires.", ["key"], left)
    failing = {(each.name,): 1 for each in overview.channels}
    yield _gauge("channel_failing", "Its last message was not taken.", ["channel"], failing)
    budget = overview.quarter.budget_left_seconds
    yield _single("availability_budget_left_seconds", "Of this quarter.", budget)


def _of_nodes(overview: Overview) -> Iterator[Metric]:
    nodes, links = overview.nodes, overview.links
    yield _single("nodes_alive", "Workers that report.", sum(node.is_alive for node in nodes))
    ages = {(node.name, node.version): node.age for node in nodes}
    yield _gauge("node_age_seconds", "Since a worker last reported.", ["node", "version"], ages)
    states = {(link.node, link.operator): link.is_up for each in links.values() for link in each}
    yield _gauge("link_up", "Whether a living node is bound.", ["node", "operator"], states)
    stalled = {(node.name,): len(node.stalled) for node in nodes}
    yield _gauge(
        "node_stalled_tasks", "Tasks of a living worker that do not move.", ["node"], stalled
    )
    blind = {(node.name,): overview.lacks_regions(node) for node in nodes}
    yield _gauge("node_lacks_regions", "Whether it can place no position.", ["node"], blind)
    behind = {(node.name,): bool(node.reload_problem) for node in nodes}
    yield _gauge("node_reload_incomplete", "Its last reload left something out.", ["node"], behind)
    yield _gauge("configurations", "How many differ.", [], {(): len(overview.configurations)})
    ignored = {(): len(overview.ignored_settings)}
    yield _gauge("settings_ignored", "Made on screen, but clashing with the file.", [], ignored)
    logins = {(service,): count for service, count in overview.refused_logins.items()}
    yield _gauge("recent_refused_logins", "Of the last 10 minutes.", ["service"], logins)


def _of_operators(overview: Overview) -> Iterator[Metric]:
    def gauge(name: str, meaning: str, value: Callable[[OperatorHealth], float | None]) -> Metric:
        values = {(each.name,): value(each) for each in overview.operators}
        return _gauge(name, meaning, ["operator"], values)

    yield gauge("operator_links", "Living nodes that are bound.", lambda o: overview.bound(o.name))
    yield gauge("operator_quiet_seconds", "Since it brought anything.", lambda o: o.quiet_for)
    yield gauge("operator_quiet_limit_seconds", "Its quiet_after.", lambda o: o.quiet_after)
    yield gauge("operator_refusing", "Whether it refuses our SMS.", lambda o: bool(o.refusal))
    yield gauge("test_sms_failed", "Whether the last one failed.", lambda o: bool(o.test_sms_error))


def _of_peers(overview: Overview) -> Iterator[Metric]:
    sources = {(each.source, each.operator or ""): _up(each.last_call) for each in overview.sources}
    yield _gauge("source_up", "Whether the last query worked.", ["source", "operator"], sources)
    urls = {(each.region, each.url): _up(each.last_call) for each in overview.urls}
    yield _gauge("dispatch_url_up", "Whether the last call worked.", ["region", "url"], urls)
    regions = {(each.region,): each.is_reachable for each in overview.regions}
    yield _gauge("dispatch_up", "0 if every URL for SMS is failing.", ["region"], regions)
    services = {(each.agency, each.region): each.is_reachable for each in overview.services}
    yield _gauge("service_up", "0 if every URL is failing.", ["service", "region"], services)


def _of_exchange(overview: Overview) -> Iterator[Metric]:
    state = overview.exchange
    yield _single("exchange_up", "Whether any node's trunk works.", state.is_up if state else None)
    names = ("queued", "claimed", "waiting") if state else ()
    calls = {(name,): getattr(state, name) for name in names}
    yield _gauge("substitute_calls", "Conversations that have or need one.", ["state"], calls)


def _of_work(overview: Overview) -> Iterator[Metric]:
    backlog = {(queue,): pile for queue, pile in overview.backlog.items()}
    names = "backlog", "backlog_age_seconds"
    yield from _piles(*names, "Work that is owed and has not failed.", ["queue"], backlog)
    failed = {
        (each.region, kind): pile
        for each in overview.regions
        for kind, pile in (("sms", each.failed_sms), ("other", each.failed_other))
    }
    names = "failed_deliveries", "failed_delivery_age_seconds"
    yield from _piles(*names, "Not taken by dispatch.", ["region", "kind"], failed)
    untaken = {(e.party, e.region, e.desk_region): len(e.public_ids) for e in overview.untaken}
    labels = ["service", "service_region", "region"]
    yield _gauge("untaken_incidents", "Not taken in time, nor telephoned.", labels, untaken)
    set_aside = {(queue,): count for queue, count in overview.set_aside.items()}
    yield _gauge("set_aside_items", "Have failed in the gateway's code.", ["queue"], set_aside)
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
    held = {(each.region,): each.held.age for each in overview.regions}
    yield _gauge("held_age_seconds", "Of the oldest held session.", ["region"], held)
    nobody = {(each.region, cause): Pile() for each in overview.regions for cause in CAUSES}
    names = "stranded_senders", "stranded_age_seconds"
    piles: dict[Any, Pile] = {**nobody, **overview.stranded_piles()}
    yield from _piles(*names, "Have waited too long for a person.", ["region", "cause"], piles)


def _piles(
    name: str, name_of_age: str, meaning: str, labels: list[str], piles: Mapping[Any, Pile]
) -> Iterator[Metric]:
    yield _gauge(name, meaning, labels, {key: pile.count for key, pile in piles.items()})
    yield _gauge(
        name_of_age, "Of the oldest.", labels, {key: pile.age for key, pile in piles.items()}
    )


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
            family.add_metric(["" if each is None else str(each) for each in key], float(value))
    return family
