"""Submitting to an operator, and matching its receipts."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from gateway.smpp.codes import ESM_RECEIPT, Status
from gateway.store.tables import OutboundSms, StoredReceipt
from tests.support.rig import new_phone
from tests.support.waiting import eventually

pytestmark = pytest.mark.all_operators


def receipts(pcr, count=1):
    return pcr.pushed("ReceiveSms", count, typ="Dorucenka")


def test_a_refusal_is_status_10_with_its_cause(start):
    pcr = start("PCR")
    pcr.operator.answer_submits(Status.ESME_RINVDSTADR)
    assert pcr.reply(new_phone(), "Jedeme", mno="O2") == 0
    [status] = pcr.pushed("SendSmsStatus", status=10)
    assert "ESME_RINVDSTADR" in status["error"]
    assert len(pcr.events("send_failed")) == 1


def test_throttling_and_a_lost_link_are_waited_out(start):
    pcr, phone = start("PCR", operator={"O2": {"smpp": {"rebind_max": 0.1}}}), new_phone()
    pcr.operator.stop()
    pcr.operator.answer_submits(Status.ESME_RTHROTTLED, times=2)
    assert pcr.reply(phone, "Jedeme", mno="O2") == 0
    eventually(lambda: pcr.events("link_down"))
    pcr.operator.start()
    assert [each["status"] for each in pcr.pushed("SendSmsStatus")] == [1]
    assert len(pcr.on_phone(phone)) == 1


@pytest.mark.parametrize("trouble", ["down", "throttled"])
def test_after_submit_timeout_the_status_is_10(start, trouble):
    pcr = start("PCR", outbound={"submit_timeout": 0.5})
    if trouble == "down":
        pcr.operator.stop()
    else:
        pcr.operator.answer_submits(Status.ESME_RTHROTTLED)
    assert pcr.reply(new_phone(), "Jedeme", mno="O2") == 0
    [status] = pcr.pushed("SendSmsStatus")
    assert status["status"] == 10
    assert "not sent within 0.5 s" in status["error"]


def test_one_phones_sms_leave_in_order_from_several_nodes(start):
    pcr, phone = start("PCR", workers=2), new_phone()
    texts = [f"{number} " + "x" * (200 * (number % 2)) for number in range(12)]
    for text in texts:
        assert pcr.reply(phone, text, mno="O2") == 0
    assert [each.text for each in pcr.on_phone(phone, 12)] == texts


def test_one_request_sent_many_times_at_once_is_one_sms(start):
    pcr, phone = start("PCR"), new_phone()
    pcr.dispatcher()
    same = {"mno": "O2", "smsId": "1", "requestId": "once"}
    with ThreadPoolExecutor(8) as executor:
        codes = list(executor.map(lambda _: pcr.reply(phone, "Jedeme", **same), range(8)))
    assert codes == [0] * 8
    pcr.settle()
    assert len(pcr.operator.submitted) == 1


def test_a_receipt_that_comes_before_the_answer_and_in_another_base_is_matched(start):
    bases = {"submit_id_base": "hex", "receipt_id_base": "decimal"}
    pcr = start("PCR", operator={"O2": {"smpp": bases}})
    pcr.operator.receipt_first, pcr.operator.receipt_tlvs = True, False
    pcr.operator.id_style = "hex-decimal"
    pcr.reply(new_phone(), "Jedeme", mno="O2", smsId="early")
    assert receipts(pcr)[0]["smsId"] == "early"
    assert [call.operation for call in pcr.dispatch.calls] == ["SendSmsStatus", "ReceiveSms"]


def test_a_receipt_may_come_to_any_node_and_each_state_is_pushed_once(start):
    pcr = start("PCR", workers=2)
    eventually(lambda: pcr.operator.binds == 2)
    pcr.operator.receipt_state = None
    pcr.reply(new_phone(), "Jedeme", mno="O2")
    pcr.pushed("SendSmsStatus")
    [submitted] = pcr.operator.submitted
    for bind, state in [(0, "ENROUTE"), (1, "UNDELIV"), (0, "UNDELIV"), (1, "ENROUTE")]:
        pcr.acknowledged(pcr.operator.send_receipt(submitted, state, bind=bind))
    pcr.settle()
    assert [each["stavDoruceni"] for each in receipts(pcr)] == ["ENROUTE", "UNDELIV"]
    assert pcr.stored(OutboundSms)[0].state == "undelivered"
    assert len(pcr.operator.submitted) == 1
    assert pcr.dloc.requests == []


def test_a_receipt_never_matches_another_operators_or_numbers_sms(start):
    pcr, phone = start("PCR"), new_phone()
    pcr.operator.receipt_state = None
    pcr.reply(phone, "Jedeme", mno="O2")
    pcr.pushed("SendSmsStatus")
    text = f"id:{pcr.operator.submitted[0].receipt_id} stat:DELIVRD".encode()
    pcr.world.operators["TMobile"].send(phone, "158", text, esm_class=ESM_RECEIPT)
    pcr.operator.send(new_phone(), "158", text, esm_class=ESM_RECEIPT)
    pcr.settle()
    assert [each.fragment_id for each in pcr.stored(StoredReceipt)] == [None, None]
    pcr.operator.send("", "", text, esm_class=ESM_RECEIPT)
    assert [each["phoneNumber"] for each in receipts(pcr)] == [phone]
