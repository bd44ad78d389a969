import pytest

from gateway.addresses.own_points import own_points
from gateway.common.errors import Unusable

NAME = "Bod záchrany Šťovík 12"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1250", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        f"name,lat,lon\n{NAME},49.5,16.25\n",
        f'name,lat,lon\r\n{NAME},"49,5","16,25"\r\n',
        f"Naše body;;\r\n;;\r\nNAME;Lat;LON\r\n {NAME} ;49,5;16,25\r\n;;\r\n",
        f"Délka\tPoznámka\tŠířka\tNázev\n16°15'E\tx\t49°30'N\t{NAME}",
    ],
)
def test_points_are_read_however_a_spreadsheet_saves_them(text, encoding):
    [point] = own_points(text.encode(encoding))
    assert (point.label, point.lat, point.lon) == (NAME, 49.5, 16.25)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,lat,lon\nA,49,5,16,25", "line 2: it has more cells"),
        ("name;lat;lon\nA;16,25;49,5", "line 2: .* exchanged"),
        ("name;lat;lon\nA;49,5;16\nB;49,5", "line 3: a coordinate"),
        ("name;lat;lon\n;49,5;16", "line 2: the name"),
        ("name;x;y\nA;49,5;16", "no header with the columns name, lat, lon"),
        ("PK\x03\x04", "save it as CSV"),
    ],
)
def test_a_bad_file_names_the_cause(text, cause):
    with pytest.raises(Unusable, match=cause):
        own_points(text.encode())
