"""Receipts whose id can be read in two bases: submits are answered in hex, receipts in decimal."""

import pytest

from gateway.smpp.codes import ESM_RECEIPT, Tag
from gateway.store.tables import OutboundSms, StoredReceipt, WaitingReceipt
from gateway.worker import sweeps
from tests.support.rig import new_phone
from tests.support.waiting import eventually

pytestmark = pytest.mark.all_operators

# The receipts here carry only the TLV 00123456, which is one of these two.
AS_SUBMITTED, AS_DECIMAL = 0x123456, 123456


@pytest.fixture
def rig(start):
    bases = {"submit_id_base": "hex", "receipt_id_base": "decimal"}
    rig = start("PCR", sources=False, operator={"O2": {"smpp": bases}})
    rig.operator.id_style, rig.operator.receipt_state = "hex-decimal", None
    return rig


def submit(rig, phone, number):
    """Sends a reply to which the operator gives this id. The reply's text is that number."""
    rig.operator._ids = iter([number])
    assert rig.reply(phone, str(number), mno="O2") == 0
    eventually(lambda: any(each.text == str(number) for each in rig.operator.texts_to(phone)))


def sent(rig, phone, number):
    submit(rig, phone, number)
    eventually(lambda: states(rig)[number] == "sent")


def send_receipt(rig, phone, by="O2"):
    tlvs = {Tag.RECEIPTED_MESSAGE_ID: b"00123456\0", Tag.MESSAGE_STATE: b"\2"}
    operator = rig.world.operators[by]
    rig.acknowledged(operator.send(phone, "158", b"", esm_class=ESM_RECEIPT, tlvs=tlvs))


def states(rig):
    return {int(sms.text): sms.state for sms in rig.stored(OutboundSms)}


def states_once_matched(rig):
    eventually(lambda: not rig.stored(WaitingReceipt))
    return states(rig)


@pytest.mark.parametrize("names_the_phone", [True, False])
@pytest.mark.parametrize("number", [AS_SUBMITTED, AS_DECIMAL])
def test_both_bases_are_tried(rig, number, names_the_phone):
    sent(rig, phone := new_phone(), number)
    send_receipt(rig, phone if names_the_phone else "")
    assert states_once_matched(rig) == {number: "delivered"}


def test_neither_base_matches_another_operators_or_numbers_sms(rig):
    sent(rig, phone := new_phone(), AS_SUBMITTED)
    send_receipt(rig, phone, by="TMobile")
    send_receipt(rig, new_phone())
    assert states_once_matched(rig) == {AS_SUBMITTED: "sent"}
    assert len(rig.events("receipt_unmatched")) == 2


def test_the_configured_base_wins_unless_its_sms_has_its_receipt(rig):
    sent(rig, phone := new_phone(), AS_DECIMAL)
    sent(rig, phone, AS_SUBMITTED)
    send_receipt(rig, phone)
    assert states_once_matched(rig) == {AS_DECIMAL: "delivered", AS_SUBMITTED: "sent"}
    send_receipt(rig, phone)
    assert states_once_matched(rig) == {AS_DECIMAL: "delivered", AS_SUBMITTED: "delivered"}


@pytest.mark.parametrize("names_the_phone", [True, False])
@pytest.mark.parametrize(("older", "newer"), [(7, AS_SUBMITTED), (AS_SUBMITTED, AS_DECIMAL)])
def test_an_early_receipt_waits_for_the_answer_to_its_submit(
    rig, monkeypatch, older, newer, names_the_phone
):
    sent(rig, phone := new_phone(), older)
    answers = []
    monkeypatch.setattr(rig.operator, "_confirm", lambda _, answer: answers.append(answer))
    submit(rig, phone, newer)
    eventually(lambda: answers)
    send_receipt(rig, phone if names_the_phone else "")
    sweeps.match_receipts(rig.deployment)
    assert [each.fragment_id for each in rig.stored(StoredReceipt)] == [None]
    answers[0]()
    assert states_once_matched(rig) == {older: "sent", newer: "delivered"}
