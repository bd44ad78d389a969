"""A row as a dataclass, from whose annotations the SQLAlchemy table is made."""

from dataclasses import dataclass, field, fields
from datetime import datetime
from types import NoneType, UnionType
from typing import Any, ClassVar, Literal, Union, dataclass_transform, get_args, get_origin
from uuid import UUID

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

metadata = sa.MetaData()

_COLUMN_TYPES: dict[Any, sa.types.TypeEngine[Any]] = {
    bool: sa.Boolean(),
    bytes: sa.LargeBinary(),
    datetime: sa.DateTime(timezone=True),
    dict: JSONB(),
    float: sa.Double(),
    int: sa.Integer(),
    str: sa.Text(),
    Literal: sa.Text(),
    UUID: sa.Uuid(),
}


def generated() -> Any:
    """A column that PostgreSQL fills. It has a value only in a record that was read."""
    return field(default=None, metadata={"generated": True})


@dataclass_transform(kw_only_default=True, eq_default=False, field_specifiers=(field,))
class Record:
    table: ClassVar[sa.Table]
    c: ClassVar[Any]
    key: ClassVar[tuple[str, ...]]
    inserted: ClassVar[tuple[str, ...]]
    select_by_key: ClassVar[sa.Select[Any]]
    update_by_key: ClassVar[sa.Update]

    def __init_subclass__(cls, *, table: str, key: tuple[str, ...] = ("id",)) -> None:
        columns = fields(dataclass(kw_only=True, eq=False, repr=False)(cls))  # type: ignore[arg-type]
        cls.table = sa.Table(table, metadata, *(_column(c.name, c.type) for c in columns))
        cls.c = cls.table.c
        cls.key = key
        cls.inserted = tuple(c.name for c in columns if not c.metadata.get("generated"))
        by_key = [cls.c[name] == sa.bindparam(f"key_{name}") for name in key]
        cls.select_by_key = cls.table.select().where(*by_key)
        cls.update_by_key = cls.table.update().where(*by_key)


def _column(name: str, annotation: Any) -> sa.Column[Any]:
    is_union = get_origin(annotation) in (Union, UnionType)
    options = get_args(annotation) if is_union else (annotation,)
    value_type = next(option for option in options if option is not NoneType)
    column_type = _column_type(value_type)
    if isinstance(column_type, sa.Integer) and name in ("id", "position", "push_id"):
        column_type = sa.BigInteger()
    return sa.Column(name, column_type, nullable=NoneType in options)


def _column_type(annotation: Any) -> sa.types.TypeEngine[Any]:
    if get_origin(annotation) is list:
        return ARRAY(_column_type(get_args(annotation)[0]))
    return _COLUMN_TYPES[get_origin(annotation) or annotation]
