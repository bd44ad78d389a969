"""A position's age and precision decide where an SMS goes, and what dispatch is told."""

from datetime import UTC, datetime, timedelta

import pytest

from gateway.geo.regions import NATIONAL
from gateway.geo.towns import TOWNS, Place
from gateway.sandbox.sources.dloc import circle_xml
from gateway.sandbox.sources.places import aml_text
from gateway.sources import region_finder
from tests.support.rig import client, new_phone
from tests.support.sessions import (
    BRNO,
    OSTRAVA,
    PRAHA,
    WAIT,
    by_dloc,
    events_of,
    located,
    open_session,
    patient,
    send_aml,
    session_of,
    skip,
)

FIX_TIME = "2026-01-28T17:05:09Z"
OLD_DLOC = '<time utc_off="+0100">20260128180509</time>' + circle_xml(TOWNS[BRNO], 850)


def ago(**span):
    return datetime.now(UTC) - timedelta(**span)


def routed(rig, phone):
    rig.settle()
    rig.text(phone, "Pomoc")
    skip(rig, WAIT)
    [sms] = rig.sms_from(phone)
    return sms["at"], sms["zdrojKraje"]


@pytest.mark.parametrize(
    ("age", "cause"), [({"days": 2}, "its fix is 28"), ({"hours": -1}, "clock is wrong")]
)
def test_an_old_fix_routes_only_if_nothing_fresher_does(start, age, cause):
    rig = start("ZZS", **patient())
    send_aml(rig, phone := located(rig, OSTRAVA), BRNO, at=ago(**age))
    assert routed(rig, phone) == (OSTRAVA, "DLOC")
    assert cause in session_of(rig, phone).region_reason
    [pushed] = rig.pushed("ReceiveAml", PhoneNumber=phone)
    assert pushed["Aml"]["kodKraj"] == BRNO

    send_aml(rig, alone := new_phone(), BRNO, at=ago(**age))
    assert routed(rig, alone) == (BRNO, "AML")
    assert "the old AML fix" in session_of(rig, alone).region_reason


def test_a_coarse_fix_does_not_displace_a_precise_one_within_it(start):
    rig, phone = start("ZZS", **patient()), new_phone()
    rig.text(phone, aml_text(Place("", 50.05, 14.30), radius=8, at=ago(seconds=20)))
    rig.text(phone, aml_text(Place("", 50.05, 14.20), radius=9000, method="C"))
    assert routed(rig, phone) == (PRAHA, "AML")
    assert [each["Aml"]["kodKraj"] for each in rig.pushed("ReceiveAml", 2)] == [PRAHA, 27]


def test_an_old_dloc_fix_yields_to_the_register(start):
    rig, phone = start("ZZS", **patient()), new_phone()
    rig.dloc.place(phone, OLD_DLOC)
    rig.epos.register(phone, OSTRAVA)
    assert routed(rig, phone) == (OSTRAVA, "EPOS")


def test_on_112_a_precise_wifi_fix_may_route_when_nothing_else_does(start):
    rig = start("HZS", **patient(sessions={"max_wifi_radius": 50}))
    for phone, radius, expected in [
        (new_phone(), 50, (BRNO, "AML")),
        (new_phone(), 51, (NATIONAL, "DEFAULT")),
        (located(rig, OSTRAVA), 10, (OSTRAVA, "DLOC")),
    ]:
        send_aml(rig, phone, BRNO, method="W", radius=radius, at=rig.now())
        assert routed(rig, phone) == expected
    [event] = rig.events("unlocated")
    assert "not from satellites" in event.detail


def test_a_later_position_elsewhere_moves_nothing_and_is_reported_once(start):
    rig = start("ZZS", **by_dloc())
    talk = open_session(rig, BRNO)
    for region, age in [(BRNO, 30), (PRAHA, 9000), (OSTRAVA, 20), (OSTRAVA, 10)]:
        send_aml(rig, talk.phone, region, at=ago(seconds=age))
        rig.settle()
    [event] = events_of(rig, "position_elsewhere", talk.id)
    assert (event.region, event.detail) == (BRNO, "AML now places the sender in region 132")
    assert session_of(rig, talk.phone).region == BRNO


