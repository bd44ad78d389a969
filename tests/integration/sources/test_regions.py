import sys

import pytest
from structlog.testing import capture_logs

from gateway.common.errors import SetupError
from gateway.geo.boundary_file import read_boundaries
from gateway.geo.embedded_boundaries import embedded_boundaries
from gateway.geo.positions import Position
from gateway.sandbox.sources.dloc import circle_xml
from gateway.sandbox.sources.gis import SimulatedGis
from gateway.sandbox.sources.places import TOWNS, Place, aml_text
from gateway.sources import region_finder
from tests.support.boundaries import strips, write_boundaries
from tests.support.sources import PHONE, ask_dloc, read_aml

ZLIN = {"features": [{"attributes": {"OBJECTID": 19, "NAZ_CZNUTS3": "Zlínský kraj"}}]}


@pytest.fixture
def without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "locatepy", None)
    monkeypatch.setattr(region_finder, "embedded_boundaries", embedded_boundaries.__wrapped__)


def using(gis, **more):
    return {"gis_url": gis.endpoint, "gis_timeout": 30, **more}


def region_at(sources, point):
    return read_aml(sources, aml_text(Place("", point.lat, point.lon))).region


def test_the_file_comes_before_the_gis_and_that_before_the_embedded(gis, make_sources, tmp_path):
    sources = make_sources(location=using(gis, boundaries=write_boundaries(tmp_path, strips()[:1])))
    assert sources.region_sources == ["boundaries", "gis", "embedded"]
    assert len(sources.outlines()) == 14
    assert sources.outlines()[19].bounds == (12, 49, 12.5, 50)
    gis.document = ZLIN
    assert region_at(sources, Position(12.25, 49.5)) == 19
    assert region_at(sources, TOWNS[116]) == 141
    assert gis.requests == [
        {
            "geometry": "16.606800,49.195100",
            "geometryType": "esriGeometryPoint",
            "inSR": "4326",
            "spatialRel": "esriSpatialRelIntersects",
            "outFields": "*",
            "returnGeometry": "false",
            "f": "json",
        }
    ]
    gis.document = {"features": []}
    assert region_at(sources, TOWNS[116]) == 116


def test_only_a_file_with_all_regions_says_what_is_near_the_country(make_sources, tmp_path):
    near_the_second = Position(12.75, 50).moved(0, 1000)  # in Karlovarský kraj
    for features, region in ((strips(), 27), (strips()[:2], 51)):
        sources = make_sources(location={"boundaries": write_boundaries(tmp_path, features)})
        assert region_at(sources, near_the_second) == region
        assert region_at(sources, TOWNS[78]) == 78


@pytest.mark.usefixtures("without_the_extra")
def test_the_gis_alone_applies_the_2_km_rule(make_sources, tmp_path):
    with SimulatedGis(boundaries=read_boundaries(write_boundaries(tmp_path, strips()))) as gis:
        sources = make_sources(location=using(gis))
        assert (sources.region_sources, sources.outlines()) == (["gis"], {})
        edge = Position(12.51, 50)  # 700 m into the second region
        assert [region_at(sources, edge.moved(0, m)) for m in (-9, 300, 2100)] == [27, 27, None]
        assert sources.check_gis() == "the centre of Prague is in region 19, but it gives None"


@pytest.mark.usefixtures("without_the_extra")
def test_with_no_way_to_a_region_the_position_is_still_given(dloc, sources):
    dloc.place(PHONE, TOWNS[19])
    finding = ask_dloc(sources)
    assert sources.region_sources == []
    assert (finding.region, finding.inside_one_region) == (None, False)
    assert "kodKraj" not in finding.content["CircularArea"][0]


@pytest.mark.parametrize(
    ("fault", "document", "problem"),
    [
        ("http_error", None, "HTTP 503"),
        ("garbage", None, "not JSON"),
        ("deep", None, "nested too deeply"),
        ("huge", None, "larger than the limit"),
        (None, {"error": {"code": 498, "message": "Invalid token"}}, "error 498"),
        (None, {"error": None}, "is an error"),
        (None, [], "no list of features"),
        (None, {"features": [1, {"attributes": {"kraj": [19]}}]}, "no attribute holds"),
    ],
)
def test_a_broken_gis_is_passed_over_and_left_alone(gis, make_sources, fault, document, problem):
    sources = make_sources(location=using(gis))
    assert sources.check_gis() is None
    gis.fault, gis.document = fault, document
    with capture_logs() as logs:
        assert [region_at(sources, TOWNS[code]) for code in (116, 43)] == [116, 43]
    assert len(gis.requests) == 2
    assert [each["event"] for each in logs] == ["gis_failed"]
    assert problem in sources.check_gis()


def test_a_silent_gis_is_waited_for_once(dloc, gis, make_sources):
    sources = make_sources(location=using(gis, gis_timeout=0.1))
    gis.fault = "stall"
    dloc.place(PHONE, "".join(circle_xml(town, 500) for town in TOWNS.values()))
    with capture_logs() as logs:
        finding = ask_dloc(sources)
    assert [each["kodKraj"] for each in finding.content["CircularArea"]] == list(TOWNS)
    assert [each["event"] for each in logs] == ["gis_failed"]


def test_a_slow_gis_has_one_time_out_for_all_the_shapes(dloc, gis, make_sources):
    sources = make_sources(location=using(gis, gis_timeout=0.25))
    gis.delay = 0.1
    dloc.place(PHONE, "".join(circle_xml(town, 500) for town in TOWNS.values()))
    assert [each["kodKraj"] for each in ask_dloc(sources).content["CircularArea"]] == list(TOWNS)
    assert len(gis.requests) <= 3


def test_the_gis_is_asked_again_after_its_rest(gis, make_sources, monkeypatch):
    monkeypatch.setattr(region_finder, "GIS_REST_SECONDS", 0)
    sources = make_sources(location=using(gis, gis_url=f"{gis.endpoint}/query/"))
    gis.fault = "http_error"
    assert region_at(sources, TOWNS[116]) == 116
    gis.fault, gis.document = None, ZLIN
    assert region_at(sources, TOWNS[116]) == 141


def test_a_bad_boundaries_file_stops_the_start(make_sources, tmp_path):
    with pytest.raises(SetupError, match="holds no polygon"):
        make_sources(location={"boundaries": write_boundaries(tmp_path, [])})
