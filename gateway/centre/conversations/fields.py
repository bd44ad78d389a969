"""What the holder types beside the chat: the draft, and the fields of the record.

Each field counts its saves, so that a page can say on which version a value was typed.
"""

from dataclasses import dataclass
from typing import Any

from gateway.centre.step import Step
from gateway.store.tables import DeskStay

DRAFT = "draft"
RECORD_FIELDS = ("event", "place", "name")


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
