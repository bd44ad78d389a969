"""Reads the overview. Each query walks an index over what is unfinished or newest."""

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, Literal, get_args

import sqlalchemy as sa
from psycopg.conninfo import conninfo_to_dict

from gateway.addresses import register
from gateway.availability import balance
from gateway.availability.periods import QUARTER, period_around
from gateway.centre import peers
from gateway.centre.calls import substitute, telephony
from gateway.centre.conversations import stranded
from gateway.centre.conversations.training import IS_REAL_SESSION
from gateway.centre.conversations.waiting import AT_DESK, TURN, Turn, talk
from gateway.centre.journal import EventKind
from gateway.centre.peers import RECENT
from gateway.centre.step import Deployment, Step
from gateway.config import Config
from gateway.config.certificates import expiries_of
from gateway.config.sections import Destination, NotifySettings
from gateway.config.values import OperatorName, Source
from gateway.geo.regions import NATIONAL, REGIONS
from gateway.http_client import public_url
from gateway.monitoring.logins import COUNTED_FOR, Service
from gateway.monitoring.operators import read_operator
from gateway.monitoring.overview import (
    HEARTBEAT,
    SILENT_AFTER,
    Certificate,
    DatabaseState,
    ExchangeState,
    FailingChannel,
    LinkState,
    NodeState,
    Overview,
    Pile,
    Quarter,
    RecentEvent,
    RegionState,
    SourceState,
    StrandedSender,
    UrlState,
)
from gateway.monitoring.services import read_services, read_untaken
from gateway.store.queues import owed
from gateway.store.tables import (
    ChannelState,
    KnownProblem,
    LocationQuery,
    Node,
    NodeProgress,
    Push,
    SetAsideQueue,
    Submission,
)

# Without pg_monitor a role sees that there are standbys, but not their sync_state.
_DATABASE = sa.text("""
    SELECT current_setting('synchronous_standby_names') <> '',
           count(*),
           CASE WHEN count(sync_state) = count(*)
                THEN count(*) FILTER (WHERE sync_state IN ('sync', 'quorum')) END,
           (SELECT count(*) FROM pg_stat_activity
            WHERE wait_event = 'SyncRep' AND usename = current_user
              AND query_start < clock_timestamp() - interval '1 second'),
           (SELECT had_standby FROM deployment)
    FROM pg_stat_replication
""")
_WAITING = sa.text(f"""
    SELECT region, count(*), min(created_at) AS oldest
    FROM {owed(Push)} WHERE state <> 'failed' GROUP BY region
""")
_FAILED = sa.text("""
    SELECT region, kind = 'sms' AS is_sms, count(*), min(created_at) AS oldest FROM push
    WHERE state = 'failed' GROUP BY 1, 2
""")
_OWED = "SELECT count(*), min(created_at) AS oldest FROM {}"
_SUBMISSIONS = sa.text(_OWED.format(owed(Submission)))
_LOCATION_QUERIES = sa.text(_OWED.format(owed(LocationQuery)) + " WHERE created_at <= clock()")
_SESSIONS = sa.text(f"""
    SELECT state, region, watchdog, count(*), min(started_at) AS oldest FROM session
    WHERE ended_at IS NULL AND {IS_REAL_SESSION} GROUP BY 1, 2, 3
""")
_TURNS_AT_DESK = sa.text(f"""
    SELECT stay.region, answered_at, asked_at, owed_since
    FROM ({AT_DESK}) AS stay, {talk("stay.conversation_id")}, {TURN}
    WHERE coalesce((SELECT ended_at IS NOT NULL FROM session WHERE id = talk.session_id), true)
      AND NOT talk.is_training
""")
_REFUSED_LOGINS = sa.text("""
    SELECT service, sum(count) FROM refused_login WHERE occurred_at > :since GROUP BY service
""")
_SET_ASIDE = sa.text(
    "SELECT queue, count(*) FROM set_aside_item WHERE dismissed_at IS NULL GROUP BY queue"
)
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
        nodes, failing = read_nodes(step), peers.failure_ages(step)
        waiting, failed, sessions = map(step.rows, (_WAITING, _FAILED, _SESSIONS))
        counts = dict(step.rows(_EVENT_COUNTS, {"since": step.after(-RECENT)}))
        logins = dict(step.rows(_REFUSED_LOGINS, {"since": step.after(-COUNTED_FOR)}))
        flags = _flags_at_desk(step)
        return Overview(
            taken_at=step.now,
            configuration=step.config.digest,
            ignored_settings=list(step.overlay.clashes.values()),
            database=read_database(step),
            nodes=nodes,
            links=read_links(step, nodes),
            operators=[read_operator(step, operator) for operator in step.config.links],
            sources=read_sources(step),
            urls=_urls(step, nodes),
            services=read_services(step),
            untaken=read_untaken(step),
            exchange=_exchange(step),
            backlog={
                "dispatch": _pile(step, waiting),
                "operator": _pile(step, step.rows(_SUBMISSIONS)),
                "location": _pile(step, step.rows(_LOCATION_QUERIES)),
            },
            regions=[
                _region(step, region, failing, waiting, failed, sessions, flags)
                for region in _regions(step.config, [*waiting, *failed, *sessions])
            ],
            locating=_pile(step, sessions, state="locating").count,
            events=[RecentEvent(*row) for row in step.rows(_EVENTS)],
            recent_events=dict.fromkeys(get_args(EventKind), 0) | counts,
            refused_logins=dict.fromkeys(get_args(Service), 0) | logins,
            set_aside=dict.fromkeys(get_args(SetAsideQueue), 0) | dict(step.rows(_SET_ASIDE)),
            stranded=_stranded(step),
            certificates=_certificates(step, nodes),
            channels=_failing_channels(step),
            acknowledged={each.id: each.acknowledged_by for each in step.all(KnownProblem)},
            quarter=_quarter(step),
            addresses_dated=loaded.dated if (loaded := register.loaded_set(step)) else None,
        )


