"""Reads the overview. Each query walks an index over what is unfinished or newest."""

from collections.abc import Iterable
from typing import Any, get_args

import sqlalchemy as sa

from gateway.centre.journal import EventKind
from gateway.centre.step import Deployment, Step
from gateway.config import Config
from gateway.config.sections import Destination
from gateway.config.values import OperatorName, Source
from gateway.errors import ErrorCode
from gateway.geo.regions import NATIONAL, REGIONS
from gateway.http_client import public_url
from gateway.monitoring.overview import (
    RECENT,
    SILENT_AFTER,
    DatabaseState,
    LastCall,
    LinkState,
    NodeState,
    Overview,
    Pile,
    RecentEvent,
    RegionState,
    SourceState,
    UrlState,
)
from gateway.store.tables import Node

# Without pg_monitor a role sees that there are standbys, but not their sync_state.
_DATABASE = sa.text("""
    SELECT current_setting('synchronous_standby_names') <> '',
           count(*),
           CASE WHEN count(sync_state) = count(*)
                THEN count(*) FILTER (WHERE sync_state IN ('sync', 'quorum')) END,
           (SELECT count(*) FROM pg_stat_activity
            WHERE wait_event = 'SyncRep' AND usename = current_user
              AND query_start < clock_timestamp() - interval '1 second')
    FROM pg_stat_replication
""")
# Asked for state = 'pending', the planner reads all of push_by_phone instead of push_due.
_WAITING = sa.text("""
    SELECT region, count(*), min(created_at) AS oldest FROM push
    WHERE due_at IS NOT NULL AND state <> 'failed' GROUP BY region
""")
_FAILED = sa.text("""
    SELECT region, kind = 'sms' AS is_sms, count(*), min(created_at) AS oldest FROM push
    WHERE state = 'failed' GROUP BY 1, 2
""")
_OWED = "SELECT count(*), min(created_at) AS oldest FROM {} WHERE due_at IS NOT NULL"
_SUBMISSIONS = sa.text(_OWED.format("submission"))
_LOCATION_QUERIES = sa.text(_OWED.format("location_query"))
_SESSIONS = sa.text("""
    SELECT state, region, watchdog, count(*), min(started_at) AS oldest FROM session
    WHERE ended_at IS NULL GROUP BY 1, 2, 3
""")
# With "=" the planner may walk the whole primary key in search of a URL that was never called.
_LAST_ATTEMPTS = sa.text("""
    SELECT name, started_at, seconds, error
    FROM unnest(CAST(:names AS text[])) AS wanted(name), LATERAL (
        SELECT started_at, seconds, error FROM push_attempt
        WHERE url BETWEEN name AND name ORDER BY url DESC, id DESC LIMIT 1
    ) AS last
""")
_LAST_ANSWERS = sa.text(f"""
    SELECT name, started_at, seconds, error
    FROM unnest(CAST(:names AS text[])) AS wanted(name), LATERAL (
        SELECT created_at AS started_at,
               extract(epoch FROM finished_at - created_at)::float AS seconds,
               CASE WHEN code <> {ErrorCode.DLOC_NO_POSITION} THEN error END AS error
        FROM location_query
        WHERE lane = name AND finished_at IS NOT NULL ORDER BY finished_at DESC LIMIT 1
    ) AS last
""")
_EVENTS = sa.text("""
    SELECT occurred_at, kind, detail, region, sms_id, session_id FROM event
    ORDER BY id DESC LIMIT 12
""")
_EVENT_COUNTS = sa.text("""
    SELECT kind, count(*)
    FROM (SELECT kind, occurred_at FROM event ORDER BY id DESC LIMIT 10000) AS newest
    WHERE occurred_at > :since GROUP BY kind
""")


