"""Flood protection: which held sessions may open, by their region's limit and the throttle."""

import math
from fractions import Fraction

import sqlalchemy as sa

from gateway.centre.step import Step
from gateway.geo.regions import NATIONAL, REGIONS
from gateway.store.tables import DispatcherReport, Session

# Keeps a step short when thousands are held and a limit lapses.
_MOST_AT_ONCE = 50

_OPEN_BY_REGION = sa.text("""
    SELECT region, count(*) FROM session WHERE ended_at IS NULL AND state = 'open' GROUP BY region
""")
_FIRST_IN_LINE = sa.text("""
    SELECT held.*
    FROM unnest(CAST(:regions AS integer[]), CAST(:rooms AS integer[])) AS free(region, room),
    LATERAL (
        SELECT * FROM session
        WHERE ended_at IS NULL AND state = 'held' AND region = free.region
        ORDER BY position LIMIT free.room
    ) AS held
    ORDER BY position LIMIT :national_room
""")


def is_limited(step: Step, region: int) -> bool:
    return step.config.throttle.percent is not None or _region_limit(step, region) is not None


def admissible(step: Step) -> list[Session]:
    """The next held sessions for which there is room, first in, first out.

    The lock keeps that room free until the step ends. Lock their phones before calling this.
    """
    # In a flood there is mostly no room, and finding that out need not queue for the lock.
    if not _first_in_line(step):
        return []
    step.lock(["admission"])
    return _first_in_line(step)


def national_limit(step: Step) -> int | None:
    """A national report counts before the regions' own. With no fresh one there is no limit."""
    settings = step.config.throttle
    if settings.percent is None:
        return None
    fresh = DispatcherReport.c.reported_at >= step.after(-settings.report_valid_for)
    active = {report.region: report.active for report in step.all(DispatcherReport, fresh)}
    if not active:
        return None
    dispatchers = active.get(NATIONAL, sum(active.values()))
    return max(1, math.floor(Fraction(str(settings.percent)) * dispatchers / 100))


def report_dispatchers(step: Step, region: int, active: int) -> None:
    step.put(DispatcherReport(region=region, active=active, reported_at=step.now))
    step.wake(Session)


def _first_in_line(step: Step) -> list[Session]:
    open_sessions: dict[int, int] = dict(step.rows(_OPEN_BY_REGION))
    regions = [NATIONAL, *REGIONS]
    values = {
        "regions": regions,
        "rooms": [_room(_region_limit(step, r), open_sessions.get(r, 0)) for r in regions],
        "national_room": _room(national_limit(step), sum(open_sessions.values())),
    }
    return step.read(Session, _FIRST_IN_LINE, values)


def _region_limit(step: Step, region: int) -> int | None:
    destination = step.config.destination_for(region)
    return destination.max_sessions if destination else None


def _room(limit: int | None, used: int) -> int:
    return _MOST_AT_ONCE if limit is None else min(_MOST_AT_ONCE, max(0, limit - used))