def read_database(step: Step) -> DatabaseState:
    """By default a standby is expected if there was one, or if the URL has several hosts."""
    [(is_synchronous, standbys, synchronous, waiting, had_standby)] = step.rows(_DATABASE)
    settings = step.config.database
    if (expected := settings.expect_standby) is None:
        hosts = (
            conninfo_to_dict(settings.url.get_secret_value()).get("host") if settings.url else ""
        )
        expected = had_standby or "," in str(hosts)
    return DatabaseState(is_synchronous, standbys, synchronous, waiting, expected)


def urls_of(destination: Destination) -> list[str]:
    lists = (destination.urls, *destination.operation_urls.values())
    return list(dict.fromkeys(url for urls in lists for url in urls))


def shown_urls(config: Config) -> dict[int, list[str]]:
    """Of dispatch by region, without their secrets."""
    return {d.region or NATIONAL: list(map(public_url, urls_of(d))) for d in config.destinations}


def read_nodes(step: Step) -> list[NodeState]:
    progress = {each.name: each for each in step.all(NodeProgress)}
    return [
        _node(step, node, progress.get(node.name)) for node in step.all(Node, order_by=Node.c.name)
    ]


def _node(step: Step, node: Node, progress: NodeProgress | None) -> NodeState:
    uptime, age = step.age(node.started_at), max(0, step.age(node.seen_at))
    is_alive = age <= SILENT_AFTER
    said = progress if is_alive else None
    return NodeState(
        node.name,
        node.version,
        uptime,
        age,
        is_alive,
        stalled=said.stalled if said else [],
        region_sources=said.region_sources if said and step.config.agency.sessions else None,
        configuration=said.configuration if said else None,
        reload_problem=said.reload_problem if said else None,
    )


def read_links(step: Step, nodes: list[NodeState]) -> dict[OperatorName, list[LinkState]]:
    return {operator: _links(step, operator, nodes) for operator in step.config.links}


def _links(step: Step, operator: OperatorName, nodes: list[NodeState]) -> list[LinkState]:
    return [
        LinkState(operator, node.name, link["up"], link["reason"])
        for node in nodes
        if node.is_alive and (link := step.get(Node, node.name).links.get(operator))
    ]


def _certificates(step: Step, nodes: list[NodeState]) -> list[Certificate]:
    """Returns those that the living nodes use, and those of the reader's own files."""
    used = {
        (key, datetime.fromisoformat(expiry))
        for node in nodes
        if node.is_alive and node.configuration
        for key, expiry in step.get(NodeProgress, node.name).certificates.items()
    }
    earliest = dict(sorted(used | expiries_of(step.overlay.file).items(), reverse=True))
    return [Certificate(key, at, -step.age(at)) for key, at in sorted(earliest.items())]


def _failing_channels(step: Step) -> list[FailingChannel]:
    config = step.config
    names = {each.id: name_of_channel(config, each) for each in config.channels}
    names |= {HEARTBEAT: HEARTBEAT} if config.heartbeat else {}
    states = step.all(ChannelState, ChannelState.c.error.is_not(None)) if names else []
    return [FailingChannel(names[s.id], s.error or "") for s in states if s.id in names]


