"""Reads what an administrator gives for a user: in a form, on the command line or in a table."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from gateway.centre.parameters import invalid, limited
from gateway.common.errors import Refusal, Unusable
from gateway.common.folding import folded
from gateway.common.language import thousands, tr
from gateway.common.spreadsheets import at_line, rows_of, without_decimals
from gateway.config import Config
from gateway.config.values import ROLES, Role
from gateway.geo.region_names import region_named
from gateway.sms.text import xml_safe

MAX_BYTES = 1_000_000
MOST_ROWS = 2000

_NAME = re.compile(r"[^\W_][\w.@' -]{0,63}")
_COLUMNS = {
    "name": ("name", "login", "username", "user name", "jmeno", "prihlasovaci jmeno", "uzivatel"),
    "role": ("role",),
    "region": ("region", "kraj"),
    "full_name": ("full name", "fullname", "cele jmeno", "jmeno a prijmeni"),
    "extension": ("extension", "klapka", "linka"),
}
_ROLES: dict[str, Role] = {role: role for role in ROLES} | {
    "spravce": "admin",
    "vedouci": "supervisor",
    "vedouci smeny": "supervisor",
    "dispecer": "dispatcher",
    "dispecerka": "dispatcher",
    "pozorovatel": "viewer",
}
_NATIONAL = ("all", "vse", "vsechny", "vsechny kraje", "celostatni")


@dataclass(frozen=True)
class Details:
    name: str
    role: Role
    region: int | None
    full_name: str | None  # These two are None if they were not given, and then stay as they are.
    extension: str | None


def details_of(config: Config, cells: Mapping[str, str], *, is_new: bool = True) -> Details:
    """Raises Refusal. The name of a user who is not new was checked before."""
    name, full_name, extension = (
        unicodedata.normalize("NFC", xml_safe(" ".join(cells[key].split())))
        if key in cells
        else None
        for key in ("name", "full_name", "extension")
    )
    if not name or (is_new and not _NAME.fullmatch(name)):
        raise invalid(tr("a name has 1 to 64 letters, digits or any of . _ - @ ' and the space"))
    if not (role := _ROLES.get(folded(cells["role"]))):
        raise invalid(tr("the role must be one of %(names)s", names=", ".join(ROLES)))
    extension = extension and without_decimals(extension.replace(" ", ""))
    if extension and not re.fullmatch("[0-9]{1,15}", extension):
        raise invalid(tr("an extension has 1 to 15 digits"))
    full_name = full_name and limited(tr("the full name"), full_name, 200)
    return Details(name, role, _region(config, cells["region"]), full_name, extension)


def table_of(config: Config, data: bytes) -> Iterator[tuple[int, Details]]:
    """Yields the line and the details of each row of a CSV file. Raises Unusable."""
    lines: dict[str, int] = {}
    rows = rows_of(data, _COLUMNS, optional=("full_name", "extension"), max_bytes=MAX_BYTES)
    for line, cells in rows:
        try:
            details = details_of(config, cells)
        except Refusal as refusal:
            raise at_line(line, refusal.description) from None
        if (first := lines.setdefault(details.name.casefold(), line)) != line:
            raise at_line(line, tr("line %(line)s has the same name", line=first))
        if len(lines) > MOST_ROWS:
            raise Unusable(tr("has more than %(limit)s rows", limit=thousands(MOST_ROWS)))
        yield line, details
    if not lines:
        raise Unusable(tr("has no rows below its header"))


def _region(config: Config, text: str) -> int | None:
    if folded(text) in _NATIONAL:
        return None
    if not config.agency.sessions:
        raise invalid(tr("this agency has no regions, so the region must be “all”"))
    # An empty cell must not give somebody the whole country.
    if not (region := region_named(text)):
        raise invalid(tr("the region must be a region's code or name, or “all”"))
    return region
