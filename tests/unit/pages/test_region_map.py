import re

import pytest
import shapely

from gateway.geo.drawing import outlines_of
from gateway.pages.region_map import Area, RegionMap

WEST, EAST = shapely.box(13, 49, 15, 51), shapely.box(15, 49, 17, 51)


def circle(lon, lat, radius):
    return Area("AML", 19, outlines_of({"lon": lon, "lat": lat, "radius": radius}), (lon, lat))


def size(path):
    numbers = [float(each) for each in re.findall(r"-?[\d.]+", path)]
    return [max(axis) - min(axis) for axis in (numbers[::2], numbers[1::2])]


@pytest.mark.parametrize("radius", [100, 850, 35_000])
def test_an_area_is_large_round_and_true_to_the_scale(radius):
    sheet = RegionMap({}).draw([circle(14, 50, radius)]).close
    width, height = size(sheet.marks[0].path)
    assert sheet.height / 2 < height < sheet.height
    assert width == pytest.approx(height, rel=0.01)
    assert width / sheet.scale_length * sheet.scale_metres == pytest.approx(2 * radius, rel=0.01)


def test_a_bare_point_is_drawn_in_its_named_region():
    sheet = RegionMap({19: WEST}).draw([circle(14, 50, 0)]).close
    x, y = sheet.marks[0].centre
    assert (x < sheet.width / 2, y) == (True, sheet.height / 2)
    assert sheet.names.keys() == {19}


def test_north_is_up_and_east_is_right():
    first, second = RegionMap({}).draw([circle(14, 50, 5), circle(14.1, 50.1, 5)]).close.marks
    assert second.centre[0] > first.centre[0]
    assert second.centre[1] < first.centre[1]


def test_the_close_view_holds_only_the_regions_nearby():
    region_map = RegionMap({19: WEST, 27: EAST})
    assert region_map.draw([circle(14, 50, 500)]).close.regions.keys() == {19}
    assert region_map.draw([circle(14, 50, 500)]).country.regions.keys() == {19, 27}


def test_a_position_on_a_boundary_is_drawn_on_it():
    sheet = RegionMap({19: WEST, 27: EAST}).draw([circle(15, 50, 500)]).close
    x, _ = sheet.marks[0].centre
    assert all(f"{x:.1f}," in sheet.regions[code] for code in (19, 27))
    assert sheet.names[19][0] < x < sheet.names[27][0]


def test_without_a_position_there_is_no_map():
    assert RegionMap({19: WEST}).draw([Area("AML", None, [], (15, 50))]) is None
