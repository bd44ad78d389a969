"""Puts positions and codes in words that claim no more than is known."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import shapely
from shapely.geometry.base import BaseGeometry

from gateway.addresses import places, register
from gateway.addresses.places import Place
from gateway.geo.drawing import outlines_of
from gateway.geo.fixes import Fix
from gateway.geo.positions import Position
from gateway.store.tables import Area, AreaKind, Block, House
from gateway.store.transaction import Transaction

# The nearest house is the right one for about half the fixes of 30 m, and seldom beyond that.
_NAMES_HOUSES_METRES = 30
_NAMES_STREETS_METRES = 300
_MOST_NAMED = 4
_MOST_HOUSES = 400
_MOST_BLOCKS = 20_000
# A house that is further than this says nothing of where somebody is.
_TOO_FAR_METRES = 5000

# These are the codes of an address in EPOS, the finest first.
_EPOS_CODES: dict[str, AreaKind | None] = {
    "adresa": None,
    "ulice": "street",
    "castObce": "part",
    "obec": "town",
    "okres": "district",
}


@dataclass(frozen=True)
class Words:
    """Has the places that a position is `near`, or the names of what it `covers`, or neither."""

    kind: Literal["near", "streets", "towns", "outside"]
    near: tuple[Place, ...] = ()
    covers: tuple[str, ...] = ()
    more: int = 0  # It covers this many more.


def nearest(tx: Transaction, point: Position, count: int = 3) -> list[Place]:
    """Returns the nearest houses and own points, with their distances."""
    # The index measures only roughly, so a few more are fetched and sorted again.
    houses = register.with_blocks(tx, register.nearest_houses(tx, point, count + 13))
    own = register.nearest_own_points(tx, point, count)
    found = [*(places.of_house(*each) for each in houses), *map(places.of_own_point, own)]
    found.sort(key=lambda place: point.metres_to(place.position))
    return [replace(p, distance=round(point.metres_to(p.position))) for p in found[:count]]


def in_words(tx: Transaction, fix: Fix) -> Words:
    if fix.radius <= _NAMES_HOUSES_METRES:
        return _near(tx, fix, "near", 3)
    is_fine = fix.radius <= _NAMES_STREETS_METRES
    names = _streets_in(tx, fix) if is_fine else _towns_in(tx, fix)
    if not names:
        return _near(tx, fix, "outside", 1)
    covers = tuple(name for name, _ in names.most_common(_MOST_NAMED))
    return Words("streets" if is_fine else "towns", covers=covers, more=len(names) - len(covers))


def registered_place(tx: Transaction, address: Mapping[str, Any]) -> Place | None:
    """Returns an address from EPOS, by the finest of its codes that the register knows."""
    for name, kind in _EPOS_CODES.items():
        found = register.by_code(tx, kind, address[name]) if name in address else None
        if isinstance(found, House):
            return places.of_house(found, tx.get(Block, found.block_id))
        if isinstance(found, Area):
            return places.of_area(found)
    return None


def area_of(fix: Fix) -> BaseGeometry:
    """Returns where the phone may be, in degrees."""
    rings = outlines_of(fix.content)
    return shapely.union_all([shapely.make_valid(shapely.Polygon(ring)) for ring in rings])


def _near(tx: Transaction, fix: Fix, kind: Literal["near", "outside"], count: int) -> Words:
    found = nearest(tx, fix.centre, count)
    return Words(kind, tuple(each for each in found if (each.distance or 0) <= _TOO_FAR_METRES))


def _streets_in(tx: Transaction, fix: Fix) -> Counter[str]:
    """Counts the houses of each street, or of each village that has no streets."""
    houses = register.nearest_houses(tx, fix.centre, _MOST_HOUSES)
    inside = [h for h in houses if fix.centre.metres_to(Position(h.lon, h.lat)) <= fix.radius]
    blocks = (block for _, block in register.with_blocks(tx, inside))
    return Counter(", ".join(dict.fromkeys([b.street or b.part, b.town])) for b in blocks)


def _towns_in(tx: Transaction, fix: Fix) -> Counter[str]:
    """Counts for each municipality the houses of its blocks that reach into the area."""
    area, c = area_of(fix), Block.c
    blocks = Block.table.select().with_only_columns(
        c.town, c.houses, c.west, c.south, c.east, c.north
    )
    rows = tx.rows(blocks.where(register.block_touches(area.bounds)).limit(_MOST_BLOCKS))
    shapely.prepare(area)
    towns: Counter[str] = Counter()
    for town, houses, *box in rows:
        if area.intersects(shapely.MultiPoint([box[:2], box[2:]]).envelope):
            towns[town] += houses
    return towns
