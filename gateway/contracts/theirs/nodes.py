"""Ties their elements to our fields, and carries a message's values in either direction."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import Any
from uuid import NAMESPACE_OID, UUID, uuid5

from lxml import etree
from zeep import xsd

from gateway.contracts.errors import SoapFault
from gateway.contracts.model import Field, Record, WireDict
from gateway.contracts.parsing import Element, is_nil, local_name
from gateway.contracts.theirs.reading import Kind, Slot
from gateway.contracts.times import format_time
from gateway.sms.text import xml_safe

# What .NET and Java write for a value that was never set.
BLANKS: dict[Kind, str] = {
    "text": "",
    "guid": str(UUID(int=0)),
    "integer": "0",
    "decimal": "0",
    "boolean": "false",
    "dateTime": "0001-01-01T00:00:00",
}


def comparable(name: str) -> str:
    """Returns the name without letter case and marks, so that T-Mobile equals T_Mobile."""
    return "".join(filter(str.isalnum, name.casefold()))


@dataclass(frozen=True, eq=False)
class Node:
    """Is one element of theirs, with the field of ours that it stands for."""

    slot: Slot
    # Our field, after any wrapper that only we have. Empty for an element that only they have.
    route: tuple[Field, ...] = ()
    children: tuple["Node", ...] = ()
    values: Mapping[str, str] = field(default_factory=dict)  # theirs for each of ours, if listed

    @cached_property
    def blank(self) -> str | None:
        """Is what we send when we have no value for an element that must have one."""
        is_demanded = self.slot.required and not (self.slot.nillable or self.slot.repeats)
        may_lack = self.route and not self.route[-1].required and not self.slot.values
        return BLANKS.get(self.slot.kind) if is_demanded and may_lack else None

    def carries(self, our_field: str) -> bool:
        return any(
            (each.route and each.route[-1].name == our_field) or each.carries(our_field)
            for each in self.children
        )

    def their_values(self, ours: WireDict) -> dict[str, Any]:
        """Returns our values as zeep takes them for this element: by their names, and as text."""
        values = {each.slot.name: each._value(ours) for each in self.children}
        for name in (each.slot.name for each in self.children if each.slot.repeats):
            # An empty list goes out even if their schema asks for an item.
            if values[name] in (None, []):
                values[name] = xsd.SkipValue
        return {name: value for name, value in values.items() if value is not None}

    def render(self, their_values: Mapping[str, Any]) -> bytes:
        """Returns this element as XML."""
        parent, element = etree.Element("parent"), xsd.Element(self.slot.tag, self.slot.type)
        element.render(parent, element(**their_values))
        return etree.tostring(parent[0], encoding="utf-8", xml_declaration=False)

    def read(self, theirs: Element, ours: Element, *, strict: bool) -> None:
        """Adds to `ours` what `theirs` holds. If `strict`, an unknown element is a fault."""
        for element in theirs:
            name = comparable(local_name(element))
            if node := self._by_name.get(name):
                if not is_nil(element):
                    node._read_into(element, ours, strict)
            elif strict and name not in (comparable(each.name) for each in self.slot.children):
                raise SoapFault(f"{self.slot.name} has no such element", local_name(element))

    @cached_property
    def _by_name(self) -> dict[str, "Node"]:
        return {comparable(each.slot.name): each for each in self.children}

    def _value(self, ours: WireDict) -> Any:
        if not self.route:
            return self.their_values(ours) if self.children else None
        value: Any = ours
        for each in self.route:
            if (value := value.get(each.name)) is None:
                return self.blank
        return [self._one(each) for each in value] if self.route[-1].repeats else self._one(value)

    def _one(self, value: Any) -> Any:
        if isinstance(self.route[-1].type, Record):
            return self.their_values(value)
        text = _as_text(value)
        if self._listed:
            return self.values.get(text) or self._listed.get(comparable(text))
        return _as_guid(text) if self.slot.kind == "guid" else text

    @cached_property
    def _listed(self) -> dict[str, str]:
        return {comparable(each): each for each in self.slot.values}

    def _read_into(self, theirs: Element, parent: Element, strict: bool) -> None:
        if not self.route:
            self.read(theirs, parent, strict=strict)
            return
        *wrappers, own = self.route
        text = theirs.text or ""
        if not own.required and not own.repeats and text == BLANKS.get(self.slot.kind):
            return
        namespace = parent.tag.removesuffix(local_name(parent))
        for tag in (namespace + each.name for each in wrappers):
            found = parent.find(tag)
            parent = etree.SubElement(parent, tag) if found is None else found
        ours = etree.SubElement(parent, namespace + own.name)
        if isinstance(own.type, Record):
            self.read(theirs, ours, strict=strict)
        elif len(theirs):
            raise SoapFault(f"{self.slot.name} must hold text, not elements")
        else:
            named = (our for our, their in self.values.items() if their == text.strip())
            ours.text = next(named, text)


def _as_text(value: Any) -> str:
    if isinstance(value, str):
        return xml_safe(value)
    if isinstance(value, int):
        return str(value).lower() if isinstance(value, bool) else f"{value:d}"
    if isinstance(value, datetime):
        return format_time(value)
    return f"{Decimal(repr(value)):f}"


def _as_guid(text: str) -> str:
    """Returns the id as a GUID. An id of another form always gets the same one."""
    try:
        return str(UUID(text))
    except ValueError:
        return str(uuid5(NAMESPACE_OID, text))
