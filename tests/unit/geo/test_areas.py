import pytest

from gateway.geo.drawing import outlines_of
from gateway.geo.positions import Position
from gateway.geo.search_area import search_area
from gateway.geo.shapes import Circle, Polygon, Sector, bounds_of

HERE = Position(15, 50)
KM_EAST, KM_NORTH = 1 / 71.696, 1 / 111.229


def test_the_search_area_is_the_octagon_around_all_boxes():
    ring = search_area(iter([(14, 49, 14.5, 49.2), (15.5, 49.5, 16, 50)]))
    assert [(each["x"], each["y"]) for each in ring["coord"]] == [
        ("50 03 00N", "014 00 00E"),
        ("50 03 00N", "016 00 00E"),
        ("50 00 00N", "016 06 00E"),
        ("49 00 00N", "016 06 00E"),
        ("48 57 00N", "016 00 00E"),
        ("48 57 00N", "014 00 00E"),
        ("49 00 00N", "013 54 00E"),
        ("50 00 00N", "013 54 00E"),
    ]


def test_no_box_gives_no_search_area():
    assert search_area([]) == {}


@pytest.mark.parametrize(
    ("shape", "kilometres"),
    [
        (Circle(HERE, 1000), (-1, -1, 1, 1)),
        (Sector(HERE, 0, 2000, 0, 90), (0, 0, 2, 2)),
        (Sector(HERE, 0, 2000, 123, 360), (-2, -2, 2, 2)),
        (Polygon((HERE, HERE.moved(0, 30_000), HERE.moved(90, 20_000))), (0, 0, 20, 30)),
    ],
)
def test_a_stored_shape_is_drawn_as_a_closed_ring(shape, kilometres):
    (ring,) = outlines_of({shape.wire_name: [shape.wire_fields()]})
    west, south, east, north = kilometres
    expected = (
        15 + west * KM_EAST,
        50 + south * KM_NORTH,
        15 + east * KM_EAST,
        50 + north * KM_NORTH,
    )
    assert ring[0] == ring[-1]
    assert bounds_of(ring) == pytest.approx(expected, abs=0.5 / 3600)


def test_a_sector_with_an_inner_radius_is_also_drawn_from_the_mast_to_the_sum_of_its_radii():
    sector = Sector(HERE, 5000, 6000, 315, 90)
    band, whole = outlines_of({sector.wire_name: [sector.wire_fields()]})
    for ring, metres in ((band, (5000, 6000)), (whole, (0, 11_000))):
        distances = [HERE.metres_to(point) for point in ring]
        assert (min(distances), max(distances)) == pytest.approx(metres)
        assert ring[0] == ring[-1]
    assert bounds_of(whole)[3] == pytest.approx(50 + 11 * KM_NORTH, abs=0.5 / 3600)


def test_an_aml_position_is_drawn_with_or_without_a_radius():
    (circle,) = outlines_of({"lat": 50, "lon": 15, "radius": 1000.0})
    (point,) = outlines_of({"lat": 50, "lon": 15})
    assert bounds_of(circle)[2] == pytest.approx(15 + KM_EAST)
    assert set(point) == {(15, 50)}


@pytest.mark.parametrize("content", [{"raw": 'A"ML=1;pm=N'}, {"ErrrorCode": 22}])
def test_nothing_is_drawn_without_a_position(content):
    assert outlines_of(content) == []
