"""`izs-gateway boundaries`, with made-up shapes."""

import io
import json
import threading
import zipfile
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest
from click.testing import CliRunner
from shapely.geometry import mapping

from gateway.cli import main
from gateway.geo.boundary_file import MAX_BYTES, read_boundaries
from gateway.geo.regions import REGIONS
from tests.support.boundaries import AREAS, feature, in_sjtsk, ruian_zip, write_boundaries

OLD = "the old file"


def bomb():
    with (
        zipfile.ZipFile(archive := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as z,
        z.open("1/VUSC_P.shp", "w") as member,
    ):
        for _ in range(MAX_BYTES // 10**6 + 1):
            member.write(bytes(10**6))
    return archive.getvalue()


@contextmanager
def serving(answer, *, status=200, lacking=0):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = answer(parse_qs(urlsplit(self.path).query))
            self.send_response(302 if self.path == "/moved" else status)
            self.send_header("Location", "/1.zip")
            self.send_header("Content-Length", str(len(body) + lacking))
            self.end_headers()
            self.wfile.write(body)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@pytest.fixture
def out(tmp_path):
    (path := tmp_path / "out/kraje.geojson").parent.mkdir()
    path.write_text(OLD)
    return path


def run(out, source, *more):
    if isinstance(source, bytes):
        (path := out.parent.parent / "1.zip").write_bytes(source)
        source = path
    arguments = ["boundaries", "--out", str(out), "--from", str(source), *more]
    result = CliRunner().invoke(main, arguments, env={"no_proxy": "*"}, catch_exceptions=False)
    assert list(out.parent.iterdir()) == [out]
    return result


def made(out, source, *more):
    """Returns the file's credit."""
    result = run(out, source, *more)
    assert result.exit_code == 0, result.output
    for code, outline in read_boundaries(out).outlines.items():
        assert (outline ^ AREAS[code]).area < AREAS[code].area / 1000
    return json.loads(out.read_text())["attribution"]


def refusal(out, source):
    result = run(out, source)
    assert (result.exit_code, out.read_text()) == (1, OLD)
    return result.output


def test_from_the_zip_on_disk_or_by_url(out):
    assert "ČÚZK" in made(out, ruian_zip())
    assert made(out, ruian_zip(layer="kraje"), "--layer", "kraje", "--credit", "Us") == "Us"
    with serving(lambda _: ruian_zip()) as url:
        assert "ČÚZK" in made(out, f"{url}/moved")


@pytest.mark.parametrize("project", [in_sjtsk, lambda area: area])
def test_from_geojson(out, tmp_path, project):
    features = [feature(mapping(project(area)), kod=code) for code, area in AREAS.items()]
    assert made(out, write_boundaries(tmp_path, features)) == "kraje.geojson"


def test_from_an_arcgis_layer_that_answers_in_pages(out):
    features = [
        {
            "attributes": {"nazev": REGIONS[code].name},
            "geometry": {"rings": mapping(area)["coordinates"]},
        }
        for code, area in AREAS.items()
    ]

    def page(query):
        assert (query["token"], query["outSR"]) == (["tajne"], ["4326"])
        first = int(query.get("resultOffset", [0])[0])
        more = {"exceededTransferLimit": first + 5 < len(features)}
        return json.dumps({"features": features[first : first + 5], **more}).encode()

    with serving(page) as url:
        assert made(out, f"{url}/MapServer/0?token=tajne") == f"{url}/MapServer/0"


BAD = {
    "cut-off zip": lambda: ruian_zip()[:-200],
    "holds no VUSC_P.shp; its layers, for --layer, are ['OBCE_P']": lambda: ruian_zip(
        layer="OBCE_P"
    ),
    "unpacks to more than": bomb,
    "layer VUSC_P is damaged": lambda: ruian_zip(cut=600),
    "lacks 1 of the 14 regions: Zlínský kraj": lambda: ruian_zip(
        {c: AREAS[c] for c in AREAS if c != 141}
    ),
    "puts Brno in Moravskoslezský kraj": lambda: ruian_zip(
        AREAS | {116: AREAS[132], 132: AREAS[116]}
    ),
    "is not JSON": lambda: b"<html>Log in</html>",
    "No such file": lambda: "nowhere.zip",
}


@pytest.mark.parametrize("cause", BAD)
def test_a_bad_source_leaves_the_old_file(out, cause):
    assert cause in refusal(out, BAD[cause]())


def test_so_does_a_failed_download(out):
    with serving(lambda _: ruian_zip(), lacking=100) as url:
        assert "the download was cut off after" in refusal(out, url)
    with serving(lambda _: b"PK", lacking=10**10) as url:
        assert "is larger than" in refusal(out, url)
    with serving(lambda _: b"", status=404) as url:
        assert "answers HTTP 404" in refusal(out, url)
    with serving(lambda _: b'{"error": {"code": 499, "message": "Token Required"}}') as url:
        assert "error 499: 'Token Required'" in refusal(out, f"{url}/FeatureServer/2")
    assert "cannot be fetched" in refusal(out, url)
