"""`izs-gateway addresses`, on the made-up town in ČÚZK's formats."""

import json
import zipfile
from datetime import date

import pytest

from gateway.addresses import loading, ruian
from gateway.sandbox import town
from gateway.sandbox.http_server import Reply
from tests.support import ruian as made_up
from tests.support.http import ScriptedServer
from tests.support.rig import Rig, new_phone
from tests.support.stranded import run, status

HOME = "Lipová 107/8, Vzorov"


def load(rig, zip_path, *more):
    return run(rig, "addresses", "load", "--from", zip_path, "--lists", rig.folder, *more)


def found(rig, *arguments):
    result = run(rig, "addresses", *arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.fixture(scope="module")
def rig(postgres_url, tmp_path_factory):
    with Rig("PCR", postgres_url, folder := tmp_path_factory.mktemp("addresses")) as rig:
        assert "no addresses are loaded" in run(rig, "addresses", "find", "x").output
        made_up.write_lists(folder)
        output = load(rig, made_up.write_zip(folder, made_up.files())).output
        assert "Loaded 101 addresses of 2026-01-31" in output
        assert "No file for: Chybějící Lhota\n" in output
        points = "name;lat;lon\nD52 km 12,5;48,99;16,53\nD52 km 13,5;48,995;16,53\n"
        (folder / "points.csv").write_text(points)
        assert run(rig, "addresses", "load", "--points", folder / "points.csv").exit_code == 0
        yield rig


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("VZOROV lipova 8", [HOME]),
        ("ve Vzorově na Lipové 107/8, 691 00", [HOME]),
        ("lipvoa 8", [HOME]),
        ("8 lip", [HOME]),
        ("Údolní 8", ["Údolní 7/8, Vzorov", "Údolní 8/7, Vzorov"]),
        ("Údolní č.p. 8", ["Údolní 8/7, Vzorov"]),
        ("28. října 3", ["28. října 312/3, Vzorov"]),
        ("nám. Míru", ["náměstí Míru, Vzorov"]),
        ("Němcové 1", ["Boženy Němcové 514/1, Zálesí, Vzorov"]),
        ("v Příkladicích 2", ["č.p. 2, Příkladice"]),
        ("samoty 1", ["Samoty 1, Příkladice", "Samoty č.ev. 1, Příkladice"]),
        ("samoty ev. 1", ["Samoty č.ev. 1, Příkladice"]),
        ("Příkladice", ["Příkladice"]),
        ("Praha 4 Vymyšlená 2a", ["Vymyšlená 515/2a, Podhájí, Praha 4"]),
        ("d52 13 km", ["D52 km 13,5", "D52 km 12,5"]),
    ],
)
def test_find(rig, text, labels):
    first = found(rig, "find", text)[: len(labels)]
    assert ([each["label"] for each in first], first[0]["unmatched"]) == (labels, [])


def test_a_place_has_its_code_coordinates_and_district(rig):
    first = found(rig, "find", HOME)[0]
    assert (first["code"], first["district"]) == (town.HOME.code, "Vzorov")
    assert (first["lat"], first["lon"]) == pytest.approx((town.HOME.lat, town.HOME.lon), abs=2e-6)
    unplaced = found(rig, "find", "Vymyšlená 4")[0]
    assert (unplaced["is_placed"], unplaced["district"]) == (False, "Hlavní město Praha")
    assert status(rig)["addresses_dated"] == "2026-01-31"


@pytest.mark.parametrize(
    ("text", "label", "unmatched"),
    [
        ("Lipová 8 Ostrava", HOME, ["ostrava"]),
        ("Lipová 99", "Lipová, Vzorov", ["99"]),
        ("Samoty 2 Vzorov", "Samoty 2, Příkladice", ["vzorov"]),
        ("Samoty 2 okres Vzorov", "Samoty 2, Příkladice", []),
    ],
)
def test_what_did_not_match_is_said(rig, text, label, unmatched):
    assert (label, unmatched) in [
        (e["label"], e["unmatched"]) for e in found(rig, "find", text)[:3]
    ]


