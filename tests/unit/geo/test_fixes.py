"""The rule that picks a phone's best position."""

from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.geo.fixes import Fix, best_fix, current
from gateway.geo.positions import Position, coord
from gateway.geo.shapes import Circle, Polygon, Sector

NOW = datetime(2026, 1, 31, 12, tzinfo=UTC)
MAX_AGE = 900
HERE = Position(14.30, 50.05)
DAY = 86400


def fix(age, radius, east=0, *, source="AML", region=19, received=None):
    """Taken `age` seconds ago, `east` metres from HERE."""
    centre = HERE.moved(90, east)
    content = {"lat": centre.lat, "lon": centre.lon} | ({"radius": radius} if radius else {})
    if source == "DLOC":
        content = {"CircularArea": [{"coord": coord(centre), "radius": radius}]}
    received_at = NOW - timedelta(seconds=max(0, age) if received is None else received)
    return Fix(source, content, region, received_at, NOW - timedelta(seconds=age))


def dloc(*arguments, **options):
    return fix(*arguments, source="DLOC", **options)


def area(*shapes):
    content = {shapes[0].wire_name: [shape.wire_fields() for shape in shapes]}
    return Fix("DLOC", content, 19, NOW)


BAND = area(Sector(HERE, 5000, 6000, 80, 20))
CASES = {
    "one": ([fix(5, 10)], 0, "only"),
    "the newest": ([fix(60, 10), fix(5, 12, 500)], 1, "newest"),
    "by the time of the fix, not of its arrival": (
        [fix(5, 10), fix(60, 10, 500, received=0)],
        0,
        "newest",
    ),
    "a coarse one that contains it": ([fix(60, 8), fix(5, 9000, -7000)], 0, "precise"),
    "a little coarser, around it": ([fix(60, 100), fix(5, 150)], 0, "precise"),
    "a little coarser, and moved": ([fix(60, 100), fix(5, 150, 100)], 1, "newest"),
    "a coarse one elsewhere": ([fix(60, 8), fix(5, 900, 7000)], 1, "newest"),
    "a precise one that has grown old": ([fix(901, 8), fix(5, 9000)], 1, "only"),
    "old AML and current DLOC": ([fix(2 * DAY, 8, received=1), dloc(1, 850, 9e4)], 1, "only"),
    "the more precise source": ([fix(60, 8), dloc(1, 850, 300)], 0, "precise"),
    "a thin sector is not precise": ([fix(60, 900), BAND], 0, "precise"),
    "a handset that gives no radius": ([fix(1, None), dloc(60, 850)], 1, "precise"),
    "all are old": ([fix(2 * DAY, 8), dloc(DAY, 850)], 1, "old"),
    "a clock 59 s ahead": ([fix(-59, 8)], 0, "only"),
    "a clock 61 s ahead": ([fix(-61, 8)], 0, "wrong clock"),
    "a wrong clock and DLOC": ([fix(-3600, 8), dloc(60, 850)], 1, "only"),
    "a network that writes local time": ([dloc(-3600, 850)], 0, "only"),
}


@pytest.mark.parametrize(("fixes", "index", "reason"), CASES.values(), ids=CASES)
def test_the_best_position(fixes, index, reason):
    for in_order in (fixes, fixes[::-1]):
        best = best_fix(in_order, NOW, MAX_AGE)
        assert (best.fix, best.reason) == (fixes[index], reason)


@pytest.mark.parametrize(
    ("found", "metres"),
    [
        (dloc(0, 850), 850),
        (BAND, 5665),
        (area(Sector(HERE, 5000, 6000, 0, 360)), 11_000),
        (area(Sector(HERE, 0, 3000, 0, 120)), 2598),
        (area(Polygon((HERE, HERE.moved(0, 100), HERE.moved(90, 8000)))), 4000),
        (area(Circle(HERE, 100), Circle(HERE.moved(0, 5000), 200)), 5200),
    ],
)
def test_the_accuracy_reaches_the_furthest_place_where_the_phone_may_be(found, metres):
    assert found.radius == pytest.approx(metres, rel=0.005)


def test_an_old_fix_is_current_only_while_there_is_no_other():
    old, fresh = fix(DAY, 8), fix(5, 8)
    assert current([fresh, old], NOW, MAX_AGE) == [fresh]
    assert current([old], NOW, MAX_AGE) == [old]
    assert best_fix([], NOW, MAX_AGE) is None


SOURCES = st.sampled_from(["AML", "DLOC"])
PLACES = st.tuples(st.integers(30, 5000), st.integers(-20_000, 20_000), SOURCES)


@st.composite
def fresh_fixes(draw):
    ages = draw(st.lists(st.integers(10, 800), min_size=1, max_size=5, unique=True))
    places = [draw(PLACES) for _ in ages]
    return [
        fix(age, radius, east, source=source, region=region)
        for region, (age, (radius, east, source)) in enumerate(zip(ages, places, strict=True))
    ]


def region(fixes):
    return best_fix(fixes, NOW, MAX_AGE).fix.region


@settings(derandomize=True, max_examples=150, deadline=None)
@given(fresh_fixes(), st.integers(MAX_AGE + 1, 9 * DAY), PLACES)
def test_an_old_fix_never_changes_the_region(fixes, age, place):
    radius, east, source = place
    assert region([*fixes, fix(age, radius, east, source=source, region=99)]) == region(fixes)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(fresh_fixes(), st.integers(801, MAX_AGE), PLACES)
def test_nor_does_an_older_one_that_is_no_more_precise(fixes, age, place):
    _, east, source = place
    assert region([*fixes, fix(age, 5001, east, source=source, region=99)]) == region(fixes)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(fresh_fixes(), st.floats(1.2, 50), st.floats(0, 0.5), SOURCES)
def test_nor_does_a_newer_and_coarser_one_that_contains_the_best(fixes, times, off, source):
    best = best_fix(fixes, NOW, MAX_AGE).fix
    radius = round(best.radius * times) + 100
    east = (best.centre.lon - HERE.lon) / (HERE.moved(90, 1).lon - HERE.lon)
    coarser = fix(0, radius, east + off * (radius - best.radius), source=source, region=99)
    assert region([*fixes, coarser]) == best.region
