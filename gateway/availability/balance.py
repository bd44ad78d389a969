"""Adds up the outages of a period. Time for which nothing is recorded counts as down."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Self

import sqlalchemy as sa

from gateway.availability.periods import Period
from gateway.centre.step import Step
from gateway.common.language import to_translate, tr
from gateway.config import Config
from gateway.geo.regions import NATIONAL, REGIONS
from gateway.store.tables import OutageCause, PeerOutage, Uptime

# A gap in the ledger that is no longer than this is no outage.
RESOLUTION_SECONDS = 5
GATEWAY = "gateway"

CAUSES: dict[OutageCause, str] = {
    "stopped": to_translate("no node was running"),
    "database": to_translate("the database was not available"),
    "standby": to_translate("commits waited for a standby"),
    "stalled": to_translate("the work did not move"),
    "soap": to_translate("SOAP was not served"),
    "certificate": to_translate("the certificate had expired"),
    "unknown": to_translate("nothing was recorded"),
}

_RESOLUTION = timedelta(seconds=RESOLUTION_SECONDS)


@dataclass(frozen=True)
class Outage:
    start: datetime
    end: datetime
    cause: str

    @property
    def seconds(self) -> float:
        return (self.end - self.start).total_seconds()


@dataclass(frozen=True)
class Balance:
    """How the gateway or one of its peers has done in a period."""

    part: str
    period: Period
    # What lies before the ledger's first entry, or in the future, is not measured.
    measured_from: datetime
    measured_to: datetime
    target: float  # This is in per cent, as is the availability.
    outages: list[Outage]

    @property
    def down_seconds(self) -> float:
        return sum(each.seconds for each in self.outages)

    @property
    def availability(self) -> float | None:
        measured = (self.measured_to - self.measured_from).total_seconds()
        return 100 * (1 - self.down_seconds / measured) if measured > 0 else None

    @property
    def budget_seconds(self) -> float:
        """Returns for how long it may be down in the whole period."""
        return (self.period.end - self.period.start).total_seconds() * (100 - self.target) / 100

    @property
    def budget_left_seconds(self) -> float:
        return self.budget_seconds - self.down_seconds

    def during(self, period: Period) -> Self:
        start, end = max(period.start, self.measured_from), min(period.end, self.measured_to)
        cut = (
            Outage(max(each.start, start), min(each.end, end), each.cause) for each in self.outages
        )
        outages = [each for each in cut if each.seconds > 0]
        return replace(
            self, period=period, measured_from=start, measured_to=max(start, end), outages=outages
        )


def of_gateway(step: Step, period: Period) -> Balance:
    c, now = Uptime.c, step.now.astimezone(UTC)
    # The spans on either side bound the outages that reach into the period.
    before = sa.select(sa.func.max(c.ended_at)).where(c.ended_at <= period.start)
    after = sa.select(sa.func.min(c.began_at)).where(c.began_at >= period.end)
    chosen = (
        c.ended_at >= sa.func.coalesce(before.scalar_subquery(), c.ended_at),
        c.began_at <= sa.func.coalesce(after.scalar_subquery(), c.began_at),
    )
    spans = step.all(Uptime, *chosen, order_by=c.began_at)
    first = spans[0].began_at.astimezone(UTC) if spans else now
    outages = list(_gaps(spans, now))
    return Balance(GATEWAY, period, first, now, step.config.availability.target, outages).during(
        period
    )


def of_peers(step: Step, gateway: Balance, region: int | None) -> list[Balance]:
    """A peer is judged only by what a working gateway saw. A region gets only its own dispatch."""
    c, period = PeerOutage.c, gateway.period
    rows = step.all(PeerOutage, c.ended_at > period.start, c.began_at < period.end, order_by=c.id)
    outages: dict[str, list[Outage]] = {name: [] for name in peers_of(step.config)}
    for row in rows:
        times = row.began_at.astimezone(UTC), row.ended_at.astimezone(UTC)
        outages.setdefault(row.peer, []).append(Outage(*times, row.cause))
    serving = None if region is None else step.config.destination_for(region)
    own = f"dispatch/{(serving.region if serving else region) or NATIONAL}"
    return [
        replace(gateway, part=name, outages=found).during(period)
        for name, found in outages.items()
        if region is None or name == own or not name.startswith("dispatch/")
    ]


def peers_of(config: Config) -> list[str]:
    return [
        *(f"link/{each}" for each in config.links),
        *(f"DLOC/{each}" for each in config.dloc_operators),
        *["EPOS"] * bool(config.epos),
        *["GIS"] * bool(config.location.gis_url),
        *(f"dispatch/{each.region or NATIONAL}" for each in config.destinations),
    ]


def title_of(part: str) -> str:
    kind, _, name = part.partition("/")
    if kind == "dispatch":
        region = REGIONS[int(name)].name if int(name) in REGIONS else tr("National")
        return f"{tr('Dispatch')}: {region}"
    if kind == "link":
        return tr("Link to %(name)s", name=name)
    return tr("The gateway") if part == GATEWAY else f"{kind} {name}".strip()


def _gaps(spans: Iterable[Uptime], now: datetime) -> Iterator[Outage]:
    """Two nodes that recover at one moment may each begin a span, so spans can overlap."""
    up_until = None
    for span in spans:
        start, end = span.began_at.astimezone(UTC), span.ended_at.astimezone(UTC)
        if up_until and start - up_until > _RESOLUTION:
            yield Outage(up_until, start, CAUSES[span.cause_ahead])
        up_until = max(end, up_until or end)
    if up_until and now - up_until > _RESOLUTION:
        yield Outage(up_until, now, CAUSES["unknown"])