def read_overview(deployment: Deployment) -> Overview:
    """Raises DatabaseUnavailable. It writes nothing, so it works while every commit hangs."""
    with deployment.step(durable=False) as step:
        nodes = step.all(Node, order_by=Node.c.name)
        waiting, failed, sessions = map(step.rows, (_WAITING, _FAILED, _SESSIONS))
        counts = dict(step.rows(_EVENT_COUNTS, {"since": step.after(-RECENT)}))
        return Overview(
            taken_at=step.now,
            database=read_database(step),
            nodes=[_node(step, node) for node in nodes],
            links={operator: _links(step, operator, nodes) for operator in step.config.links},
            sources=_sources(step),
            urls=_urls(step),
            backlog={
                "dispatch": _pile(step, waiting),
                "operator": _pile(step, step.rows(_SUBMISSIONS)),
                "location": _pile(step, step.rows(_LOCATION_QUERIES)),
            },
            regions=[
                _region(step, region, waiting, failed, sessions)
                for region in _regions(step.config, [*waiting, *failed, *sessions])
            ],
            locating=_pile(step, sessions, state="locating").count,
            events=[RecentEvent(*row) for row in step.rows(_EVENTS)],
            recent_events=dict.fromkeys(get_args(EventKind), 0) | counts,
        )


def read_database(step: Step) -> DatabaseState:
    return DatabaseState(*step.rows(_DATABASE)[0])


def urls_of(destination: Destination) -> list[str]:
    lists = (destination.urls, *destination.operation_urls.values())
    return list(dict.fromkeys(url for urls in lists for url in urls))


def _node(step: Step, node: Node) -> NodeState:
    age = max(0, step.age(node.seen_at))
    return NodeState(node.name, node.version, step.age(node.started_at), age, age <= SILENT_AFTER)


def _links(step: Step, operator: OperatorName, nodes: list[Node]) -> list[LinkState]:
    return [
        LinkState(operator, node.name, link["up"], link["reason"])
        for node in nodes
        if _node(step, node).is_alive and (link := node.links.get(operator))
    ]


def _sources(step: Step) -> list[SourceState]:
    lanes: dict[str, tuple[Source, OperatorName | None]] = {
        f"DLOC/{operator}": ("DLOC", operator) for operator in step.config.dloc_operators
    }
    if step.config.epos:
        lanes["EPOS"] = "EPOS", None
    calls = _last_calls(step, _LAST_ANSWERS, list(lanes))
    return [SourceState(*source, calls[lane]) for lane, source in lanes.items()]


def _urls(step: Step) -> list[UrlState]:
    pairs = dict.fromkeys(
        (destination.region or NATIONAL, public_url(url))
        for destination in step.config.destinations
        for url in urls_of(destination)
    )
    calls = _last_calls(step, _LAST_ATTEMPTS, [url for _, url in pairs])
    return [UrlState(region, url, calls[url]) for region, url in pairs]


def _last_calls(step: Step, query: sa.TextClause, names: list[str]) -> dict[str, LastCall]:
    calls = dict.fromkeys(names, LastCall())
    for name, started_at, seconds, error in step.rows(query, {"names": names}):
        age = max(0, step.age(started_at) - seconds)
        # A backup URL may not be called again for months, so an old failure proves nothing.
        calls[name] = LastCall(
            "up" if not error else "down" if age <= RECENT else "unknown", age, seconds, error
        )
    return calls


def _regions(config: Config, rows: list[Any]) -> list[int]:
    """Those that have a destination of their own, or something to show."""
    shown = {each.region or NATIONAL for each in config.destinations} | {r.region for r in rows}
    return [region for region in (NATIONAL, *REGIONS) if region in shown]


def _region(
    step: Step, region: int, waiting: list[Any], failed: list[Any], sessions: list[Any]
) -> RegionState:
    def pile(rows: list[Any], **wanted: object) -> Pile:
        return _pile(step, rows, region=region, **wanted)

    return RegionState(
        region,
        waiting=pile(waiting),
        failed_sms=pile(failed, is_sms=True),
        failed_other=pile(failed, is_sms=False),
        open=pile(sessions, state="open").count,
        held=pile(sessions, state="held"),
        dispatcher_silent=pile(sessions, watchdog="DISPATCHER_SILENT").count,
        sender_silent=pile(sessions, watchdog="SENDER_SILENT").count,
    )


def _pile(step: Step, rows: Iterable[Any], **wanted: object) -> Pile:
    """The sum of the groups that have the wanted values."""
    groups = [row._mapping for row in rows if row.oldest]
    chosen = [each for each in groups if all(each[name] == wanted[name] for name in wanted)]
    ages = [step.age(each["oldest"]) for each in chosen]
    return Pile(sum(each["count"] for each in chosen), max([0, *ages]))
