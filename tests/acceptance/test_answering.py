"""Whom SendSms reaches, and what a repeat of it does."""

import pytest

from gateway.smpp.codes import Status
from gateway.smpp.pdu import Address
from tests.support.rig import new_phone
from tests.support.sessions import by_dloc, column

pytestmark = pytest.mark.all_operators


def test_after_status_10_the_same_request_is_sent_again_and_gets_a_new_status(start):
    rig, phone = start("PCR", sources=False), new_phone()
    request = {"requestId": "1001", "smsId": "s1", "mno": "O2"}
    rig.operator.answer_submits(Status.ESME_RINVDSTADR, times=1)
    assert rig.reply(phone, "Jedeme", **request) == 0
    rig.pushed("SendSmsStatus")
    assert rig.reply(phone, "Jiny text", **request) == 3

    for _ in range(2):
        assert rig.reply(phone, "Jedeme", **request) == 0
        rig.settle()
    statuses = column(rig.taken("SendSmsStatus"), "requestId", "smsId", "status")
    assert statuses == [("1001", "s1", 10), ("1001", "s1", 1)]
    assert [sms.text for sms in rig.on_phone(phone)] == ["Jedeme"]


@pytest.mark.parametrize(
    ("digits", "locating_code"), [("336123456789012", 22), ("336123456789010", 8), ("90211", 1)]
)
def test_whoever_has_texted_can_be_answered(start, digits, locating_code):
    rig = start("PCR")
    assert rig.reply(f"+{digits}", "Jedeme", mno="O2") == 1
    rig.acknowledged(rig.operator.send(Address(digits, 1, 1), "158", b"Help"))
    [sms] = rig.pushed("ReceiveSms")
    phone = sms["phoneNumber"]

    assert rig.reply(phone, "Jedeme", mno="O2") == 0
    assert rig.pushed("ReceiveSms", typ="Dorucenka")[0]["phoneNumber"] == phone
    assert rig.operator.submitted[0].message.destination.text == digits
    assert rig.code("getLocalization", phoneNumber=phone, typDat=1) == locating_code


def test_without_mno_a_new_number_is_texted_by_the_first_operator(start):
    rig = start("ZZS", **by_dloc(), operator={"O2": None})
    assert rig.reply(phone := new_phone(), "Jedeme", by="brno") == 0
    assert [sms.text for sms in rig.on_phone(phone, by="TMobile")] == ["Jedeme"]
