"""What the holder types beside the chat: the draft, and the fields of the record.

Each field counts its saves, so that a page can say on which version a value was typed.
"""

from dataclasses import dataclass
from typing import Any, get_args

import pydantic

from gateway.centre.step import Step
from gateway.config.values import SERVICES as SERVICE_NAMES
from gateway.store.tables import DeskStay, SessionKind

DRAFT = "draft"
# The confirmed point is stored as JSON. The record's `place` is then a note on it.
POINT = "point"
TEXT_FIELDS = ("event", "place", "name")
# A tab parts the type from its subtype, and spaces part the services.
TYPE, KIND, SERVICES = "type", "kind", "services"
RECORD_FIELDS = (*TEXT_FIELDS, POINT, TYPE, KIND, SERVICES)
# The record also keeps the region of its point, which nobody types.
POINT_REGION = "region"


class Point(pydantic.BaseModel):
    label: str = pydantic.Field(min_length=1, max_length=300)
    lat: float = pydantic.Field(ge=-90, le=90)
    lon: float = pydantic.Field(ge=-180, le=180)
    # This is the address point's, in RÚIAN.
    code: int | None = pydantic.Field(None, ge=1, lt=10**18)
    district: str = ""


def point_of(value: str) -> Point | None:
    """Raises ValueError."""
    return Point.model_validate_json(value) if value else None


def is_among_choices(name: str, value: str) -> bool:
    """Checks a field that is chosen from a fixed list. Any value passes in the others."""
    if name == SERVICES:
        return set(value.split()) <= set(SERVICE_NAMES)
    return name != KIND or value in ("", *get_args(SessionKind))


@dataclass(frozen=True)
class Field:
    name: str
    value: str
    version: int
    template: str | None = None  # A draft was begun from this template.


def fields_of(stay: Any) -> tuple[Field, ...]:
    """Returns the fields of a DeskStay, or of a row with its columns."""
    return (
        Field(DRAFT, stay.draft, stay.versions.get(DRAFT, 0), stay.draft_template),
        *(Field(n, stay.record.get(n, ""), stay.versions.get(n, 0)) for n in RECORD_FIELDS),
    )


def field_of(stay: DeskStay, name: str) -> Field:
    return next(each for each in fields_of(stay) if each.name == name)


def write(step: Step, stay: DeskStay, name: str, value: str, template: str | None = None) -> None:
    stored = field_of(stay, name)
    if value == stored.value:
        return
    step.change(stay, versions={**stay.versions, name: stored.version + 1})
    if name == DRAFT:
        step.change(stay, draft=value, draft_template=template)
    else:
        step.change(stay, record={**stay.record, name: value})
