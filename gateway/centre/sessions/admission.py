"""Flood protection: which held sessions may open, by their region's limit and the throttle."""

import math
from collections.abc import Mapping
from fractions import Fraction

import sqlalchemy as sa

from gateway.centre.step import Step
from gateway.config import Config
from gateway.geo.regions import NATIONAL, REGIONS
from gateway.store.tables import DispatcherReport, Session
from gateway.store.transaction import Transaction

# Keeps a step short when thousands are held and a limit lapses.
_MOST_AT_ONCE = 50

_LOAD = sa.text("""
    SELECT region, coalesce(open, 0) AS open, active
    FROM (SELECT region, count(*) AS open FROM session
          WHERE ended_at IS NULL AND state = 'open' GROUP BY region) AS sessions
    FULL JOIN (SELECT region, active FROM dispatcher_report
               WHERE reported_at >= clock() - make_interval(secs => :valid_for)) AS reports
    USING (region)
""")
_FIRST_IN_LINE = sa.text(f"""
    SELECT {Session.columns}
    FROM unnest(CAST(:regions AS integer[]), CAST(:rooms AS integer[])) AS free(code, room),
    LATERAL (
        SELECT {Session.columns} FROM session
        WHERE ended_at IS NULL AND state = 'held' AND region = free.code
        ORDER BY position LIMIT free.room
    ) AS held
    ORDER BY position LIMIT :national_room
""")


def is_limited(step: Step, region: int) -> bool:
    config = step.config
    return config.throttle.percent is not None or _region_limit(config, region) is not None


def first_in_line(tx: Transaction, config: Config) -> list[Session]:
    """The next held sessions for which there is room now, first in, first out."""
    load = tx.rows(_LOAD, {"valid_for": config.throttle.report_valid_for})
    open_sessions = {row.region: row.open for row in load}
    active = {row.region: row.active for row in load if row.active is not None}
    regions = [NATIONAL, *REGIONS]
    values = {
        "regions": regions,
        "rooms": [_room(_region_limit(config, r), open_sessions.get(r, 0)) for r in regions],
        "national_room": _room(_national_limit(config, active), sum(open_sessions.values())),
    }
    return tx.read(Session, _FIRST_IN_LINE, values)


def admissible(step: Step) -> list[Session]:
    """The same, and the room stays free until the step ends. Lock their phones first."""
    step.lock("admission")
    return first_in_line(step, step.config)


def report_dispatchers(step: Step, region: int, active: int) -> None:
    step.put(DispatcherReport(region=region, active=active, reported_at=step.now))
    step.wake(Session)


def _national_limit(config: Config, active: Mapping[int, int]) -> int | None:
    """A national report counts before the regions' own. With no fresh one there is no limit."""
    if config.throttle.percent is None or not active:
        return None
    dispatchers = active.get(NATIONAL, sum(active.values()))
    return max(1, math.floor(Fraction(str(config.throttle.percent)) * dispatchers / 100))


def _region_limit(config: Config, region: int) -> int | None:
    destination = config.destination_for(region)
    return destination.max_sessions if destination else None


def _room(limit: int | None, used: int) -> int:
    return _MOST_AT_ONCE if limit is None else min(_MOST_AT_ONCE, max(0, limit - used))