def test_what_is_near_is_preferred(rig):
    assert [
        found(rig, "find", "d52", "--near", near)[0]["label"]
        for near in ("48.9,16.53", "49.1,16.53")
    ] == ["D52 km 12,5", "D52 km 13,5"]


def test_near(rig):
    first, second, *_ = found(rig, "near", f"{town.VZOROV.lat},{town.VZOROV.lon}")
    assert (first["label"], first["distance"], second["distance"]) == (HOME, 8, 36)
    assert "in Czechia" in run(rig, "addresses", "near", "16.5,48.9").output


def cut_off(folder):
    path = made_up.write_zip(folder, made_up.files())
    path.write_bytes(path.read_bytes()[:-300])
    return path


def huge(folder):
    with (
        zipfile.ZipFile(path := folder / "huge.zip", "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("CSV/20260131_OB_990100_ADR.csv", "w") as file,
    ):
        file.write(bytes(ruian.MAX_FILE + 1))
    return path


def with_files(changes, **options):
    return lambda folder: made_up.write_zip(folder, made_up.files() | changes, **options)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (cut_off, "damaged or cut-off zip"),
        (huge, "unpacks to 80,000,001 bytes"),
        (with_files({}, header=made_up.HEADER.replace("Y;Souřadnice X", "X;Souřadnice Y")), "19"),
        (with_files({990400: ["1;2;3"]}), "990400_ADR.csv, line 2: it is not a row"),
        (with_files({990400: made_up.PRAGUE}), "a code stands twice"),
        (
            with_files({990100: []}),
            "17 addresses, and 101 are loaded. If that is meant, add --force",
        ),
        (lambda folder: folder / "absent.zip", "No such file"),
    ],
)
def test_a_bad_zip_names_its_cause_and_leaves_the_old_addresses(rig, tmp_path, make, cause):
    result = load(rig, make(tmp_path))
    assert (result.exit_code, cause in result.output) == (1, True), result.output
    assert found(rig, "find", "lipova 8")[0]["label"] == HOME
    assert rig.sql("SELECT to_regclass('address_house_new')") == [(None,)]


def test_a_download_tries_the_month_before_and_force_takes_fewer(start, monkeypatch):
    assert [url[-23:-15] for url in ruian.newest_urls(date(2026, 3, 2))] == ["20260228", "20260131"]
    rig = start("PCR")
    town.add_town(rig.deployment)
    made_up.write_zip(made_up.write_lists(rig.folder), {554782: made_up.PRAGUE}, day="20251231")

    def serve(request):
        path = rig.folder / request.path.lstrip("/")
        return Reply(path.read_bytes()) if path.exists() else Reply(status=404)

    with ScriptedServer(serve) as server:
        urls = [f"{server.url}/{name}.zip" for name in ("newest", "addresses")]
        monkeypatch.setattr(ruian, "newest_urls", lambda _: urls)
        result = run(rig, "addresses", "load", "--lists", server.url, "--force")
    assert "Loaded 2 addresses of 2025-12-31" in result.output


def test_sms_and_searches_go_on_during_a_load_and_a_second_load_is_refused(start):
    rig = start("PCR")
    town.add_town(rig.deployment)
    zip_path = made_up.write_zip(made_up.write_lists(rig.folder), made_up.files())

    def slowly():
        for each in town.MUNICIPALITIES:
            rig.text(phone := new_phone(), "Pomoc")
            rig.sms_from(phone)
            assert found(rig, "find", "lipova 8")[0]["label"] == HOME
            assert "another load" in load(rig, zip_path).output
            yield each

    loading.load_register(rig.deployment.database, slowly(), dated="2026-02-28", credit="")
    assert status(rig)["addresses_dated"] == "2026-02-28"