def test_the_search_area_leaves_out_an_old_fix(start):
    rig = start("HZS", **by_dloc())
    talk = open_session(rig, BRNO)
    before = rig.call("getSearchArea", by="brno", sessionId=talk.id)["LinearRing"]
    send_aml(rig, talk.phone, PRAHA, at=ago(days=2))
    rig.pushed("ReceiveAml")
    assert rig.call("getSearchArea", by="brno", sessionId=talk.id)["LinearRing"] == before


def test_an_unlocated_sender_is_explained_by_the_true_cause(start, monkeypatch):
    rig = start("ZZS", **by_dloc())
    rig.dloc.place(abroad := new_phone(), Place("", 48.2, 16.37))
    routed(rig, abroad)
    routed(rig, new_phone())
    monkeypatch.setattr(region_finder, "embedded_boundaries", lambda: None)
    blind = start("ZZS", **by_dloc())
    routed(blind, located(blind))
    assert [event.detail for event in rig.events("unlocated") + blind.events("unlocated")] == [
        "DLOC gave no region (it gave a position, but it lies outside all known regions)",
        "DLOC gave no region (DLOC of O2 has no position (result 5))",
        "DLOC gave no region (it gave a position, but this node has no boundaries and no GIS)",
    ]


def test_an_aml_that_cannot_be_read_is_pushed_as_it_came(start):
    rig, text = start("PCR"), 'A"ML=3;lt=+49.19520;lg=+016.60690'
    rig.text(phone := new_phone(), text)
    rig.text(phone, "Pomoc")
    [pushed] = rig.pushed("ReceiveAml", PhoneNumber=phone)
    assert (pushed["Aml"].keys(), pushed["Aml"]["raw"]) == ({"casPrijeti", "raw"}, text)
    assert len(rig.events("aml_unreadable")) == 1


def told(revision, start):
    """The DLOC shape and the Aml that are pushed, and those that a client can ask for."""
    rig = start(
        "PCR",
        revision=revision,
        client=[client("jitka", revision=revision)],
        dispatch=lambda world: [world.destination(NATIONAL, revision=revision)],
    )
    rig.dloc.place(phone := new_phone(), OLD_DLOC)
    rig.text(phone, aml_text(TOWNS[BRNO], version=2) + ";lz=281.5,3")
    rig.text(phone, "Pomoc")
    [dloc], [aml] = rig.pushed("ReceiveLocalization"), rig.pushed("ReceiveAml")
    ask = {"by": "jitka", "phoneNumber": phone}
    asked = rig.call("getLocalization", typDat=1, **ask)
    [stored] = rig.call("getAml", dtFrom=ago(hours=1), dtTo=ago(hours=-1), **ask)["Aml"]
    return [each["DLOC"]["CircularArea"][0] for each in (dloc, asked)], [aml["Aml"], stored]


def test_revision_1_gets_no_new_element_and_an_old_fix_says_its_time(start):
    shapes, amls = told(1, start)
    assert [each["method"] for each in shapes] == [f"CURRENT (poloha z {FIX_TIME})"] * 2
    assert not any({"casPolohy"} & each.keys() for each in shapes)
    assert not any({"altitude", "language"} & each.keys() for each in amls)


def test_revision_2_gets_the_time_the_altitude_and_the_language(start):
    shapes, amls = told(2, start)
    for shape in shapes:
        assert shape["method"] == "CURRENT"
        assert datetime.fromisoformat(str(shape["casPolohy"])) == datetime.fromisoformat(FIX_TIME)
    for aml in amls:
        assert (aml["altitude"], aml["verticalAccuracy"], aml["language"]) == (281.5, 3, "cs")


def test_the_released_wsdl_is_served_unless_another_is_asked_for(start):
    http = start("PCR", workers=0).http()
    assert "verticalAccuracy" not in http.get("/soap?wsdl").text
    assert "verticalAccuracy" in http.get("/soap?wsdl=2").text
