"""Ties the elements of one message of theirs to our fields, and says what cannot be tied."""

import difflib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from gateway.contracts.model import BOOLEAN, DOUBLE, INT, LONG, STRING, TIME, Field, Record, Scalar
from gateway.contracts.theirs.nodes import Node, comparable
from gateway.contracts.theirs.reading import Kind, Slot

T = TypeVar("T")

# WCF makes every element optional, so without these a misspelt name would lose data in silence.
_ESSENTIAL = {
    "ReceiveSms": ("requestId", "text", "phoneNumber"),
    "SendSmsStatus": ("status",),
    "ReceiveLocalization": ("incominglocalization",),
    "ReceiveAml": ("incomingaml",),
    "ReceiveIncident": ("incidentId", "verze", "whatHappened", "place", "note", "cancelled"),
    "IncidentPlace": ("label", "lat", "lon"),
    "ReceiveSessionState": ("sessionId", "state"),
    "ArrayOfIncomingLocalization": ("IncomingLocalization",),
    "ArrayOfIncomingAml": ("IncomingAml",),
    "IncomingLocalization": ("RequestId", "DLOC"),
    "IncomingAml": ("Aml",),
    "OperationResult": ("ErrrorCode",),
    "LocalizationResult": ("ErrrorCode", "DLOC"),
    "Dloc": ("Polygon", "CircularArea", "CircularArcArea"),
    "Polygon": ("LinearRing",),
    "LinearRing": ("coord",),
    "CircularArea": ("coord", "radius"),
    "CircularArcArea": ("coord", "outRadius", "startAngle", "stopAngle"),
    "Coord": ("x", "y"),
    "Aml": ("lat", "lon"),
}
_HOLDS: dict[Scalar, tuple[Kind, ...]] = {
    STRING: ("text",),
    INT: ("text", "integer", "decimal"),
    LONG: ("text", "integer", "decimal"),
    DOUBLE: ("text", "decimal"),
    BOOLEAN: ("text", "boolean"),
    TIME: ("text", "dateTime"),
}


class Names:
    """`rename`, ours = theirs. An empty name leaves ours out."""

    def __init__(self, rename: Mapping[str, str]) -> None:
        self._rename = rename
        self._theirs = {comparable(ours): theirs for ours, theirs in rename.items()}

    def renamed(self, ours: str) -> str | None:
        return self._theirs.get(comparable(ours))

    def among(self, theirs: Collection[str]) -> dict[str, str]:
        """The renamings that lead to one of these."""
        return {ours: each for ours, each in self._rename.items() if each in theirs}

    def is_waived(self, ours: str) -> bool:
        return self._theirs.get(comparable(ours)) == ""

    def find(self, ours: str, theirs: Mapping[str, T]) -> T | None:
        """By the new name, or else by our own, since they may use both in different places."""
        by_name = {comparable(name): each for name, each in reversed(list(theirs.items()))}
        if self.is_waived(ours):
            return None
        renamed = by_name.get(comparable(self._theirs.get(comparable(ours), ours)))
        return by_name.get(comparable(ours)) if renamed is None else renamed


