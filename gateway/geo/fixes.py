"""The one rule that picks a phone's best position, by age, precision and source. Pure."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, Literal

import shapely

from gateway.geo.drawing import shapes_of
from gateway.geo.positions import Position
from gateway.geo.shapes import Shape, furthest_from

Reason = Literal["only", "newest", "precise", "old", "wrong clock"]

_AHEAD = timedelta(minutes=1)
# Below this ratio of radii, a fix that holds only part of another may show that the phone moved.
_COARSER = 2


@dataclass(frozen=True, eq=False)
class Fix:
    source: str
    content: Mapping[str, Any]  # a DLOC or Aml element that holds a position
    region: int | None
    received_at: datetime
    stated_at: datetime | None = None  # the time of the fix, if its source gave one

    @property
    def has_wrong_clock(self) -> bool:
        """Of the handset. A network that writes local time for UTC has still answered just now."""
        is_ahead = self.stated_at is not None and self.stated_at > self.received_at + _AHEAD
        return is_ahead and self.source == "AML"

    @property
    def taken_at(self) -> datetime:
        return min(self.stated_at or self.received_at, self.received_at)

    @cached_property
    def shapes(self) -> list[Shape]:
        """The smallest first."""
        return sorted(shapes_of(self.content), key=lambda shape: shape.area)

    @property
    def centre(self) -> Position:
        return self.shapes[0].centre

    @cached_property
    def radius(self) -> float:
        """Returns how far from the centre the phone may be, or infinity if it did not say.

        The area would flatter: a thin ring has little of it, and is kilometres across.
        """
        return max(furthest_from(self.centre, shape) for shape in self.shapes) or math.inf

    @property
    def has_radius(self) -> bool:
        return math.isfinite(self.radius)

    def is_fresh(self, now: datetime, max_age: float) -> bool:
        return not self.has_wrong_clock and (now - self.taken_at).total_seconds() <= max_age

    def blurs(self, other: "Fix") -> bool:
        """It is coarser than the other and contains it, and so says nothing new."""
        if self.radius <= other.radius:
            return False
        is_far_coarser = self.radius >= _COARSER * other.radius
        points = [other.centre] if is_far_coarser else other.shapes[0].outline()
        outlines = (shapely.Polygon(shape.outline()) for shape in self.shapes)
        return any(shapely.contains_xy(outline, points).all() for outline in outlines)


@dataclass(frozen=True)
class Best:
    fix: Fix
    reason: Reason

    @property
    def is_fresh(self) -> bool:
        return self.reason not in ("old", "wrong clock")


def current(fixes: Iterable[Fix], now: datetime, max_age: float) -> list[Fix]:
    """The fresh ones, or all if none is. Oldest first."""
    in_order = sorted(fixes, key=lambda fix: (fix.taken_at, fix.received_at))
    return [fix for fix in in_order if fix.is_fresh(now, max_age)] or in_order


def best_fix(fixes: Iterable[Fix], now: datetime, max_age: float) -> Best | None:
    """Of each source the newest, unless it blurs the one before. Of those the most precise."""
    if not (candidates := current(fixes, now, max_age)):
        return None
    by_source: dict[str, Fix] = {}
    for fix in candidates:
        if fix.source not in by_source or not fix.blurs(by_source[fix.source]):
            by_source[fix.source] = fix
    best, *others = by_source.values()
    if not best.is_fresh(now, max_age):
        best = max([best, *others], key=lambda fix: fix.taken_at)
        return Best(best, "wrong clock" if best.has_wrong_clock else "old")
    if others:
        best = min([best, *others], key=lambda fix: (fix.radius, now - fix.taken_at, fix.source))
    if len(candidates) == 1:
        return Best(best, "only")
    return Best(best, "newest" if best is candidates[-1] else "precise")
