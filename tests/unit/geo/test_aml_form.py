from dataclasses import replace
from datetime import UTC, datetime

import pytest

from gateway.geo.aml import UnreadableAml
from gateway.geo.aml_form import MAX_BYTES, Form, shortened
from gateway.geo.towns import TOWNS
from gateway.sandbox.sources.places import aml_form

AT = datetime(2026, 1, 31, 17, 5, 9, tzinfo=UTC)


def read(**fields):
    return Form(aml_form(TOWNS[116], "+420601000001", at=AT, **fields)).read()


@pytest.mark.parametrize(
    ("fields", "name", "expected"),
    [
        ({}, "position", (16.6068, 49.1951)),
        ({}, "taken_at", AT),
        ({"location_time": "0"}, "taken_at", None),
        ({"location_time": "9" * 19}, "taken_at", None),
        ({"location_confidence": "0.6827"}, "confidence", 68),
        ({"location_confidence": "95"}, "confidence", 95),
        ({"location_confidence": "101"}, "confidence", None),
        ({"location_confidence": None, "location_certainty": "83"}, "confidence", 83),
        ({"location_confidence": "high", "location_certainty": "83"}, "confidence", 83),
        ({"location_confidence": "0.68", "location_certainty": "83"}, "confidence", 68),
        ({"location_source": "FUSED"}, "method", "F"),
        ({"location_source": None}, "method", "U"),
        ({"location_accuracy": "0"}, "radius", None),
        ({"location_latitude": "", "location_longitude": None}, "position", None),
        ({"location_latitude": "0.0", "location_longitude": "0"}, "method", "N"),
        ({"location_altitude": "0", "location_vertical_accuracy": "0"}, "altitude", None),
        ({"location_altitude": "-3.5"}, "altitude", -3.5),
        ({"location_floor": "0"}, "floor", "0"),
        ({"location_floor": "x" * 99}, "floor", "x" * 40),
        ({"device_languages": "uk_UA, <b>,ru"}, "language", "uk-UA,ru"),
        ({"device_imei": "3500000012345601"}, "imei", "35000000123456"),
        ({"device_imei": "35"}, "imei", None),
    ],
)
def test_a_field(fields, name, expected):
    assert getattr(read(**fields), name) == expected


@pytest.mark.parametrize("latitude", ["91", "north", ""])
def test_a_damaged_position_is_unreadable_and_keeps_its_text(latitude):
    with pytest.raises(UnreadableAml, match="latitude") as refused:
        read(location_latitude=latitude)
    assert "location_longitude=16.6068" in refused.value.raw


@pytest.mark.parametrize("written", ["%2B4915112345678", "+4915112345678", "%204915112345678"])
def test_a_plus_may_come_as_a_space(written):
    assert Form(f"device_number={written}".encode()).number == "+4915112345678"


def test_a_long_form_keeps_whole_fields_and_first_those_that_are_read():
    form = aml_form(TOWNS[116], "+420601000001", at=AT, location_certainty="83")
    others = [b"cell_%d=230-02-12345" % number for number in range(2000)]
    kept = shortened(b"&".join([b"log=" + b"x" * MAX_BYTES, *others, form]))
    assert MAX_BYTES - 30 < len(kept) <= MAX_BYTES
    assert set(kept.split(b"&")) <= {*others, *form.split(b"&")}
    assert replace(Form(kept).read(), raw="") == replace(Form(form).read(), raw="")
    assert Form(kept).number == "+420601000001"
    assert shortened(b"a=1&" + form) == b"a=1&" + form
