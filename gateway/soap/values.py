"""Spyne's classes for a contract's types, and the way between their instances and wire dicts."""

from collections.abc import Mapping
from typing import Any

from gateway.contracts.errors import SoapFault
from gateway.contracts.model import (
    BOOLEAN,
    DOUBLE,
    INT,
    LONG,
    STRING,
    TIME,
    Field,
    Record,
    WireDict,
)
from gateway.contracts.times import format_time, parse_time
from gateway.sms.text import xml_safe
from gateway.soap.spyne_support import spyne

_SPYNE_SCALARS = {
    STRING: spyne.Unicode,
    INT: spyne.Integer,
    LONG: spyne.Integer,
    DOUBLE: spyne.Double,
    BOOLEAN: spyne.Boolean,
    # Times pass through Spyne as text, because we read and write them ourselves.
    TIME: spyne.Unicode,
}


class SpyneTypes:
    """Makes the classes of one namespace, each once."""

    def __init__(self, namespace: str) -> None:
        self._namespace = namespace
        self._classes: dict[Record, Any] = {}

    def of(self, field: Field) -> Any:
        kind = field.type
        base = self._class(kind) if isinstance(kind, Record) else _SPYNE_SCALARS[kind]
        return base.customize(
            nillable=False,
            min_occurs=int(field.required),
            max_occurs="unbounded" if field.repeats else 1,
        )

    def _class(self, record: Record) -> Any:
        if record not in self._classes:
            members = [(name, self.of(field)) for name, field in record.fields.items()]
            self._classes[record] = spyne.ComplexModel.produce(
                self._namespace, record.name, members
            )
        return self._classes[record]


def from_spyne(record: Record, instance: Any) -> WireDict:
    return {
        name: [_read(field, each) for each in value] if field.repeats else _read(field, value)
        for name, field in record.fields.items()
        if (value := getattr(instance, name)) is not None
    }


def _read(field: Field, value: Any) -> Any:
    if isinstance(field.type, Record):
        return from_spyne(field.type, value)
    try:
        return parse_time(value) if field.type is TIME else value
    except ValueError:
        raise SoapFault(f"{field.name} must lie in the years 1 to 9999, in UTC") from None


def to_spyne(field: Field, value: Any) -> Any:
    if isinstance(field.type, Record):
        return _members(field.type, value)
    if field.type is TIME:
        return format_time(value)
    return xml_safe(value) if field.type is STRING else value


def _members(record: Record, values: Mapping[str, Any]) -> WireDict:
    members = {}
    for name, value in values.items():
        field = record.fields[name]
        if value is not None:
            members[name] = (
                [to_spyne(field, each) for each in value]
                if field.repeats
                else to_spyne(field, value)
            )
    return members
