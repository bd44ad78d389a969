"""Positions that are posted to /aml/<secret>."""

import hashlib
import hmac
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import httpx
import pytest

from gateway.centre import retention
from gateway.geo.aml_form import MAX_BYTES
from gateway.geo.regions import NATIONAL
from gateway.geo.towns import TOWNS
from gateway.sandbox.sources.places import aml_form, aml_text
from gateway.store.tables import FindingDetail, Handset, LocationQuery, UnnamedPosition
from gateway.web.aml import MAX_READ_BYTES, POSTS_PER_HANDSET
from tests.support.console import closed_port, database_at, http_to, other_web_half
from tests.support.rig import new_phone
from tests.support.sessions import BRNO, OSTRAVA, located, patient

SECRET = "made-up-secret"
AML = {"secret": SECRET}
PATH = f"/aml/{SECRET}"
IMEI = "350000001234567"
TOWN = TOWNS[BRNO]


def post(rig, body):
    return rig.http().post(PATH, content=body).status_code


def signed(form):
    return form + b"&hmac=" + hmac.new(b"key", form, hashlib.sha1).hexdigest().encode()


def talking(rig):
    rig.text(phone := new_phone(), "Pomoc")
    rig.sms_from(phone)
    return phone


def pushed(rig, phone):
    rig.settle()
    return [each["Aml"] for each in rig.taken("ReceiveAml", PhoneNumber=phone)]


def test_it_routes_like_an_aml_sms(start):
    rig = start("ZZS", **patient(aml=AML))
    phone = located(rig, OSTRAVA)
    assert post(rig, aml_form(TOWN, phone)) == 200
    rig.text(phone, "Pomoc")
    [sms] = rig.sms_from(phone)
    assert (sms["at"], sms["zdrojKraje"]) == (BRNO, "AML")
    [aml] = pushed(rig, phone)
    assert (aml["lat"], aml["radius"], aml["confidence"], aml["method"]) == (TOWN.lat, 12, 68, "G")


def test_revision_2_gets_the_floor(start):
    dispatch = {"dispatch": lambda world: [world.destination(NATIONAL, revision=2)]}
    rig = start("PCR", revision=2, aml=AML, **dispatch)
    phone = talking(rig)
    post(rig, aml_form(TOWN, phone, location_floor="<přízemí>").replace(b"%2B", b"+"))
    [aml] = pushed(rig, phone)
    assert (aml["floor"], aml["altitude"], aml["language"]) == ("<přízemí>", 281.5, "cs-CZ,en-GB")


@pytest.mark.system
def test_the_same_fix_by_both_ways_and_at_two_nodes_is_pushed_once(start):
    rig = start("PCR", real=True, aml=AML)
    with rig.new_node() as other, ThreadPoolExecutor() as pool:
        at = datetime.now(UTC)

        def by_https(phone, at=at):
            form = aml_form(TOWN, phone, at=at, location_latitude=TOWN.lat + 4e-6)
            httpx.post(other.url + PATH, content=form, trust_env=False).raise_for_status()

        def by_sms(phone):
            rig.text(phone, aml_text(TOWN, at=at))

        for ways in ([by_sms, by_https], [by_https, by_sms], [by_https, by_https]):
            phone = talking(rig)
            for way in ways:
                way(phone)
                rig.settle()
            assert len(pushed(rig, phone)) == 1
        for phone in [talking(rig) for _ in range(5)]:
            for each in [pool.submit(way, phone) for way in (by_sms, by_https)]:
                each.result()
            assert len(pushed(rig, phone)) == 1
        assert [each.fields["floor"] for each in rig.stored(FindingDetail)] == ["4"] * 8

        by_https(phone, at + timedelta(seconds=20))
        assert len(pushed(rig, phone)) == 2
        assert httpx.post(f"{other.url}{PATH}x", trust_env=False).status_code == 404
    log = other.log_path.read_text()
    assert "aml_posted" in log
    assert not any(secret in log for secret in (SECRET, phone[4:], str(TOWN.lon)))


@pytest.mark.parametrize("sms_first", [True, False])
def test_an_aml_sms_with_the_same_imei_names_the_phone(start, sms_first):
    rig = start("PCR", aml=AML)
    phone, stranger = talking(rig), talking(rig)
    ways = [
        lambda: post(rig, aml_form(TOWN, None, device_imei=IMEI)),
        lambda: rig.text(phone, aml_text(None, imei=IMEI[:14] + "0")),
    ]
    for way in ways[::-1] if sms_first else ways:
        way()
        rig.settle()
    assert [each.get("kodKraj") for each in pushed(rig, phone)].count(BRNO) == 1
    assert pushed(rig, stranger) == rig.stored(UnnamedPosition) == []


