"""Packs an export as a zip: every row in data.json, and index.html for a person to read."""

import io
import json
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from jinja2 import Environment, PackageLoader, StrictUndefined

from gateway.centre.access import plain_name
from gateway.common.agencies import Agency
from gateway.common.language import current_language, tr
from gateway.monitoring.wording import local_time, region_name
from gateway.person.requests import Export


def pack(export: Export, agency: Agency) -> bytes:
    """The page is in the reader's language. In the JSON, bytes are hex after `\\x`."""
    tables = {
        kind.table.name: [each.to_json(kind.c.keys()) for each in records]
        for kind, records in export.records.items()
    }
    data = {
        "phone": export.phone,
        "agency": agency.name,
        "made_at": export.made_at,
        "tables": tables,
    }
    file = io.BytesIO()
    with ZipFile(file, "w", ZIP_DEFLATED) as archive:
        archive.writestr(
            "data.json", json.dumps(data, indent=1, ensure_ascii=False, default=_plain)
        )
        archive.writestr("index.html", _page(data, agency))
    return file.getvalue()


def _page(data: Mapping[str, Any], agency: Agency) -> str:
    pages = Environment(
        loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined
    )
    pages.filters |= {each.__name__: each for each in (local_time, region_name, plain_name, leaves)}
    page = pages.get_template("export.html")
    return page.render(data, numbers=agency.numbers, tr=tr, language=current_language())


def leaves(value: object, name: str = "") -> Iterator[tuple[str, object]]:
    """Yields each plain value of a source's answer, with the name that stands nearest to it."""
    if isinstance(value, Mapping):
        for key, each in value.items():
            yield from leaves(each, key)
    elif isinstance(value, list):
        for each in value:
            yield from leaves(each, name)
    elif value not in (None, ""):
        yield name, value


def _plain(value: object) -> str:
    return value.isoformat() if isinstance(value, datetime) else str(value)
