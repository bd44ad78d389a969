"""One phone's flood delays and misroutes no other phone, and strangers share nothing."""

import pytest

from gateway.sandbox.sources.places import TOWNS, aml_text
from gateway.store.tables import LocationQuery, Push, StoredFinding
from tests.support.rig import new_phone
from tests.support.sessions import (
    BRNO,
    LONG,
    OSTRAVA,
    by_dloc,
    column,
    flood,
    located,
    open_session,
)
from tests.support.waiting import eventually


def test_a_flood_from_one_phone_leaves_room_to_locate_another(start):
    rig = start("ZZS", **by_dloc(location={"concurrency": 4}))
    rig.dloc.fault = "stall"
    flood(rig, [flooder := located(rig, OSTRAVA)] * 24, "Pomoc")
    eventually(lambda: rig.dloc.requests)
    rig.dloc.fault = None
    assert open_session(rig, BRNO).first["zdrojKraje"] == "DLOC"
    its = LocationQuery.c.phone == flooder, LocationQuery.c.source == "DLOC"
    assert len(rig.stored(LocationQuery, *its)) <= 2


def test_a_session_that_is_still_locating_is_asked_for_first(start):
    rig = start("ZZS", epos=None, **by_dloc(location={"concurrency": 1}))
    talks = [open_session(rig) for _ in range(3)]
    rig.settle()
    rig.dloc.fault = "stall"
    for talk in talks:
        rig.text(talk.phone, "Jeste")
    rig.text(newcomer := located(rig), "Pomoc")
    eventually(lambda: len(rig.dloc.requests) == 4)
    rig.dloc.fault = None
    rig.dloc.release()
    rig.settle()
    assert rig.dloc.requests[4]["msisdn"] == newcomer[1:]


def test_positions_that_are_owed_for_one_phone_share_calls(start):
    rig = start("PCR", epos=None, location={"max_automatic": 0})
    flood(rig, [located(rig)] * 100, "Pomoc")
    rig.settle()
    items = rig.taken("ReceiveLocalization")
    calls = [call for call in rig.dispatch.calls if call.operation == "ReceiveLocalization"]
    pairs = {(item["RequestId"], item["DLOC"]["CircularArea"][0]["IdDlocData"]) for item in items}
    assert len(pairs) == len(items) == 100 * len(rig.stored(StoredFinding))
    assert len(calls) <= 100 + len(items) / 10
    assert max(len(call.request_xml) for call in calls) < 65_536


def test_an_item_that_dispatch_rejects_does_not_hold_back_those_in_its_call(start):
    rig, phone = start("PCR", delivery={"timeout": 60}), new_phone()
    rig.locate(phone, BRNO)
    rig.epos.register(phone, BRNO)
    rig.dispatch.fail("refuse", when=lambda call: any("EPOS" in item for item in call.items))
    rig.dispatch.fail("stall", path="/national/primary", operation="ReceiveSms")
    rig.text(phone, "Pomoc")
    eventually(lambda: len(rig.stored(StoredFinding)) == 2 and rig.dispatch.calls)
    rig.dispatch.recover("/national/primary")
    rig.settle()
    assert max(len(call.items) for call in rig.dispatch.calls) == 2
    rig.advance(31)
    assert "DLOC" in rig.pushed("ReceiveLocalization")[0]


def test_one_phones_failed_sms_take_one_turn_at_a_time(start):
    rig = start("PCR", sources=False, delivery={"concurrency": 2, "timeout": 60})
    rig.dispatch.fail("http_error")
    flooder, other = new_phone(), new_phone()
    flood(rig, [flooder] * 10 + [other], "Pomoc")
    rig.settle()
    rig.sql("UPDATE push SET due_at = due_at + interval '1 second' WHERE phone = :p", p=other)
    rig.dispatch.recover()
    rig.dispatch.fail("stall", when=lambda call: call.arguments["phoneNumber"] == flooder)
    rig.advance(40)
    rig.sms_from(other)
    assert len(rig.stored(Push, Push.c.phone == flooder, Push.c.lease.is_not(None))) == 1


@pytest.mark.parametrize("sender", ["", "INFO"])
@pytest.mark.parametrize("agency", ["PCR", "ZZS"])
def test_senders_without_a_number_share_no_session_and_no_position(start, agency, sender):
    rig = start(agency)
    rig.text(sender, aml_text(TOWNS[BRNO]))
    rig.settle()
    rig.text(sender, "Prvni")
    rig.text(sender, LONG)
    rig.text(sender, aml_text(TOWNS[OSTRAVA]))
    rig.settle()
    texts = rig.taken("ReceiveSms")
    assert "".join(column(texts, "text")) == "Prvni" + LONG
    assert rig.taken("ReceiveAml") == []
    if agency == "ZZS":
        assert len(set(column(texts, "sessionId"))) == 2
        assert column(texts, "zdrojKraje") == ["ROUND_ROBIN"] * 2


@pytest.mark.parametrize("agency", ["PCR", "ZZS"])
@pytest.mark.parametrize("text", ['A"ML=pomoc', 'A"ML=', 'A"ML=pomoc; hori'])
def test_a_text_that_only_begins_like_aml_reaches_a_dispatcher(start, agency, text):
    rig = start(agency, **(by_dloc() if agency == "ZZS" else {}))
    rig.text(phone := located(rig), text)
    assert rig.sms_from(phone)[0]["text"] == text
