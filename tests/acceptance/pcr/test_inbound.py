"""What becomes of the odd things that operators deliver."""

import struct

import pytest

from gateway.config.values import OPERATORS
from gateway.smpp.codes import ESM_HEADER, Status, Tag
from gateway.smpp.pdu import Address
from gateway.store.tables import InboundFragment, InboundSms
from tests.support.rig import Rig, new_phone
from tests.support.waiting import eventually

TWO_PARTS = "A" * 153 + "B" * 20


@pytest.fixture(scope="module")
def pcr(postgres_url, tmp_path_factory):
    with Rig(
        "PCR", postgres_url, tmp_path_factory.mktemp("pcr"), operators=OPERATORS, workers=2
    ) as rig:
        eventually(lambda: rig.operator.binds == 2)
        yield rig


def settled(pcr, phone):
    pcr.settle()
    return pcr.taken("ReceiveSms", phoneNumber=phone)


def distinct(items, field="smsId"):
    return len({item[field] for item in items})


@pytest.mark.parametrize(
    ("data", "coding", "text"),
    [
        (b"", 0, ""),
        ("a\0b\x07".encode("utf-16-be"), 8, "a\ufffdb\ufffd"),
        (b"\xd8\x3d", 8, "\ufffd"),
        (b"caf\xe9", 3, "café"),
        (b"\x00\xff", 4, "[binární obsah, 2 B: 00FF]"),
        (b"\x01\x02", 0x09, "[binární obsah, 2 B: 0102]"),
        (b" a\r\nb ", 0, " a\r\nb "),
    ],
)
def test_no_content_is_thrown_away(pcr, data, coding, text):
    phone = new_phone()
    pcr.operator.send(phone, "158", data, data_coding=coding)
    assert pcr.sms_from(phone)[0]["text"] == text


@pytest.mark.parametrize("sender", [Address("Banka", 5, 0), Address("", 0, 0), Address("4321")])
def test_no_sender_is_refused_and_only_a_phone_is_located(pcr, sender):
    pcr.operator.send(sender, "158", b"odd")
    assert pcr.sms_from(sender[0])[0]["text"] == "odd"
    pcr.settle()
    assert not [each for each in pcr.dloc.requests if not each["msisdn"].startswith("420")]


def test_a_long_payload_is_cut_for_dispatch_and_stored_whole(pcr):
    phone = new_phone()
    pcr.operator.send(phone, "158", tlvs={Tag.MESSAGE_PAYLOAD: b"x" * 2500}, data_sm=True)
    assert pcr.sms_from(phone)[0]["text"] == "x" * 2000
    assert pcr.stored(InboundSms, InboundSms.c.phone == phone)[0].text == "x" * 2500


@pytest.mark.parametrize("order", [(1, 2), (2, 1)])
def test_an_emoji_cut_in_two_travels_whole_even_by_two_nodes(pcr, order):
    phone, data = new_phone(), "a🙏b".encode("utf-16-be")
    halves = {1: data[:4], 2: data[4:]}
    for bind, number in enumerate(order):
        header = struct.pack(">BBBHBB", 6, 8, 4, 0x1234, 2, number)
        options = {"esm_class": ESM_HEADER, "data_coding": 8, "bind": bind}
        pcr.acknowledged(pcr.operator.send(phone, "158", header + halves[number], **options))
    fragments = pcr.sms_from(phone, 2)
    assert "🙏" in fragments[1]["text"]
    in_order = sorted(fragments, key=lambda each: each["cisloFragmentu"])
    assert "".join(each["text"] for each in in_order) == "a🙏b"


def test_fragments_that_reach_two_nodes_at_once_are_one_sms(pcr):
    phones = [new_phone() for _ in range(20)]
    for phone in phones:
        for bind in (0, 1):
            pcr.operator.send_text(phone, "158", TWO_PARTS, reference=1, only=[bind + 1], bind=bind)
    assert [distinct(pcr.sms_from(phone, 2)) for phone in phones] == [1] * 20


def test_two_equal_sms_are_two(pcr):
    phone = new_phone()
    pcr.text(phone, "Pomoc")
    pcr.text(phone, "Pomoc")
    both = pcr.sms_from(phone, 2)
    assert distinct(both) == distinct(both, "subscriptionId") == 2


def test_a_repeated_fragment_is_stored_but_passed_on_again_only_after_30_seconds(pcr):
    phone = new_phone()
    pcr.text(phone, TWO_PARTS, reference=5, only=[1, 1, 2, 2])
    first = settled(pcr, phone)
    assert len(first) == 2
    stored = pcr.stored(InboundFragment, InboundFragment.c.sms_id == first[0]["smsId"])
    assert sum(each.duplicate for each in stored) == 2
    pcr.advance(31)
    pcr.text(phone, TWO_PARTS, reference=5)
    assert distinct(pcr.sms_from(phone, 4)) == 2


def test_a_reused_reference_starts_another_sms(pcr):
    phone = new_phone()
    pcr.text(phone, TWO_PARTS, reference=5, only=[1])
    pcr.text(phone, TWO_PARTS.lower(), reference=5, only=[1])
    pcr.text(phone, TWO_PARTS.lower(), reference=5, only=[2])
    old, new, its_end = (each["smsId"] for each in pcr.sms_from(phone, 3))
    assert old != new == its_end


def test_fragments_belong_together_only_by_one_operator_and_within_the_window(pcr):
    phone = new_phone()
    pcr.text(phone, TWO_PARTS, reference=5, only=[1])
    pcr.text(phone, TWO_PARTS, reference=5, only=[2], by="TMobile")
    pcr.settle()
    pcr.advance(601)
    pcr.text(phone, TWO_PARTS, reference=5, only=[2])
    assert distinct(pcr.sms_from(phone, 3)) == 3


def test_an_sms_that_cannot_be_stored_stays_with_the_operator_and_holds_up_no_other(pcr):
    unlucky, others = new_phone(), [new_phone() for _ in range(5)]
    pcr.settle()
    pcr.sql(f"ALTER TABLE inbound_sms ADD CONSTRAINT broken CHECK (phone <> '{unlucky}')")
    [kept] = pcr.operator.send_text(unlucky, "158", "Pomoc", bind=0)
    for phone in others:
        pcr.operator.send_text(phone, "158", "Pomoc", bind=0)
    assert all(pcr.sms_from(phone) for phone in others)
    assert set(eventually(lambda: kept.statuses)) == {Status.ESME_RX_T_APPN}
    pcr.sql("ALTER TABLE inbound_sms DROP CONSTRAINT broken")
    assert len(settled(pcr, unlucky)) == 1
