"""Imports the agency's lists of disabilities and of incident types, each whole or not at all."""

import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from gateway.centre import access
from gateway.centre.access import Actor
from gateway.centre.journal import audit
from gateway.centre.step import Step
from gateway.common.errors import Unusable
from gateway.common.language import thousands, tr
from gateway.common.spreadsheets import Columns, at_line, rows_of, without_decimals
from gateway.sms.text import xml_safe
from gateway.store.record import Record
from gateway.store.tables import Disability, IncidentType, Template

ListName = Literal["disabilities", "incident-types"]
LIST_NAMES: tuple[ListName, ...] = get_args(ListName)

MAX_BYTES = 1_000_000
MOST_ROWS = 2000
MAX_CELL = 200

_CODE = ("code", "kod")
_DISABILITY = {"code": _CODE, "name": ("name", "nazev", "postizeni", "disability")}
_INCIDENT_TYPE = {
    "code": _CODE,
    "type": ("type", "typ", "typ udalosti"),
    "subtype": ("subtype", "sub type", "podtyp", "podtyp udalosti"),
}


@dataclass(frozen=True)
class Imported:
    count: int
    orphans: list[str]  # These are the codes of templates that name a type which the list lacks.


def import_list(step: Step, actor: Actor, name: ListName, data: bytes) -> Imported:
    """Replaces the list with the rows of a CSV file. Raises Unusable."""
    access.require(actor, "administer")
    read = _disabilities if name == "disabilities" else _incident_types
    entries = read(data)
    step.lock("templates")
    step.delete_where(type(entries[0]))
    for each in entries:
        step.add(each)
    audit(step, actor.name, "import list", detail=f"{name}: {len(entries)} rows")
    known = {label for each in step.all(IncidentType) for label in (each.type, each.label)}
    orphans = {each.code for each in step.all(Template) if not known >= set(each.incident_types)}
    return Imported(len(entries), sorted(orphans) if name == "incident-types" else [])


def _disabilities(data: bytes) -> Sequence[Record]:
    rows = _rows(data, _DISABILITY, optional=(), key=["code"])
    return [Disability(code=row["code"], name=row["name"]) for row in rows]


def _incident_types(data: bytes) -> Sequence[Record]:
    rows = _rows(data, _INCIDENT_TYPE, optional=("code", "subtype"), key=["type", "subtype"])
    return [IncidentType(code=r["code"], type=r["type"], subtype=r["subtype"]) for r in rows]


def _rows(
    data: bytes, columns: Columns, *, optional: Collection[str], key: Sequence[str]
) -> list[dict[str, str]]:
    """Returns rows that have all the columns. No two have the same values in the `key`."""
    rows, lines = [], dict[tuple[str, ...], int]()
    for line, cells in rows_of(data, columns, optional=optional, max_bytes=MAX_BYTES):
        row = {name: _tidied(cells.get(name, "")) for name in columns}
        row["code"] = without_decimals(row["code"])
        for name, cell in row.items():
            if len(cell) > MAX_CELL or not (cell or name in optional):
                problem = tr(
                    "%(name)s must have 1 to %(limit)s characters", name=name, limit=MAX_CELL
                )
                raise at_line(line, problem)
        if (first := lines.setdefault(tuple(row[name].casefold() for name in key), line)) != line:
            raise at_line(line, tr("it repeats line %(line)s", line=first))
        rows.append(row)
    if not rows:
        raise Unusable(tr("has no rows below its header"))
    if len(rows) > MOST_ROWS:
        raise Unusable(tr("has more than %(limit)s rows", limit=thousands(MOST_ROWS)))
    return rows


def _tidied(cell: str) -> str:
    return unicodedata.normalize("NFC", xml_safe(" ".join(cell.split())))
