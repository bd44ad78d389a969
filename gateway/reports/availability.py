"""The report of availability: the gateway's share and budget, its peers', and each outage."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

from gateway.availability import balance
from gateway.availability.balance import Balance, title_of
from gateway.availability.periods import Period, day_of
from gateway.centre.step import Step
from gateway.common.language import speaking, tr
from gateway.common.zone import PRAGUE
from gateway.monitoring.stored_texts import translated
from gateway.reports.report import Chart, Column, Report

Choice = Mapping[str, Any]


def balances(step: Step, period: Period, region: int | None) -> tuple[Balance, list[Balance]]:
    """Returns the gateway's, and its peers'."""
    gateway = balance.of_gateway(step, period)
    return gateway, balance.of_peers(step, gateway, region)


def cause_of(cause: str) -> str:
    """Returns an outage's cause in the reader's language."""
    return tr(cause) if cause in balance.CAUSES.values() else translated(cause)


def as_json(step: Step, choice: Choice) -> dict[str, Any]:
    gateway, peers = _chosen(step, choice)
    period = {"from": gateway.period.first, "to": gateway.period.last, "target": gateway.target}
    measured = {"measured_from": gateway.measured_from, "measured_to": gateway.measured_to}
    budget = {
        "budget_seconds": round(gateway.budget_seconds, 1),
        "budget_left_seconds": round(gateway.budget_left_seconds, 1),
    }
    others = {"peers": {each.part: _figures(each) for each in peers}}
    return period | measured | budget | _figures(gateway) | others


def _figures(found: Balance) -> dict[str, Any]:
    return {
        "availability": found.availability and round(found.availability, 6),
        "down_seconds": round(found.down_seconds, 1),
        "outages": [
            {"start": o.start, "end": o.end, "seconds": round(o.seconds, 1), "cause": o.cause}
            for o in found.outages
        ],
    }


def _chosen(step: Step, choice: Choice) -> tuple[Balance, list[Balance]]:
    return balances(step, Period(choice["first_day"], choice["last_day"]), choice["region"])


def _summary(step: Step, choice: Choice) -> Iterator[list[Any]]:
    found = balance.of_gateway(step, Period(choice["first_day"], choice["last_day"]))
    is_measured = found.availability is not None
    yield [
        *found.period,
        *(
            _wall_clock(each) if is_measured else None
            for each in (found.measured_from, found.measured_to)
        ),
        *_shares(found),
        float(found.target),
        round(found.budget_seconds),
        round(found.budget_left_seconds),
    ]


def _days(step: Step, choice: Choice) -> Iterator[list[Any]]:
    found, total = balance.of_gateway(step, Period(choice["first_day"], choice["last_day"])), 0.0
    measured = Period(
        day_of(found.measured_from), min(day_of(found.measured_to), found.period.last)
    )
    for day in measured.days() if found.availability is not None else ():
        total += (down := found.during(day).down_seconds)
        yield [day.first, down / 60, total / 60, found.budget_seconds / 60]


def _peers(step: Step, choice: Choice) -> list[list[Any]]:
    with speaking("cs"):
        return [[title_of(each.part), *_shares(each)] for each in _chosen(step, choice)[1]]


def _outages(step: Step, choice: Choice) -> list[list[Any]]:
    gateway, peers = _chosen(step, choice)
    with speaking("cs"):
        return [
            [
                title_of(each.part),
                _wall_clock(o.start),
                _wall_clock(o.end),
                round(o.seconds),
                cause_of(o.cause),
            ]
            for each in (gateway, *peers)
            for o in each.outages
        ]


def _shares(found: Balance) -> list[Any]:
    """The share is rounded down, so that it never reaches the target by rounding."""
    share = found.availability and int(found.availability * 1000 + 1e-6) / 1000
    return [share, len(found.outages), round(found.down_seconds)]


def _wall_clock(moment: datetime) -> datetime:
    return moment.astimezone(PRAGUE).replace(tzinfo=None, microsecond=0)


_PART = Column("Část", 40)
_SHARES = [Column("Dostupnost (%)", 16), Column("Počet výpadků", 12), Column("Mimo provoz (s)", 14)]

AVAILABILITY = Report(
    "Dostupnost",
    [
        Column("Od", 12),
        Column("Do", 12),
        Column("Měřeno od", 20),
        Column("Měřeno do", 20),
        *_SHARES,
        Column("Cíl (%)", 10),
        Column("Povoleno (s)", 14),
        Column("Zbývá (s)", 12),
    ],
    _summary,
    is_personal=False,
    appendices=[
        Report(
            "Výpadky",
            [
                _PART,
                Column("Začátek", 20),
                Column("Konec", 20),
                Column("Trvání (s)", 12),
                Column("Příčina", 60),
            ],
            _outages,
        ),
        Report("Ostatní strany", [_PART, *_SHARES], _peers),
        Report(
            "Po dnech",
            [
                Column("Datum", 12),
                Column("Mimo provoz (min)", 14),
                Column("Od začátku období (min)", 18),
                Column("Povoleno za období (min)", 18),
            ],
            _days,
            chart=Chart("Výpadky brány", "minuty"),
        ),
    ],
)
