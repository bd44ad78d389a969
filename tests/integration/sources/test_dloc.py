from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.common.errors import Refusal, SetupError
from gateway.sandbox.sources.dloc import arc_xml, circle_xml, coord_xml
from gateway.sandbox.sources.places import TOWNS, Place
from tests.support.boundaries import strips, write_boundaries
from tests.support.sources import FINDING_ID, PHONE, ask_dloc

OSTRAVA = "<coord><X>49 50 14N</X><Y>018 16 42E</Y></coord>"
CIRCLE = f"<CircularArea>{OSTRAVA}<radius>850</radius></CircularArea>"
VIENNA = Place("Wien", 48.21, 16.37)

_MORE = coord_xml(49.84, 18.29)
_POINT = f"<Point>{OSTRAVA}</Point>"
_LINE = f"<LineString>{OSTRAVA}{_MORE}</LineString>"
_RING = f"<LinearRing>{OSTRAVA}{_MORE}{coord_xml(49.83, 18.28)}</LinearRing>"
_POLYGON = f"<Polygon><outerBoundaryIs>{_RING}</outerBoundaryIs></Polygon>"
_AXES = "<angle>10</angle><semiMajor>900</semiMajor><semiMinor>300</semiMinor>"
SHAPES = {
    _POINT: ["CircularArea"],
    CIRCLE: ["CircularArea"],
    f"<EllipticalArea>{OSTRAVA}{_AXES}</EllipticalArea>": ["CircularArea"],
    arc_xml(TOWNS[132], start=300, sweep=120, inner=200, outer=900): ["CircularArcArea"],
    _LINE: ["Polygon"],
    _RING: ["Polygon"],
    _POLYGON: ["Polygon"],
    f"<Box>{OSTRAVA}{_MORE}</Box>": ["Polygon"],
    f"<MultiPoint>{_POINT}</MultiPoint>": ["Polygon"],
    f"<MultiLineString>{_LINE}{_LINE}</MultiLineString>": ["Polygon"],
    f"<MultiPolygon>{_POLYGON}{CIRCLE}</MultiPolygon>": ["Polygon", "CircularArea"],
}


def refusal_of(sources, *arguments):
    with pytest.raises(Refusal) as error:
        ask_dloc(sources, *arguments)
    return error.value.code, error.value.description


def test_the_query_and_the_finding(dloc, sources):
    dloc.place(PHONE, CIRCLE)
    before = datetime.now(UTC)
    finding = ask_dloc(sources, trigger="TiV")
    assert dloc.requests == [
        {
            "msisdn": "420601000001",
            "timestamp": "2026-01-31T17:05:09",
            "source": "TiV",
            "requester": "ZZS",
        }
    ]
    (circle,) = finding.content["CircularArea"]
    assert before <= datetime.fromisoformat(circle.pop("casPrijetiDloc")) <= datetime.now(UTC)
    assert circle == {
        "IdDlocData": str(FINDING_ID),
        "kodKraj": 132,
        "nazevKraj": "Moravskoslezský kraj",
        "method": "CURRENT",
        "coord": {"x": "49 50 14N", "y": "018 16 42E"},
        "radius": 850,
    }
    assert finding.bounds == pytest.approx((18.2665, 49.8296, 18.2902, 49.8449), abs=1e-4)


@pytest.mark.parametrize("xml", SHAPES, ids=lambda xml: xml[1 : xml.index(">")])
def test_each_shape_fits_both_schemas_and_has_its_region(dloc, sources, xml):
    dloc.place(PHONE, xml)
    finding = ask_dloc(sources)
    assert list(finding.content) == SHAPES[xml]
    assert {each["kodKraj"] for shapes in finding.content.values() for each in shapes} == {132}
    assert (finding.region, finding.inside_one_region, finding.schema_valid) == (132, True, True)


@pytest.mark.parametrize(("start", "region", "inside"), [(45, 27, False), (225, 19, True)])
def test_an_arc_has_the_region_of_its_sector(dloc, make_sources, tmp_path, start, region, inside):
    sources = make_sources(location={"boundaries": write_boundaries(tmp_path, strips())})
    mast = Place("700 m west of the boundary", 49.5, 12.49)
    dloc.place(PHONE, arc_xml(mast, start=start, sweep=90, outer=6000))
    finding = ask_dloc(sources)
    assert finding.content["CircularArcArea"][0]["kodKraj"] == region
    assert (finding.region, finding.inside_one_region) == (region, inside)


def test_the_smallest_shape_with_a_region_decides(dloc, sources):
    circles = (TOWNS[19], 900), (VIENNA, 10), (TOWNS[116], 500), (TOWNS[43], 700)
    dloc.place(PHONE, "".join(circle_xml(*each) for each in circles))
    finding = ask_dloc(sources)
    assert [each.get("kodKraj") for each in finding.content["CircularArea"]] == [19, None, 116, 43]
    assert (finding.region, finding.inside_one_region) == (116, False)
    assert finding.bounds == pytest.approx((13.37, 48.21, 16.61, 50.10), abs=0.01)


