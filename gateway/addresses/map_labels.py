"""Names what lies in a view of the map, for a desk that has no base map."""

from collections import defaultdict
from dataclasses import dataclass

from gateway.addresses import places, register
from gateway.geo.positions import Bounds, Position
from gateway.store.tables import Area, AreaKind, House, OwnPoint
from gateway.store.transaction import Transaction, among

# Up to these widths of the view, in metres, it names houses, streets, and parts of municipalities.
_HOUSES, _STREETS, _PARTS = 700, 3000, 15_000
_MOST_AREAS = 80
_MOST_HOUSES = 600


@dataclass(frozen=True)
class Label:
    kind: str
    text: str
    lat: float
    lon: float


def labels_in(tx: Transaction, view: Bounds) -> list[Label]:
    """Returns the most important first, since a page leaves out those that would overlap."""
    west, south, east, _ = view
    width, inside = (
        Position(west, south).metres_to(Position(east, south)),
        register.spot_within(view),
    )
    kinds: list[AreaKind] = ["town", "part"] if width <= _PARTS else ["town"]
    kinds += ["street"] if _HOUSES < width <= _STREETS else []
    streets, houses = _of_houses(tx, view) if width <= _HOUSES else ([], [])
    c = Area.c
    areas = tx.all(Area, among(c.kind, kinds), inside, order_by=c.houses.desc(), limit=_MOST_AREAS)
    towns = {each.name for each in areas if each.kind == "town"}
    named = (each for each in areas if each.kind != "part" or each.name not in towns)
    labels = [Label(each.kind, each.name, each.lat, each.lon) for each in named]
    own = tx.all(OwnPoint, inside, limit=_MOST_AREAS) if width <= _STREETS else []
    labels += [Label("own", each.name, each.lat, each.lon) for each in own]
    return [*streets, *labels, *houses]


def _of_houses(tx: Transaction, view: Bounds) -> tuple[list[Label], list[Label]]:
    """Returns the labels of the streets and of the houses.

    A street's own middle may lie outside the view, so it is named amid its houses there.
    """
    houses = tx.all(House, House.c.is_placed, register.spot_within(view), limit=_MOST_HOUSES)
    streets = defaultdict(list)
    for house, block in register.with_blocks(tx, houses):
        streets[block.street].append(house)
    labels = []
    for name, its in streets.items():
        lat, lon = (
            sum(each) / len(its) for each in zip(*((h.lat, h.lon) for h in its), strict=True)
        )
        labels += [Label("street", name, lat, lon)] if name else []
    return labels, [Label("house", places.number_of(each), each.lat, each.lon) for each in houses]
