"""What a report is made of."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from gateway.geo.regions import NATIONAL, REGIONS

# A time is a wall-clock time, because a spreadsheet knows no zones.
Cell = str | int | date | datetime | None
Rows = Iterable[Sequence[Cell]]

IN_REGION = "(CAST(:region AS integer) IS NULL OR region = :region)"


@dataclass(frozen=True)
class Column:
    title: str
    width: int  # in characters
    show: Callable[[Any], Cell] = lambda value: value


@dataclass(frozen=True)
class Report:
    title: str
    columns: Sequence[Column]
    query: str
    is_personal: bool = True


def local(column: str) -> str:
    """SQL for a moment as the clocks in Czechia showed it."""
    return f"({column} AT TIME ZONE 'Europe/Prague')"


def in_period(column: str) -> str:
    """SQL for: on :first_day, on :last_day or between them, by the clocks in Czechia."""
    start = local("CAST(:first_day AS timestamp)")
    end = local("(CAST(:last_day AS timestamp) + interval '1 day')")
    return f"{column} >= {start} AND {column} < {end}"


def region_name(code: int | None) -> str:
    if code is None:
        return "Neurčen"
    return "Celostátní" if code == NATIONAL else REGIONS[code].name


REGION = Column("Kraj", 24, region_name)
OPERATOR = Column("Mobilní operátor", 13)
PHONE = Column("Telefonní číslo", 18)
