"""What a report is made of."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from gateway.centre.step import Step
from gateway.geo.regions import NATIONAL, REGIONS

# A time is a wall-clock time, because a spreadsheet knows no zones.
Cell = str | int | float | date | datetime | None
Rows = Iterable[Sequence[Cell]]

IN_REGION = "(CAST(:region AS integer) IS NULL OR region = :region)"


@dataclass(frozen=True)
class Column:
    title: str
    width: int  # in characters
    show: Callable[[Any], Cell] = lambda value: value


@dataclass(frozen=True)
class Chart:
    """Draws a table's second column as bars, and its further ones as lines, along the first."""

    title: str
    unit: str


@dataclass(frozen=True)
class Report:
    title: str
    columns: Sequence[Column]
    # This is SQL, or what makes the rows. It gets `first_day`, `last_day` and `region`.
    query: str | Callable[[Step, Mapping[str, Any]], Iterable[Sequence[Any]]]
    is_personal: bool = True
    # These are further tables. A workbook has a sheet for each, and their charts on the first.
    appendices: Sequence["Report"] = ()
    chart: Chart | None = None


Tables = Iterable[tuple[Report, Rows]]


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
