"""One area to search, from several locations of the same sender."""

from collections.abc import Iterable
from typing import Any

from gateway.geo.positions import Bounds, Position, coord
from gateway.geo.shapes import bounds_of, grown


def search_area(boxes: Iterable[Bounds]) -> dict[str, Any]:
    """The `LinearRing` of eight corners around all the boxes. Empty if there is no box.

    Each side of their bounding box is lengthened by 5 % at both ends, and the ends are joined.
    """
    points = [Position(*corner) for box in boxes for corner in (box[:2], box[2:])]
    if not points:
        return {}
    west, south, east, north = box = bounds_of(points)
    far_west, far_south, far_east, far_north = grown(box, 0.1)
    corners = (
        (west, far_north),
        (east, far_north),
        (far_east, north),
        (far_east, south),
        (east, far_south),
        (west, far_south),
        (far_west, south),
        (far_west, north),
    )
    return {"coord": [coord(Position(*corner)) for corner in corners]}
