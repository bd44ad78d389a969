import json

import pytest
import shapely

from gateway.common.errors import SetupError
from gateway.geo.boundaries import NEAR_METRES
from gateway.geo.boundary_file import read_boundaries
from gateway.geo.embedded_boundaries import embedded_boundaries
from gateway.geo.positions import Position
from gateway.geo.region_names import regions_of
from gateway.geo.regions import REGIONS
from gateway.geo.shapes import Circle
from gateway.sandbox.sources.places import TOWNS
from tests.support.boundaries import feature, rectangle, strips, write_boundaries

EXPORTS = {
    "code": lambda region: {"KOD_VUSC": region.code},
    "code as text": lambda region: {"kod": f"{region.code:04}"},
    "code as real": lambda region: {"Kod": float(region.code)},
    "exchange format": lambda region: {"gml_id": f"VC.{region.code}"},
    "nuts": lambda region: {"NUTS_ID": region.nuts3.lower()},
    "district code": lambda region: {"LAU1_KOD": f"{region.nuts3}A"},
    "name": lambda region: {"NAZEV": region.name},
    "short name": lambda region: {"n": f" {region.name.upper().replace('KRAJ', '')}"},
    "among others": lambda region: {"a": 19, "zdroj": "Praha", "x": region.code, "y": [27]},
}


def strip_regions(boundaries):
    return [boundaries.region_at(Position(12.25 + index / 2, 49.5)) for index in range(14)]


@pytest.mark.parametrize("properties", EXPORTS.values(), ids=EXPORTS)
def test_a_region_is_known_by_any_property(tmp_path, properties):
    boundaries = read_boundaries(write_boundaries(tmp_path, strips(properties)))
    assert strip_regions(boundaries) == list(REGIONS)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1250"])
def test_a_file_saved_on_windows(tmp_path, encoding):
    path = write_boundaries(tmp_path, strips(EXPORTS["name"]), encoding)
    assert strip_regions(read_boundaries(path)) == list(REGIONS)


def test_a_row_number_is_not_taken_for_a_code():
    districts = [{"id": number, "kraj": "Zlinsky kraj"} for number in range(1, 78)]
    assert set(regions_of(districts)) == {141}
    assert regions_of([{"KOD": 132, "OBJECTID": 19, "n": 27}]) == [132]
    assert regions_of([{"OBJECTID": 19}]) == [None]


def test_a_village_is_not_taken_for_the_region_it_is_named_after():
    villages = [{"kraj": 94, "nazev": "Vysočina"}, {"kraj": 94, "nazev": "Hlinsko"}]
    assert regions_of(villages) == [94, 94]
    assert regions_of([{"nazev": "Vysočina", "vusc": 94}]) == [94]


def test_districts_join_into_their_region_and_their_gaps_close(tmp_path):
    west = {"type": "Polygon", "coordinates": [[[14, 49], [15, 49], [15, 49.5], [14.9999, 49.6]]]}
    west["coordinates"][0] += [[15, 49.7], [15, 50], [14, 50]]
    districts = [feature(west, kraj=35), feature(rectangle(15, 49, 16, 50), kraj=35)]
    boundaries = read_boundaries(write_boundaries(tmp_path, districts))
    assert boundaries.outlines[35].equals(shapely.box(14, 49, 16, 50))
    assert boundaries.holds(35, Circle(Position(15, 49.6), 5000).outline())
    assert len(boundaries.missing_regions) == 13


def test_a_tiny_enclave_stays(tmp_path):
    enclave, around = rectangle(14.5, 49.5, 14.501, 49.501), rectangle(14, 49, 15, 50)
    around["coordinates"] += enclave["coordinates"]
    path = write_boundaries(tmp_path, [feature(around, kod=27), feature(enclave, kod=19)])
    assert read_boundaries(path).region_at(Position(14.5005, 49.5005)) == 19


def test_heights_labels_and_crossed_outlines_are_tolerated(tmp_path):
    bow_tie = [[14, 49, 300], [15, 50, 300], [15, 49, 300], [14, 50, 300], [14, 49, 300]]
    features = [
        feature({"type": "MultiPolygon", "coordinates": [[bow_tie]]}, kod=27),
        feature({"type": "Point", "coordinates": [14, 50]}, label="seat"),
        feature(None),
    ]
    boundaries = read_boundaries(write_boundaries(tmp_path, features))
    assert [boundaries.region_at(Position(lon, 49.5)) for lon in (14.1, 14.9)] == [27, 27]


@pytest.mark.parametrize(
    ("geometry", "cause"),
    [
        (rectangle(-760_000, -1_060_000, -720_000, -1_030_000), "is in S-JTSK"),
        (rectangle(1_030_000, 720_000, 1_060_000, 760_000), "is in S-JTSK"),
        (rectangle(1_580_000, 6_440_000, 1_640_000, 6_480_000), "is in a projection"),
        (rectangle(49.9, 14.2, 50.2, 14.7), "has swapped axes"),
        (rectangle(2, 48, 3, 49), "reaches far outside Czechia"),
        (rectangle(14, 49, float("inf"), 50), "has a coordinate that is not a number"),
        ({"type": "Polygon", "coordinates": [[[14, 49], "x"]]}, "has a damaged geometry"),
        ("POLYGON", "has a damaged geometry"),
    ],
)
def test_wrong_coordinates_are_refused_with_the_cause(tmp_path, geometry, cause):
    with pytest.raises(SetupError, match=f"kraje.geojson: feature 15 {cause}"):
        read_boundaries(write_boundaries(tmp_path, [*strips(), feature(geometry, kod=19)]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is not JSON"),
        ("<kml/>", "is not JSON"),
        pytest.param("[" * 100_000, "is not JSON", id="deep"),
        ("[]", "is not a GeoJSON FeatureCollection"),
        ('{"features": [1]}', "is not a GeoJSON FeatureCollection"),
        ('{"type": "Topology"}', "is TopoJSON"),
        ('{"features": [{"attributes": {}}]}', "is Esri JSON"),
        ('{"features": []}', "holds no polygon"),
        (json.dumps(feature(rectangle(14, 49, 15, 50), okres="Kolín")), "1 has no property"),
    ],
)
def test_another_kind_of_file_is_refused_with_the_cause(tmp_path, text, cause):
    (path := tmp_path / "kraje.geojson").write_text(text)
    with pytest.raises(SetupError, match=cause):
        read_boundaries(path)


@pytest.mark.parametrize(("edge", "bearing"), [(Position(12.49, 50), 0), (Position(12, 49.5), 270)])
def test_the_nearest_region_counts_for_2_km(tmp_path, edge, bearing):
    boundaries = read_boundaries(write_boundaries(tmp_path, strips()[::-1]))
    assert boundaries.region_at(edge.moved(bearing, 1980), within=NEAR_METRES) == 19
    assert boundaries.region_at(edge.moved(bearing, 2020), within=NEAR_METRES) is None
    assert boundaries.region_at(edge.moved(bearing, 10)) is None


def test_the_embedded_boundaries_place_a_town_in_each_region():
    boundaries = embedded_boundaries()
    found = [boundaries.region_at(Position(TOWNS[code].lon, TOWNS[code].lat)) for code in REGIONS]
    assert found == list(REGIONS)
    assert boundaries.region_at(Position(16.37, 48.21), within=NEAR_METRES) is None  # Vienna