@dataclass
class Matcher:
    names: Names
    we_write: bool  # else we read this message
    unused: Collection[str] = ()  # values of ours that this agency never has
    problems: list[str] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)  # what was tied, for a person

    def message(self, record: Record, slot: Slot) -> Node:
        if slot.kind != "record":
            self.problems.append(f"{slot.name} is a {slot.type_name}; only wrapped calls can work")
        return Node(slot, children=self._members(record, slot, slot.name))

    def _members(
        self, record: Record, slot: Slot, path: str, outer: tuple[Field, ...] = ()
    ) -> tuple[Node, ...]:
        fields, slots = list(record.fields.values()), slot.children
        ties = self._ties(fields, slots)
        if not ties and len(slots) == 1 and slots[0].kind == "record" and path.count("/") < 12:
            # They put all of it into one parameter.
            inner = self._members(record, slots[0], f"{path}/{slots[0].name}", outer)
            return (Node(slots[0], children=inner),)
        if (
            not ties
            and len(fields) == 1
            and isinstance(fields[0].type, Record)
            and not fields[0].repeats
            and not _item_of(fields[0])
        ):
            # They have no element around the result.
            return self._members(fields[0].type, slot, path, (*outer, fields[0]))
        at = len(self.lines)
        self.lines.append("")
        untied = [each for each in fields if each not in ties.values()]
        nodes = []
        for each in slots:
            if each in ties:
                nodes.append(self._node((*outer, ties[each]), each, f"{path}/{each.name}"))
            elif self.we_write and each.required:
                nodes.append(Node(each))
                if not each.nillable:
                    advice = _advice(each, untied, _ESSENTIAL.get(record.name, ()))
                    self.problems.append(
                        f"{path}/{each.name} is required, and we have no such field; {advice}"
                    )
        spare = [each.name for each in slots if each not in ties]
        self._miss(record, untied, spare, path)
        self.lines[at] = _line(path, ties, untied, spare, nodes if self.we_write else [])
        return tuple(nodes)

    def _ties(self, fields: Sequence[Field], slots: Sequence[Slot]) -> dict[Slot, Field]:
        ties: dict[Slot, Field] = {}
        for each in fields:
            free = {slot.name: slot for slot in slots if slot not in ties}
            item = _item_of(each)
            if slot := self.names.find(each.name, free) or (
                item and self.names.find(item.name, free)
            ):
                ties[slot] = each
        # A result, a list or its item may be called anything: nothing else could be meant.
        is_alone = len(fields) == len(slots) == 1 and not self.names.is_waived(fields[0].name)
        if is_alone and (
            isinstance(fields[0].type, Record) == (slots[0].kind == "record") or fields[0].repeats
        ):
            return {slots[0]: fields[0]}
        return ties

    def _miss(
        self, record: Record, untied: Sequence[Field], spare: Sequence[str], path: str
    ) -> None:
        for each in untied:
            is_needed = each.name in _ESSENTIAL.get(record.name, ()) or each.name.endswith("Result")
            if is_needed and self.we_write and self.names.is_waived(each.name):
                continue
            if is_needed or (not self.we_write and each.required and each.name != "RequestId"):
                likely = difflib.get_close_matches(each.name, spare, 1, 0) or ["THEIR_NAME"]
                advice = f'if it has another name, add rename = {{ {each.name} = "{likely[0]}" }}'
                self.problems.append(f"{path} has no element for our {each.name}; {advice}")

    def _node(self, route: tuple[Field, ...], slot: Slot, path: str) -> Node:
        ours = route[-1]
        if (item := _item_of(ours)) and slot.repeats:
            return self._node((*route, item), slot, path)
        if ours.repeats and not slot.repeats:
            if len(inner := slot.children) == 1 and inner[0].repeats:
                return Node(slot, children=(self._node(route, inner[0], path),))
            self._refuse(path, "holds one item, and ours is a list", ours)
        if isinstance(ours.type, Record) != (slot.kind == "record"):
            self._refuse(path, f"is a {slot.type_name}, which has not the form of ours", ours)
            return Node(slot)
        if isinstance(ours.type, Record):
            node = Node(slot, route, self._members(ours.type, slot, path))
        else:
            node = Node(slot, route, values=self._values(ours, slot, path))
            is_id = slot.kind == "guid" and ours.type is STRING and "Id" in ours.name
            if self.we_write and not (slot.values or is_id or slot.kind in _HOLDS[ours.type]):
                self._refuse(
                    path, f"is a {slot.type_name}, which cannot hold a {ours.type.value}", ours
                )
        is_demanded = slot.required and not (slot.nillable or slot.repeats)
        is_sure = ours.required and (ours.values or not slot.values)
        if self.we_write and is_demanded and not is_sure and node.blank is None:
            self.problems.append(f"{path} is required, and we do not always have a value for it")
        return node

    def _values(self, ours: Field, slot: Slot, path: str) -> dict[str, str]:
        """Where they list none, a renamed value is spelled their way all the same."""
        listed = {each: each for each in slot.values}
        values = {}
        for value in ours.values:
            spelled = self.names.renamed(value) if slot.kind == "text" else None
            if theirs := self.names.find(value, listed) if listed else spelled:
                values[value] = theirs
            elif listed and self.we_write and value not in self.unused:
                advice = f'add rename = {{ {value} = "…" }} with one of {", ".join(listed)}'
                self.problems.append(f"{path} has no value for our {value}; {advice}")
        if listed and not self.we_write and ours.type is not STRING:
            for theirs in listed.keys() - values.values():
                if not theirs.isdecimal():
                    advice = f'add rename = {{ {"/".join(ours.values) or "OURS"} = "{theirs}" }}'
                    self.problems.append(
                        f"{path} has the value {theirs}, and ours is a number; {advice}"
                    )
        return values | (self.names.among(listed) if not ours.values else {})

    def _refuse(self, path: str, problem: str, ours: Field) -> None:
        self.problems.append(f'{path} {problem}; rename = {{ {ours.name} = "" }} leaves it out')


def _item_of(ours: Field) -> Field | None:
    """If the field is only the wrapper of a list."""
    if ours.repeats or not isinstance(ours.type, Record):
        return None
    first, *others = ours.type.fields.values()
    return first if first.repeats and not others else None


def _advice(slot: Slot, untied: Sequence[Field], essential: Sequence[str]) -> str:
    names = [each.name for each in untied]
    likely = difflib.get_close_matches(slot.name, names, 1) or [n for n in names if n in essential]
    return f'if it is one of ours, add rename = {{ {(likely or ["OUR_NAME"])[0]} = "{slot.name}" }}'


def _line(
    path: str,
    ties: Mapping[Slot, Field],
    untied: Sequence[Field],
    spare: Sequence[str],
    written: Sequence[Node],
) -> str:
    tied = (ours.name + f" = {slot.name}" * (ours.name != slot.name) for slot, ours in ties.items())
    blanks = (f'{each.slot.name} "{each.blank}"' for each in written if each.blank is not None)
    parts = {
        "": tied,
        "left out: ": (each.name for each in untied),
        "not used of theirs: ": spare,
        "when we have none: ": blanks,
    }
    lists = ((label, ", ".join(names)) for label, names in parts.items())
    return f"{path}: " + "; ".join(label + names for label, names in lists if names)