def test_a_full_mlp_reply_breaks_the_schema_but_is_used(dloc, sources):
    reply = f"""<?xml version="1.0" encoding="utf-16"?>
        <!DOCTYPE svc_result SYSTEM "{dloc.endpoint}">
        <svc_result xmlns="urn:example:mlp" ver="3.2.0"><slia><pos>
        <msid type="MSISDN">+420 601 000 001</msid><!-- from the cache -->
        <pd><shape><Point/>{CIRCLE}</shape></pd></pos></slia></svc_result>"""
    dloc.place(PHONE, reply.encode())
    finding = ask_dloc(sources)
    assert (finding.region, finding.schema_valid) == (132, False)
    assert len(finding.content["CircularArea"]) == 1
    assert len(dloc.requests) == 1, "the DTD was fetched"


def test_no_entity_is_resolved(dloc, sources, tmp_path):
    (file := tmp_path / "note").write_text("from a file")
    doctype = f'<!DOCTYPE dloc [<!ENTITY a SYSTEM "{file.as_uri()}"><!ENTITY b "5">]>'
    broken = CIRCLE.replace("850", "8&b;0")
    dloc.place(PHONE, f"{doctype}<dloc><method>&a;</method>{broken}{CIRCLE}</dloc>".encode())
    circles = ask_dloc(sources).content["CircularArea"]
    assert [(c["method"], c["radius"]) for c in circles] == [("\ufffd", 100), ("\ufffd", 850)]


@pytest.mark.parametrize(
    ("reply", "code", "ending"),
    [
        (None, 22, "has no position (result 5)"),
        (f'<poserr><result resid="777">{PHONE}</result></poserr>', 22, "position (result 777)"),
        ('<poserr><result resid="601000001"/></poserr>', 22, "has no position"),
        (b'<slia><result resid="3">UNAUTHORIZED</result></slia>', 21, "nor poserr (result 3)"),
        (b'<slia><result resid="4"/></slia>', 22, "has no position (result 4)"),
        (b"<html><body>It works!</body></html>", 21, "neither a shape nor poserr"),
        (b"", 21, "not well-formed XML"),
        (f"<dloc>{CIRCLE}".encode(), 21, "not well-formed XML"),
        (CIRCLE.replace("49 50", "99 50"), 21, "not a latitude and a longitude"),
        pytest.param(CIRCLE * 201, 21, "more than 200 shapes", id="many"),
        pytest.param("<a>" * 70 + CIRCLE + "</a>" * 70, 21, "deeper than 64 levels", id="deep"),
        (
            f"<dloc><msisdn>420601000002</msisdn>{CIRCLE}</dloc>".encode(),
            21,
            "another phone number",
        ),
        (f"<pos><msid>421601000001</msid>{CIRCLE}</pos>".encode(), 21, "another phone number"),
    ],
)
def test_a_reply_without_a_usable_position(dloc, sources, reply, code, ending):
    if reply is not None:
        dloc.place(PHONE, reply)
    given_code, description = refusal_of(sources)
    assert given_code == code
    assert description.endswith(ending)
    assert "601" not in description


def test_a_forgotten_phone_has_no_position(dloc, sources):
    dloc.place(PHONE, TOWNS[19])
    dloc.forget(PHONE)
    assert refusal_of(sources)[0] == 22


def test_an_operator_without_a_dloc(sources):
    assert refusal_of(sources, "Vodafone") == (7, "No DLOC is configured for Vodafone")


def test_another_schema_judges_the_replies(dloc, make_sources, tmp_path):
    schema = tmp_path / "official.xsd"
    schema.write_text(
        '<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="poloha"/></schema>'
    )
    sources = make_sources(location={"dloc_schema": schema, "point_radius": 30})
    dloc.place(PHONE, f"<poloha>{_POINT}</poloha>".encode())
    finding = ask_dloc(sources)
    assert (finding.schema_valid, finding.content["CircularArea"][0]["radius"]) == (True, 30)
    dloc.place(PHONE, CIRCLE)
    assert not ask_dloc(sources).schema_valid


@pytest.mark.parametrize("text", ["", "<schema/>"])
def test_a_bad_schema_stops_the_start(make_sources, tmp_path, text):
    (schema := tmp_path / "official.xsd").write_text(text)
    with pytest.raises(SetupError, match=r"official\.xsd: is not a usable XML schema"):
        make_sources(location={"dloc_schema": schema})


NUMBERS = st.sampled_from(["", "0", "-0", "90", "-180", "360", "1e6", "1e99", "NaN", "0.0001"])


@given(
    st.sampled_from(list(SHAPES)),
    st.dictionaries(
        st.sampled_from(["49 50 14N", "018 16 42E", ">850", ">900", ">200", ">300", ">120"]),
        NUMBERS | st.floats(-400, 400).map(str),
    ),
)
def test_any_numbers_give_a_finding_that_fits_the_contract_or_error_21(dloc, sources, xml, changes):
    for old, new in changes.items():
        xml = xml.replace(f">{old.lstrip('>')}<", f">{new}<")
    dloc.place(PHONE, xml)
    try:
        west, south, east, north = ask_dloc(sources).bounds
    except Refusal:
        assert refusal_of(sources)[0] == 21
    else:
        assert -180 <= west <= east <= 180
        assert -90 <= south <= north <= 90
