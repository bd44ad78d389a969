import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.geo.positions import Position, coord, parse_decimal, parse_position


@pytest.mark.parametrize(
    ("x", "y", "lat", "lon"),
    [
        ("49 50 14N", "018 16 42E", 49.837222, 18.278333),
        ("49 50 14.400N", "18 16 42.9E", 49.837333, 18.278583),
        (" 49  50 14,4 n\n", "18 16 42 E", 49.837333, 18.278333),
        ("49°50'14\"N", "E18°16′42″", 49.837222, 18.278333),
        ("49 30.6N", "18 15E", 49.51, 18.25),
        ("49.8372", "+18.2783", 49.8372, 18.2783),
        ("-33.5", "-70.25", -33.5, -70.25),
        ("33 30 00S", "000 15 00W", -33.5, -0.25),
        ("49 59 60N", "018 00 00E", 50, 18),
        ("018 16 42E", "49 50 14N", 49.837222, 18.278333),
    ],
)
def test_spellings_of_a_position(x, y, lat, lon):
    assert parse_position(x, y) == pytest.approx((lon, lat), abs=1e-6)


@pytest.mark.parametrize(
    "x", ["", "NaN", "inf", "91", "49 61 00N", "49 50 14E", "-49 50 14N", "49.5 10N", "-1100000"]
)
def test_what_is_no_latitude_is_refused(x):
    with pytest.raises(ValueError, match="coordinate"):
        parse_position(x, "018 16 42E")


@pytest.mark.parametrize(
    ("x", "y", "written"),
    [
        ("49 59 59.6N", "17 59 59.5E", {"x": "50 00 00N", "y": "018 00 00E"}),
        ("49 05 59.7N", "8 1 2.49E", {"x": "49 06 00N", "y": "008 01 02E"}),
        ("-0.00001", "-1.5", {"x": "00 00 00N", "y": "001 30 00W"}),
    ],
)
def test_rounding_to_seconds_carries(x, y, written):
    assert coord(parse_position(x, y)) == written


@given(st.floats(-180, 180), st.floats(-90, 90))
def test_a_written_position_reads_back_within_half_a_second(lon, lat):
    written = coord(Position(lon, lat))
    assert " 60" not in written["x"] + written["y"]
    assert parse_position(**written) == pytest.approx((lon, lat), abs=0.501 / 3600)


def test_a_degree_at_50_north_has_its_length_on_the_ellipsoid():
    assert Position(15, 50).moved(90, 71_696) == pytest.approx((16, 50), abs=1e-4)
    assert Position(15, 50).moved(180, 111_229) == pytest.approx((15, 49), abs=1e-4)


@pytest.mark.parametrize("text", ["NaN", "Infinity", "1e999", "1_0", "٣", "", "9" * 400])
def test_only_plain_finite_numbers_are_decimals(text):
    assert parse_decimal(text) is None
