"""Months, quarters and years, by the calendar or from the day of acceptance."""

import calendar
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple

from gateway.common.zone import PRAGUE

MONTH, QUARTER, YEAR = 1, 3, 12

_DAY = timedelta(days=1)


class Period(NamedTuple):
    """Both days count."""

    first: date
    last: date

    @property
    def start(self) -> datetime:
        return _midnight(self.first)

    @property
    def end(self) -> datetime:
        return _midnight(min(self.last, date.max - _DAY) + _DAY)

    def days(self) -> list["Period"]:
        days = (self.first + n * _DAY for n in range((self.last - self.first).days + 1))
        return [Period(each, each) for each in days]


def day_of(moment: datetime) -> date:
    return moment.astimezone(PRAGUE).date()


def period_around(moment: datetime, months: int, since: date | None = None) -> Period:
    """Returns the period of so many months that holds the moment."""
    day = day_of(moment)
    since = since or date(day.year, 1, 1)
    passed = ((day.year - since.year) * 12 + day.month - since.month) // months * months
    if _later(since, passed) > day:
        passed -= months
    return Period(_later(since, passed), _later(since, passed + months) - _DAY)


def period_before(moment: datetime, months: int, since: date | None = None) -> Period:
    start = period_around(moment, months, since).start
    return period_around(start - timedelta(seconds=1), months, since)


def _later(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def _midnight(day: date) -> datetime:
    """This is in UTC, because Python subtracts two times of one zone by their wall clocks."""
    return datetime.combine(max(day, date.min + _DAY), time(), PRAGUE).astimezone(UTC)