def name_of_channel(config: Config, channel: NotifySettings) -> str:
    return f"notify[{config.channels.index(channel) + 1}] ({channel.service})"


def _exchange(step: Step) -> ExchangeState | None:
    if not (settings := step.config.exchange):
        return None
    calls = substitute.live_calls(step)
    claimed = sum(bool(each.claimed_by) for each in calls)
    return ExchangeState(
        errors={each.name: each.error for each in telephony.living_nodes(step)},
        extensions=len(settings.extensions),
        queued=len(calls) - claimed,
        claimed=claimed,
        waiting=substitute.count_waiting(step, settings),
    )


def _quarter(step: Step) -> Quarter:
    period = period_around(step.now, QUARTER, step.config.availability.since)
    found = balance.of_gateway(step, period)
    return Quarter(period.first, found.availability, found.budget_left_seconds)


def _stranded(step: Step) -> list[StrandedSender]:
    return [
        StrandedSender(
            wait.region,
            wait.cause,
            step.age(wait.began_at),
            wait.session_id,
            wait.delivery_id,
            wait.sms_id,
            wait.alike,
        )
        for wait in stranded.longest_waits(step, step.config)
    ]


def read_sources(step: Step) -> list[SourceState]:
    lanes: dict[str, tuple[Source | Literal["GIS"], OperatorName | None]] = {
        f"DLOC/{operator}": ("DLOC", operator) for operator in step.config.dloc_operators
    }
    if step.config.epos:
        lanes["EPOS"] = "EPOS", None
    if step.config.location.gis_url:
        lanes["GIS"] = "GIS", None
    calls = peers.of_sources(step, list(lanes))
    return [SourceState(*source, calls[lane]) for lane, source in lanes.items()]


def _urls(step: Step, nodes: list[NodeState]) -> list[UrlState]:
    """Those that the nodes call, which need not be those of the reader's file."""
    others = [n for n in nodes if n.configuration not in (None, step.config.digest)]
    lists: list[Mapping[Any, list[str]]] = [step.get(NodeProgress, n.name).urls for n in others]
    if not others or any(node.is_alive and node not in others for node in nodes):
        lists.insert(0, shown_urls(step.config))
    pairs = dict.fromkeys(
        (int(region), url) for each in lists for region, urls in each.items() for url in urls
    )
    calls = peers.of_urls(step, [url for _, url in pairs])
    return [UrlState(region, url, calls[url]) for region, url in pairs]


def _regions(config: Config, rows: list[Any]) -> list[int]:
    """Those that have a destination of their own, or something to show."""
    shown = {each.region or NATIONAL for each in config.destinations} | {r.region for r in rows}
    return [region for region in (NATIONAL, *REGIONS) if region in shown]


def _flags_at_desk(step: Step) -> Counter[tuple[int, str | None]]:
    """Counts by region the watchdog's flags of conversations that have no session to carry one."""
    return Counter((region, Turn(*turn).flag(step)) for region, *turn in step.rows(_TURNS_AT_DESK))


def _region(
    step: Step,
    region: int,
    failing: Mapping[int, float | None],
    waiting: list[Any],
    failed: list[Any],
    sessions: list[Any],
    flags: Counter[tuple[int, str | None]],
) -> RegionState:
    def pile(rows: list[Any], **wanted: object) -> Pile:
        return _pile(step, rows, region=region, **wanted)

    def flagged(flag: str) -> int:
        return pile(sessions, watchdog=flag).count + flags[region, flag]

    has_own = any((each.region or NATIONAL) == region for each in step.config.destinations)
    return RegionState(
        region,
        is_reachable=region not in failing if has_own else None,
        failure_age=failing.get(region),
        is_desk=step.config.is_desk(region),
        waiting=pile(waiting),
        failed_sms=pile(failed, is_sms=True),
        failed_other=pile(failed, is_sms=False),
        open=pile(sessions, state="open").count,
        held=pile(sessions, state="held"),
        dispatcher_silent=flagged("DISPATCHER_SILENT"),
        sender_silent=flagged("SENDER_SILENT"),
    )


def _pile(step: Step, rows: Iterable[Any], **wanted: object) -> Pile:
    """The sum of the groups that have the wanted values."""
    groups = [row._mapping for row in rows if row.oldest]
    chosen = [each for each in groups if all(each[name] == wanted[name] for name in wanted)]
    ages = [step.age(each["oldest"]) for each in chosen]
    return Pile(sum(each["count"] for each in chosen), max([0, *ages]))
