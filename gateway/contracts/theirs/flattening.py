"""Rewrites their schemas so that zeep takes every record as a flat set of named fields.

Otherwise zeep sends only one branch of an xs:choice and drops the others in silence, and wants
the members of a repeating group under names of its own, such as `_value_1`.
"""

from collections.abc import Mapping, Sequence

from gateway.contracts.parsing import Element
from gateway.contracts.theirs.files import XSD

_GROUPS = (f"{XSD}sequence", f"{XSD}choice", f"{XSD}all", f"{XSD}group")


def flatten(roots: Sequence[Element]) -> None:
    """Makes each group occur exactly once, and its elements optional or repeating instead."""
    groups = [each for root in roots for each in root.iter(*_GROUPS)]
    named = {each.get("name", ""): each for each in groups if each.get("name")}
    for group in groups:
        _hand_down(group, named, optional=False, repeats=False)


def _hand_down(
    particle: Element, named: Mapping[str, Element], *, optional: bool, repeats: bool
) -> None:
    optional |= int(particle.attrib.pop("minOccurs", "1")) == 0
    repeats |= particle.attrib.pop("maxOccurs", "1").strip() != "1"
    if particle.tag not in _GROUPS:
        particle.set("minOccurs", "0" if optional else "1")
        particle.set("maxOccurs", "unbounded" if repeats else "1")
        return
    if particle.tag == f"{XSD}choice":
        particle.tag, optional = f"{XSD}sequence", True
    definition = named.get(particle.get("ref", "").rpartition(":")[2], particle)
    for member in definition.iterchildren(*_GROUPS, f"{XSD}element", f"{XSD}any"):
        _hand_down(member, named, optional=optional, repeats=repeats)
