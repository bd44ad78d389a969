"""A failure shows before a sender meets it."""

import pytest

from gateway.sandbox.sources.gis import SimulatedGis
from gateway.store.tables import OutboundSms, Probe, Tally
from tests.support.console import CONSOLE, logged_in, tree, words
from tests.support.rig import PASSWORD, new_phone
from tests.support.sessions import OSTRAVA, by_dloc
from tests.support.stranded import alerts, failed_push, run, status, take_down, undelivered
from tests.support.waiting import eventually

pytestmark = pytest.mark.all_operators

TEST_PHONE = "+420601999999"


def next_round(rig, count):
    eventually(lambda: len(rig.stored(Probe)) == count)
    rig.advance(61)
    now = rig.now()
    eventually(lambda: all((now - p.started_at).total_seconds() < 30 for p in rig.stored(Probe)))


def test_one_of_several_nodes_tries_each_peer_once_a_round_and_names_no_phone(start):
    rig = start("PCR", workers=3, probe={"interval": 60})
    next_round(rig, 6)
    assert rig.dloc.requests + rig.epos.requests == [{}] * 4
    eventually(lambda: status(rig)["ok"])


def test_peers_that_are_down_show_with_no_traffic_and_clear_when_back(start):
    with SimulatedGis() as gis:
        rig = start(
            "PCR", probe={"interval": 60}, location={"gis_url": gis.endpoint, "gis_timeout": 20}
        )
        next_round(rig, 7)
        for peer in (peers := (rig.dispatch, rig.dloc, rig.epos, gis)):
            peer.stop()
        next_round(rig, 7)
        printed = run(rig, "status").output
        assert "IzsDispatchUnreachable" in printed
        for name in ("DLOC O2", "EPOS", "GIS"):
            assert f"{name} is failing: connection refused" in printed
        for peer in peers:
            peer.start()
        next_round(rig, 7)
        eventually(lambda: status(rig)["ok"])


@pytest.mark.parametrize("by_soap", [False, True])
def test_only_a_soap_probe_sees_a_service_that_answers_but_takes_nothing(start, by_soap):
    rig = start("PCR", sources=False, probe={"interval": 60, "by_soap": by_soap})
    rig.dispatch.fail("refuse")
    next_round(rig, 2)
    assert ("IzsDispatchUnreachable" in alerts(rig)) == by_soap
    assert [call.items for call in rig.dispatch.calls][:1] == [[]] * by_soap


def test_a_bare_get_does_not_clear_the_failure_of_real_pushes(start):
    rig = start("ZZS", probe={"interval": 60}, delivery={"redeliver_after": 600}, **by_dloc())
    take_down(rig, OSTRAVA)
    undelivered(rig, OSTRAVA)
    next_round(rig, 34)
    assert "IzsDispatchUnreachable" in alerts(rig)


def test_a_failure_has_its_age_and_a_check_on_request_clears_only_what_is_mended(start):
    def problem():
        found = (p for p in status(rig)["problems"] if p["alert"] == "IzsDispatchUnreachable")
        return next((each["text"] for each in found), "")

    settings = {"console": CONSOLE, "probe": {"interval": 0}, "delivery": {"redeliver_after": 3000}}
    rig = start("PCR", sources=False, workers=2, **settings)
    visitor = logged_in(rig)
    rig.dispatch.fail("refuse")
    rig.text(phone := new_phone(), "Pomoc")
    failed_push(rig, phone)
    rig.advance(300)
    page = visitor.get("/")
    assert "every URL of its dispatch system is failing. Last tried 5 min ago." in words(page)
    assert tree(page).xpath("//form[@action='/console/check']/button/text()") == ["Check now"]

    visitor.post("/check")
    eventually(lambda: len(rig.stored(Probe, Probe.c.seconds > 0)) == 4)
    assert problem().endswith(" s ago.")

    rig.dispatch.recover()
    visitor.post("/check")
    eventually(lambda: not alerts(rig) & {"IzsDispatchUnreachable", "IzsDispatchUrlFailing"})


def test_a_check_on_request_sends_no_soap_to_a_url_that_works_and_is_not_for_viewers(start):
    viewer = {"name": "eva", "password": PASSWORD, "role": "viewer"}
    users = {"user": [*CONSOLE["user"], viewer]}
    rig = start("PCR", sources=False, console=users, probe={"interval": 0})
    visitor = logged_in(rig)
    visitor.post("/check")
    eventually(lambda: len(rig.stored(Probe, Probe.c.seconds > 0)) == 2)
    assert rig.dispatch.calls == []
    visitor.post("/logout")
    assert "Check now" not in words(visitor.log_in("eva"))
    assert visitor.post("/check").status_code == 403


def test_the_test_sms_goes_by_each_operator_and_its_receipt_must_come(start):
    backup = {"O2": {"backup": [{"operator": "Vodafone"}]}}
    rig = start("HZS", workers=2, probe={"phone": "601 999 999"}, operator=backup)
    for name in rig.world.operators:
        assert rig.on_phone(TEST_PHONE, by=name)[0].sender == "112"
    rig.settle()
    rig.operator.receipt_state = None
    rig.advance(3601)
    rig.on_phone(TEST_PHONE, 2)
    rig.settle()
    assert "IzsTestSmsFailed" not in alerts(rig)
    rig.advance(61)
    assert "by O2 was not delivered: no receipt within 60 s. Last" in run(rig, "status").output

    rig.settle()
    rig.operator.receipt_state = "DELIVRD"
    rig.advance(3601)
    eventually(lambda: "IzsTestSmsFailed" not in alerts(rig))
    assert (len(rig.stored(OutboundSms)), rig.stored(Tally)) == (9, [])
    assert len(rig.on_phone(TEST_PHONE, 3, by="Vodafone")) == 3
