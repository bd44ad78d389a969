"""What an inbound SMS starts, and how AML messages are shared."""

import pytest

from gateway.sandbox.sources.places import TOWNS, aml_data, aml_text
from gateway.store.tables import InboundSms, LocationQuery, Push
from tests.support.rig import new_phone
from tests.support.waiting import eventually

pytestmark = pytest.mark.all_operators


def regions_by_aml(pcr, subscription):
    pcr.settle()
    return [each["Aml"].get("kodKraj") for each in pcr.taken("ReceiveAml", RequestId=subscription)]


def test_an_sms_starts_one_query_to_its_operator_and_one_to_epos(start):
    pcr, phone = start("PCR"), new_phone()
    pcr.text(phone, "x" * 400, by="TMobile")
    first = pcr.sms_from(phone, 3)[0]
    pcr.settle()
    assert pcr.world.dloc["TMobile"].requests == [
        {
            "msisdn": phone[1:],
            "timestamp": f"{first['casPrijeti']:%Y-%m-%dT%H:%M:%S}",
            "source": "SMS",
            "requester": "PCR",
        }
    ]
    assert pcr.dloc.requests == []
    assert pcr.epos.requests == [{"telefon": phone}]
    assert {str(query.sms_id) for query in pcr.stored(LocationQuery)} == {first["smsId"]}
    assert pcr.taken("ReceiveLocalization") == []


def test_location_never_goes_ahead_of_the_sms_and_still_follows_a_late_one(start):
    pcr, phone = start("PCR"), new_phone()
    pcr.locate(phone, 19)
    pcr.dispatch.fail("refuse", operation="ReceiveSms")
    pcr.text(phone, "Pomoc")
    pcr.text(phone, aml_text(TOWNS[19]))
    pcr.settle()
    assert {call.operation for call in pcr.dispatch.calls} == {"ReceiveSms"}
    pcr.dispatch.recover()
    pcr.advance(4000)
    subscription = pcr.sms_from(phone)[0]["subscriptionId"]
    pcr.pushed("ReceiveLocalization", RequestId=subscription)
    pcr.pushed("ReceiveAml", RequestId=subscription)


def test_a_silent_dloc_delays_neither_the_sms_nor_epos_nor_another_operator(start):
    pcr = start("PCR", location={"dloc_timeout": 60, "concurrency": 3})
    pcr.dloc.fault = "stall"
    phones = [new_phone() for _ in range(6)]
    for phone in phones:
        pcr.locate(phone, 19)
        pcr.epos.register(phone, 19)
        pcr.text(phone, "Pomoc", by="Vodafone" if phone == phones[-1] else "O2")
    items = pcr.pushed("ReceiveLocalization", 7)
    assert [each["PhoneNumber"] for each in items if "DLOC" in each] == phones[-1:]
    pcr.dloc.fault = None
    pcr.dloc.release()
    pcr.pushed("ReceiveLocalization", 12)


def test_a_query_that_is_owed_survives_a_restart(start):
    pcr, phone = start("PCR"), new_phone()
    pcr.locate(phone, 35)
    pcr.dloc.fault = "stall"
    pcr.text(phone, "Pomoc")
    eventually(lambda: pcr.dloc.requests)
    pcr.stop_workers()
    pcr.dloc.fault = None
    pcr.start_worker()
    [item] = pcr.pushed("ReceiveLocalization")
    assert item["DLOC"]["CircularArea"][0]["kodKraj"] == 35


def test_a_failing_source_raises_an_event_and_harms_nothing_else(start):
    pcr, phone = start("PCR"), new_phone()
    pcr.epos.register(phone, 19)
    pcr.dloc.fault = "deep"
    pcr.text(phone, "Pomoc")
    pcr.settle()
    assert ["EPOS" in each for each in pcr.taken("ReceiveLocalization")] == [True]
    assert {query.source: query.code for query in pcr.stored(LocationQuery)} == {
        "DLOC": 21,
        "EPOS": 0,
    }
    assert len(pcr.events("location_failed")) == 1


def test_every_aml_message_of_the_interval_is_pushed_and_no_other(start):
    pcr, phone = start("PCR", sources=False), new_phone()
    for region, seconds_later in [(19, 200), (27, 200)]:
        pcr.text(phone, aml_text(TOWNS[region]))
        pcr.settle()
        pcr.advance(seconds_later)
    pcr.text(phone, "Pomoc")
    subscription = pcr.sms_from(phone)[0]["subscriptionId"]
    for place, seconds_later in [(None, 1700), (TOWNS[35], 200), (TOWNS[43], 0)]:
        pcr.text(phone, aml_text(place))
        pcr.settle()
        pcr.advance(seconds_later)
    assert regions_by_aml(pcr, subscription) == [27, None, 35]
    assert len(pcr.taken("ReceiveSms")) == 1


def test_aml_in_every_form_is_location_data_and_never_a_text(start):
    pcr, phone = start("PCR", sources=False), new_phone()
    pcr.text(phone, "Pomoc")
    subscription = pcr.sms_from(phone)[0]["subscriptionId"]
    pcr.text(phone, aml_text(TOWNS[19], version=2))
    pcr.operator.send_data(phone, "158", aml_data(aml_text(TOWNS[27])), port=9000)
    pcr.operator.send_data(phone, "158", aml_data(aml_text(TOWNS[35]), msb_first=True))
    pcr.text(phone, aml_text(TOWNS[43]) + ";xx=" + "0" * 100)
    assert sorted(regions_by_aml(pcr, subscription)) == [19, 27, 35, 43]
    assert len(pcr.taken("ReceiveSms")) == 1


def test_aml_whose_end_never_comes_is_read_as_far_as_it_goes(start):
    pcr, phone = start("PCR", sources=False), new_phone()
    pcr.text(phone, "Pomoc")
    subscription = pcr.sms_from(phone)[0]["subscriptionId"]
    pcr.text(phone, aml_text(TOWNS[43]) + ";xx=" + "0" * 100, only=[1])
    pcr.advance(10)
    assert regions_by_aml(pcr, subscription) == [43]


@pytest.mark.parametrize("agency", ["PCR", "ZZS"])
def test_unreadable_aml_is_stored_and_raises_an_event(start, agency):
    rig = start(agency)
    rig.text(new_phone(), 'A"ML=1;lt=north;lg=east')
    rig.settle()
    [sms] = rig.stored(InboundSms)
    assert (sms.text, sms.session_id) == ('A"ML=1;lt=north;lg=east', None)
    assert [event.sms_id for event in rig.events("aml_unreadable")] == [sms.id]
    assert rig.stored(Push) == []