def test_a_blanked_imei_names_nobody_and_a_name_does_not_last(start):
    rig = start("PCR", aml=AML, retention_days=1)
    phone = talking(rig)
    for imei in (IMEI, "350000000000000"):
        rig.text(phone, aml_text(None, imei=imei))
    rig.settle()
    post(rig, aml_form(TOWN, None, device_imei="350000000000000"))
    rig.advance(3601)
    post(rig, aml_form(TOWN, None, device_imei=IMEI))
    assert (len(rig.stored(UnnamedPosition)), len(rig.stored(Handset))) == (2, 1)

    rig.advance(86401)
    retention.purge(rig.deployment)
    assert rig.stored(UnnamedPosition) == rig.stored(Handset) == []


def test_whatever_it_holds_is_committed_before_it_is_answered(start):
    rig, phone = start("PCR", aml=AML, workers=0), new_phone()
    unnamed = [b"", b"\xff\x00&&==", aml_form(TOWN, "unknown")]
    damaged = aml_form(TOWN, phone, location_latitude="NaN")
    assert [post(rig, body) for body in [*unnamed, damaged]] == [200] * 4
    assert [each.form for each in rig.stored(UnnamedPosition)] == unnamed
    assert [each.aml for each in rig.stored(LocationQuery)] == [damaged]

    rig.start_worker()
    rig.text(phone, "Pomoc")
    [aml] = rig.pushed("ReceiveAml")
    assert aml["Aml"]["raw"] == damaged.decode()
    assert len(rig.events("aml_unreadable")) == 4


@pytest.mark.parametrize("key", [{}, {"hmac_key": "key"}], ids=["unsigned", "signed"])
def test_a_long_form_gives_its_position(start, key):
    rig = start("PCR", aml=AML | key)
    phone = talking(rig)
    form = aml_form(TOWN, phone, location_confidence=None, location_certainty="83")
    assert post(rig, signed(b"log=" + b"x" * MAX_BYTES + b"&" + form)) == 200
    [aml] = pushed(rig, phone)
    assert (aml["lat"], aml["lon"], aml["confidence"]) == (TOWN.lat, TOWN.lon, 83)
    assert "xxx" not in aml["raw"]


@pytest.mark.parametrize(
    ("last_read", "unread", "radius"),
    [(b"&location_accuracy=12", b"00", None), (b"&location_accuracy=12", b"&a=1", 12)],
    ids=["in a value", "after a value"],
)
def test_a_value_that_the_limit_cuts_is_left_out(start, last_read, unread, radius):
    rig = start("PCR", aml=AML)
    form = aml_form(TOWN, phone := talking(rig), location_accuracy=None) + b"&log="
    assert post(rig, form.ljust(MAX_READ_BYTES - len(last_read), b"x") + last_read + unread) == 200
    [aml] = pushed(rig, phone)
    assert (aml["lat"], aml.get("radius")) == (TOWN.lat, radius)


def test_without_the_database_it_is_not_acknowledged(start):
    rig = start("PCR", aml=AML, workers=0)
    with closed_port() as port, other_web_half(rig, database=database_at(port)) as app:
        assert http_to(app).post(PATH, content=aml_form(TOWN, new_phone())).status_code == 503


def test_a_wrong_secret_signature_or_size_stores_nothing(start):
    rig, form = start("PCR", aml=AML | {"hmac_key": "key"}, workers=0), aml_form(TOWN, new_phone())
    signature = signed(form).removeprefix(form)
    http = rig.http()
    assert [
        http.post(path, content=form + signature).status_code for path in ("/aml", "/aml/é")
    ] == [404] * 2
    assert http.get(PATH).status_code == 405
    assert [post(rig, form), post(rig, form + b"0" + signature)] == [403, 403]
    assert post(rig, form + b"&log=" + b"x" * MAX_BYTES + signature) == 403
    assert post(rig, signed(form + b"&log=" + b"x" * MAX_READ_BYTES)) == 413
    assert rig.stored(LocationQuery) == rig.stored(UnnamedPosition) == []
    assert post(rig, form + signature) == 200
    assert start("PCR", workers=0).http().post(PATH).status_code == 404


def test_a_flood_from_one_handset_leaves_room_for_another(start):
    rig = start("PCR", aml=AML | {"posts_per_minute": POSTS_PER_HANDSET + 1}, workers=0)
    flood = aml_form(TOWN, new_phone())
    statuses = [post(rig, flood) for _ in range(POSTS_PER_HANDSET + 5)]
    assert statuses == [200] * POSTS_PER_HANDSET + [429] * 5
    assert [post(rig, aml_form(TOWN, new_phone())) for _ in range(2)] == [200, 429]
