"""The terms in which a contract is written. Its WSDL and its Spyne classes are made from them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum
from functools import cache, cached_property
from typing import Any

# Has the SOAP field names as keys, a list for each repeating field, and no key for an absent field.
WireDict = dict[str, Any]

NEWEST_REVISION = 3


class Scalar(Enum):
    """The simple types, by their names in XML Schema."""

    STRING = "string"
    INT = "int"
    LONG = "long"
    DOUBLE = "double"
    BOOLEAN = "boolean"
    TIME = "dateTime"


STRING, INT, LONG, DOUBLE, BOOLEAN, TIME = Scalar


@dataclass(frozen=True)
class Field:
    name: str
    type: "Scalar | Record"
    doc: str
    required: bool = True
    repeats: bool = False
    # All that it can hold, if that is a short list. Another contract may enumerate them.
    values: tuple[str, ...] = ()
    # The revision that added it. A party on an older one may refuse an element that it lacks.
    since: int = 1


def required(name: str, type: "Scalar | Record", doc: str, *values: str) -> Field:
    return Field(name, type, doc, values=values)


def optional(name: str, type: "Scalar | Record", doc: str, *values: str) -> Field:
    return Field(name, type, doc, required=False, values=values)


def repeated(name: str, type: "Scalar | Record", doc: str) -> Field:
    return Field(name, type, doc, required=False, repeats=True)


def added_in(revision: int, *fields: Field) -> list[Field]:
    return [replace(field, since=revision) for field in fields]


class Record:
    """A complex type: a sequence of fields."""

    def __init__(self, name: str, doc: str, *fields: Field) -> None:
        self.name = name
        self.doc = doc
        self.fields = {field.name: field for field in fields}

    def nested(self) -> Iterator["Record"]:
        for field in self.fields.values():
            if isinstance(field.type, Record):
                yield field.type
                yield from field.type.nested()


class Operation:
    """A call in the wrapped style: `Op` is answered by `OpResponse`, which holds `OpResult`."""

    def __init__(
        self, name: str, doc: str, *parameters: Field, returns: Scalar | Record, since: int = 1
    ) -> None:
        self.name = name
        self.since = since
        self.request = Record(name, doc, *parameters)
        outcome = (
            returns.doc
            if isinstance(returns, Record)
            else "True if every item was taken. After false, all of them are sent again."
        )
        self.result = required(f"{name}Result", returns, outcome)
        self.response = Record(f"{name}Response", f"The reply to {name}.", self.result)


@dataclass(frozen=True)
class Contract:
    name: str
    namespace: str
    doc: str
    operations: tuple[Operation, ...]

    def at(self, revision: int) -> "Contract":
        """Returns the contract without the operations and fields of later revisions."""

        @cache
        def older(kind: Scalar | Record) -> Scalar | Record:
            return Record(kind.name, kind.doc, *fields(kind)) if isinstance(kind, Record) else kind

        def fields(record: Record) -> list[Field]:
            known = (each for each in record.fields.values() if each.since <= revision)
            return [replace(each, type=older(each.type)) for each in known]

        operations = (
            Operation(
                op.name,
                op.request.doc,
                *fields(op.request),
                returns=older(op.result.type),
                since=op.since,
            )
            for op in self.operations
            if op.since <= revision
        )
        return replace(self, operations=tuple(operations))

    @cached_property
    def wrappers(self) -> list[Record]:
        return [record for each in self.operations for record in (each.request, each.response)]

    @cached_property
    def types(self) -> list[Record]:
        """The named types, in order of first use."""
        return list(dict.fromkeys(each for record in self.wrappers for each in record.nested()))
