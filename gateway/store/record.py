"""A row as a dataclass, from whose annotations the SQLAlchemy table is made."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime
from types import NoneType, UnionType
from typing import (
    Any,
    ClassVar,
    Literal,
    Self,
    TypeVar,
    Union,
    dataclass_transform,
    get_args,
    get_origin,
)
from uuid import UUID

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

metadata = sa.MetaData()

_COLUMN_TYPES: dict[Any, sa.types.TypeEngine[Any]] = {
    bool: sa.Boolean(),
    bytes: sa.LargeBinary(),
    datetime: sa.DateTime(timezone=True),
    Mapping: JSONB(),
    float: sa.Double(),
    int: sa.Integer(),
    str: sa.Text(),
    Literal: sa.Text(),
    UUID: sa.Uuid(),
}
_PARSERS: dict[type, Callable[[Any], object]] = {
    sa.DateTime: datetime.fromisoformat,
    sa.LargeBinary: lambda text: bytes.fromhex(text.removeprefix("\\x")),
    sa.Uuid: UUID,
}
_LARGE_NUMBERS = ("id", "position", "push_id", "timer_id", "last_event_id")
_POSTGRESQL = sa.make_url("postgresql+psycopg://").get_dialect()()

R = TypeVar("R", bound="Record")


def generated() -> Any:
    """Marks a column that PostgreSQL fills. It has a value only in a record that was read."""
    return field(default=None, metadata={"generated": True})


@dataclass_transform(
    kw_only_default=True, eq_default=False, frozen_default=True, field_specifiers=(field,)
)
class Record:
    """A record is frozen, since an assignment would not be stored. Use `Transaction.change`.

    Its arrays and its JSON are a Sequence or a Mapping, so that mypy lets nobody alter those.
    """

    table: ClassVar[sa.Table]
    c: ClassVar[Any]
    key: ClassVar[tuple[str, ...]]
    # Adding a record does nothing if a row has the same values in these columns.
    once_by: ClassVar[tuple[str, ...]]
    # Statements name these in place of `*`, so that a later migration's column breaks no node.
    columns: ClassVar[str]
    inserted: ClassVar[tuple[str, ...]]
    changeable: ClassVar[tuple[str, ...]]
    serial: ClassVar[str | None]  # PostgreSQL numbers this column.
    rank: ClassVar[int]  # This is the table's place in the order of definition.
    is_queue: ClassVar[bool]
    select_by_key: ClassVar[sa.Select[Any]]
    _parsers: ClassVar[dict[str, Callable[[Any], object]]]

    def __init_subclass__(
        cls, *, table: str, key: tuple[str, ...] = ("id",), once_by: tuple[str, ...] = ()
    ) -> None:
        as_dataclass = dataclass(kw_only=True, eq=False, repr=False, frozen=True)
        columns = fields(as_dataclass(cls))  # type: ignore[arg-type]
        cls.table = sa.Table(table, metadata, *(_column(c.name, c.type) for c in columns))
        cls.c, cls.key, cls.once_by = cls.table.c, key, once_by
        cls.columns = ", ".join(c.name for c in columns)
        cls.inserted = tuple(c.name for c in columns if not c.metadata.get("generated"))
        cls.changeable = tuple(name for name in cls.inserted if name not in key)
        cls.serial = next((c.name for c in columns if c.metadata and c.type is not str), None)
        cls.rank = len(metadata.tables)
        cls.is_queue = "lease" in cls.c
        cls.select_by_key = cls.table.select().where(*(cls.c[k] == sa.bindparam(k) for k in key))
        cls._parsers = {c.name: _PARSERS[type(c.type)] for c in cls.c if type(c.type) in _PARSERS}

    @classmethod
    def from_json(cls, row: dict[str, Any]) -> Self:
        for name, parse in cls._parsers.items():
            if row[name] is not None:
                row[name] = parse(row[name])
        return cls(**row)

    def to_json(self, columns: Iterable[str]) -> dict[str, Any]:
        values = ((name, getattr(self, name)) for name in columns)
        return {name: f"\\x{v.hex()}" if isinstance(v, bytes) else v for name, v in values}

    @classmethod
    def sql_type(cls, column: str) -> str:
        return str(cls.c[column].type.compile(_POSTGRESQL))

    @property
    def key_values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.key}

    @property
    def identity(self) -> object:
        """Returns its key, or the record itself until PostgreSQL has given it one."""
        key = tuple(map(vars(self).get, self.key))
        return self if None in key else key


def _column(name: str, annotation: Any) -> sa.Column[Any]:
    is_union = get_origin(annotation) in (Union, UnionType)
    options = get_args(annotation) if is_union else (annotation,)
    value_type = next(option for option in options if option is not NoneType)
    column_type = _column_type(value_type)
    if isinstance(column_type, sa.Integer) and name in _LARGE_NUMBERS:
        column_type = sa.BigInteger()
    return sa.Column(name, column_type, nullable=NoneType in options)


def _column_type(annotation: Any) -> sa.types.TypeEngine[Any]:
    if get_origin(annotation) is Sequence:
        return ARRAY(_column_type(get_args(annotation)[0]))
    return _COLUMN_TYPES[get_origin(annotation) or annotation]
