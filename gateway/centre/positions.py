"""Stored findings with all that their sources said, and as fixes to pick the best from."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from gateway.centre.phone_state import details_of
from gateway.centre.step import Step
from gateway.geo.fixes import Fix, current
from gateway.geo.positions import Bounds
from gateway.geo.shapes import bounds_of
from gateway.store.tables import AnnouncedCall, StoredFinding
from gateway.store.transaction import Condition


def whole_contents(step: Step, findings: Sequence[StoredFinding]) -> list[dict[str, Any]]:
    """Returns what each finding says, as revision 2 of the contract has it."""
    details = details_of(step, findings)
    return [with_details(each.source, each.content, details.get(each.id)) for each in findings]


def contents_at(
    step: Step, findings: Sequence[StoredFinding], revision: int
) -> list[dict[str, Any]]:
    return (
        whole_contents(step, findings)
        if revision > 1
        else [dict(each.content) for each in findings]
    )


def with_details(
    source: str, content: Mapping[str, Any], details: Mapping[str, Any] | None
) -> dict[str, Any]:
    if source == "DLOC" and details:
        return {kind: [shape | details for shape in shapes] for kind, shapes in content.items()}
    return {**content, **(details or {})}


def fixes_of(step: Step, findings: Iterable[StoredFinding]) -> dict[Fix, StoredFinding]:
    """Returns a fix for each finding that holds a position."""
    located = [each for each in findings if each.bounds]
    return fixes_from(located, details_of(step, located))


def fixes_from(
    findings: Iterable[StoredFinding], details: Mapping[UUID, Mapping[str, Any]]
) -> dict[Fix, StoredFinding]:
    """Does the same for findings whose details have been read."""
    fixes = {}
    for each in (each for each in findings if each.bounds):
        content = with_details(each.source, each.content, details.get(each.id))
        stated_at = _stated_at(each, content)
        fixes[Fix(each.source, content, each.region, each.received_at, stated_at)] = each
    return fixes


def _stated_at(finding: StoredFinding, content: dict[str, Any]) -> datetime | None:
    fields = next(iter(content.values()))[0] if finding.source == "DLOC" else content
    return datetime.fromisoformat(fields["casPolohy"]) if "casPolohy" in fields else None


def located_calls(step: Step, phone: str, began_at: datetime, until: datetime) -> list[Condition]:
    """Picks the voice calls with an area that came during a conversation, or shortly before it."""
    c, first = AnnouncedCall.c, began_at - timedelta(seconds=step.config.calls.valid_for)
    return [c.phone == phone, c.lat.is_not(None), c.announced_at.between(first, until)]


def fixes_of_calls(calls: Iterable[AnnouncedCall]) -> list[Fix]:
    return [
        Fix("CALL", {"lat": c.lat, "lon": c.lon, "radius": c.radius}, None, c.announced_at)
        for c in calls
    ]


def boxes_to_search(
    fixes: Mapping[Fix, StoredFinding], of_calls: Iterable[Fix], now: datetime, max_age: float
) -> set[Bounds]:
    boxes = (
        fixes[fix].bounds if fix in fixes else bounds_of(fix.shapes[0].outline())
        for fix in current([*fixes, *of_calls], now, max_age)
    )
    return {(box[0], box[1], box[2], box[3]) for box in boxes if box}
