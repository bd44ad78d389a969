"""A place as people are told it, and how its address is written."""

from dataclasses import dataclass

from gateway.geo.positions import Position
from gateway.store.tables import Area, Block, House, OwnPoint


@dataclass(frozen=True)
class Place:
    label: str
    lat: float
    lon: float
    code: int | None = None  # Only an address point has one.
    district: str = ""
    is_placed: bool = True  # Otherwise the register has no coordinates for this house.
    unmatched: tuple[str, ...] = ()  # These words of the search are not in it.
    distance: int | None = None  # This is in metres, from where it was asked about.

    @property
    def position(self) -> Position:
        return Position(self.lon, self.lat)


def of_house(house: House, block: Block) -> Place:
    number, town = number_of(house), block.town
    is_main_part = block.part == town
    if block.street:
        names = [f"{block.street} {number}", *([] if is_main_part else [block.part]), town]
    elif is_main_part:
        names = [number if house.is_ev else f"č.p. {number}", town]
    else:
        names = [f"{block.part} {number}", town]
    return Place(
        ", ".join(names), house.lat, house.lon, house.code, block.district, house.is_placed
    )


def of_area(area: Area) -> Place:
    return Place(area.label, area.lat, area.lon, district=area.district)


def of_own_point(point: OwnPoint) -> Place:
    return Place(point.name, point.lat, point.lon)


def number_of(house: House) -> str:
    orientation = "" if house.orientation is None else f"/{house.orientation}{house.letter}"
    return f"{'č.ev. ' if house.is_ev else ''}{house.number}{orientation}"
