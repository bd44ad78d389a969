import pytest
from lxml import etree

from gateway.geo.positions import Position
from gateway.geo.shapes import Circle, Polygon, Sector
from gateway.sources.mlp import fix_time, read_shape, shape_elements


def coords(*points):
    return "".join(f"<coord><X>{lat}</X><Y>{lon}</Y><Z>NaN</Z></coord>" for lon, lat in points)


def tag(name, *parts, **fields):
    children = "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())
    return f"<{name}>{''.join(parts)}{children}</{name}>"


def shapes(xml):
    root = etree.fromstring(f'<a xmlns="urn:example"><b>{xml}</b></a>')
    return [read_shape(each, point_radius=100) for each in shape_elements(root)]


def box(west, south, east, north):
    return Polygon(((west, south), (west, north), (east, north), (east, south)))


HERE = Position(15, 50)
AT = coords(HERE)
CORNERS = (10, 40), (30, 40), (12, 50)
RING = tag("LinearRing", coords(*CORNERS))
HOLE = tag("LinearRing", coords((13, 41), (14, 41), (13, 42)))
POLYGON = tag("Polygon", outerBoundaryIs=RING, innerBoundaryIs=HOLE)
CIRCLE = tag("CircularArea", AT, radius="850.0", distanceUnit="meter")
ARC = tag("CircularArcArea", AT, inRadius=500, outRadius=900, startAngle="266.0", stopAngle=120)
LINES = [tag("LineString", coords(*CORNERS[:2])), tag("LineString", coords(*CORNERS[1:]))]
GROWN = box(9, 39.5, 31, 50.5)


@pytest.mark.parametrize(
    ("xml", "expected"),
    [
        (tag("Point", AT), [Circle(HERE, 100)]),
        (CIRCLE, [Circle(HERE, 850)]),
        (ARC, [Sector(HERE, 500, 900, 266, 120)]),
        (tag("EllipticalArea", AT, angle=10, semiMajor=70, semiMinor=30), [Circle(HERE, 70)]),
        (tag("EllipticalArea", AT, angle=10, semiMajor=30, semiMinor=70), [Circle(HERE, 70)]),
        (POLYGON, [Polygon(CORNERS)]),
        (tag("Polygon", RING), [Polygon(CORNERS)]),
        (tag("Box", coords((30, 40), (10, 50))), [box(10, 40, 30, 50)]),
        (RING, [box(10, 40, 30, 50)]),
        (tag("LineString", coords(*CORNERS)), [GROWN]),
        (tag("MultiLineString", *LINES), [GROWN]),
        (tag("MultiPoint", *(tag("Point", coords(each)) for each in CORNERS)), [GROWN]),
        (
            tag("MultiPolygon", POLYGON, CIRCLE, ARC),
            [Polygon(CORNERS), Circle(HERE, 850), Sector(HERE, 500, 900, 266, 120)],
        ),
    ],
)
def test_the_eleven_shapes(xml, expected):
    assert shapes(xml) == expected


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"startAngle": 3.14159, "stopAngle": 1.5708, "angularUnit": "Radians"}, (5, 9, 180, 90)),
        ({"startAngle": 359.7, "stopAngle": 0.2}, (5, 9, 0, 1)),
        ({"startAngle": -90, "stopAngle": 0}, (5, 9, 270, 360)),
        ({"startAngle": 10, "stopAngle": -30}, (5, 9, 340, 30)),
        ({"stopAngle": 400}, (5, 9, 0, 360)),
        ({"outRadius": None}, (5, 105, 0, 90)),
        ({"inRadius": None}, (0, 9, 0, 90)),
        ({"outRadius": 2}, (5, 7, 0, 90)),
        ({"distanceUnit": "km"}, (5000, 9000, 0, 90)),
    ],
)
def test_an_odd_arc_is_passed_on_within_the_contract(changes, expected):
    fields = {"inRadius": 5, "outRadius": 9, "startAngle": 0, "stopAngle": 90} | changes
    (arc,) = shapes(
        tag("CircularArcArea", AT, **{k: v for k, v in fields.items() if v is not None})
    )
    assert tuple(arc.wire_fields().values())[1:] == expected


def test_representative_points():
    assert shapes(POLYGON)[0].centre == (20, 45)
    assert Sector(HERE, 1000, 3000, 45, 90).centre == pytest.approx((15 + 2 / 71.696, 50))
    assert Sector(HERE, 0, 4000, 300, 120).centre == pytest.approx((15, 50 + 2 / 111.229))
    assert Sector(HERE, 0, 4000, 0, 360).centre == HERE


@pytest.mark.parametrize(
    ("xml", "cause"),
    [
        (tag("Point"), "too few"),
        (tag("Point", coords((0, 0))), "zeros"),
        (tag("Polygon", outerBoundaryIs=tag("LinearRing", AT, AT)), "too few"),
        (tag("CircularArcArea", AT, startAngle="NaN"), "not a number"),
        (tag("CircularArea", AT, radius=2**31), "out of range"),
        (tag("CircularArea", AT, radius=1, distanceUnit="mile"), "distanceUnit"),
    ],
)
def test_an_unreadable_shape_names_the_cause(xml, cause):
    with pytest.raises(ValueError, match=cause):
        shapes(xml)


@pytest.mark.parametrize("radius", ["", "NaN", -1, 0])
def test_a_bad_radius_does_not_cost_a_good_centre(radius):
    assert shapes(tag("CircularArea", AT, radius=radius)) == [Circle(HERE, 100)]
    assert shapes(tag("EllipticalArea", AT, semiMajor=radius)) == [Circle(HERE, 100)]
    arc = tag("CircularArcArea", AT, inRadius=radius, outRadius=radius, startAngle=0, stopAngle=90)
    assert shapes(arc) == [Sector(HERE, 0, 100, 0, 90)]


@pytest.mark.parametrize(
    ("xml", "expected"),
    [
        ('<time utc_off="+0100">20260131180509</time>', "2026-01-31 17:05:09+00:00"),
        ('<time utc_off="0200">20260131190509</time>', "2026-01-31 17:05:09+00:00"),
        ("<time>20260131170509</time>", "2026-01-31 17:05:09+00:00"),
        ("<time>2026-01-31T18:05:09+01:00</time>", "2026-01-31 17:05:09+00:00"),
        ("<time>20261331170509</time>", "None"),
        ('<time utc_off="+0100">00010101000000</time>', "None"),
        ("", "None"),
    ],
)
def test_the_time_of_a_fix(xml, expected):
    assert str(fix_time(etree.fromstring(f"<pos><pd>{xml}</pd></pos>"))) == expected
