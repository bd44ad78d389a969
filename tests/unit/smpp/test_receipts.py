from datetime import UTC, datetime

import pytest

from gateway.config.sections import SmppSettings
from gateway.smpp.codes import Tag
from gateway.smpp.pdu import Address, Message
from gateway.smpp.receipts import normalise_id, read_receipt
from gateway.sms import gsm
from gateway.sms.messages import INTERIM_STATES, Receipt

PHONE, SHORT = Address("420601000001", 1, 1), Address("158")
TEXT = (
    "id:00AB12 sub:001 dlvrd:000 submit date:2601311700 done date:2601311705 "
    "stat:UNDELIV err:027 text:a id:7 stat:DELIVRD"
)
DONE = datetime(2026, 1, 31, 17, 5, tzinfo=UTC)


def read(data=b"", *, between=(PHONE, SHORT), esm_class=4, data_coding=0, tlvs=None, **settings):
    message = Message(*between, data, esm_class, data_coding, tlvs=tlvs or {})
    return read_receipt(message, b"raw", SmppSettings(host="127.0.0.1", system_id="x", **settings))


@pytest.mark.parametrize(
    "receipt",
    [
        read(TEXT.encode()),
        read(TEXT.encode(), data_coding=8),
        read(TEXT.encode("utf-16-be"), data_coding=8),
        read(TEXT.upper().encode()),
        read(TEXT.replace(":", ": ").replace("done date", "done_date").encode()),
        read(tlvs={Tag.MESSAGE_PAYLOAD: TEXT.encode()}),
        read(TEXT.encode(), between=(SHORT, PHONE)),
        read(TEXT.encode(), default_coding="gsm-packed"),
        read(gsm.pack(TEXT.encode()), default_coding="gsm-packed"),
    ],
)
def test_a_receipt_in_each_of_its_forms(receipt):
    assert receipt == Receipt("ab12", "+420601000001", "UNDELIV", DONE, "027", b"raw")


def test_tlvs_count_before_the_text():
    tlvs = {
        Tag.RECEIPTED_MESSAGE_ID: b"CD34\0",
        Tag.MESSAGE_STATE: b"\x03",
        Tag.NETWORK_ERROR_CODE: b"\x03\x00\x06",
    }
    receipt = read(TEXT.encode(), tlvs=tlvs)
    assert (receipt.message_id, receipt.state, receipt.error) == ("cd34", "EXPIRED", "006")


def test_an_unreadable_receipt_is_still_one():
    assert read(b"\xff?", between=(SHORT, SHORT)) == Receipt("", "", "UNKNOWN", None, None, b"raw")


def test_an_empty_field_does_not_take_the_next_for_its_value():
    receipt = read(b"id: stat:DELIVRD err:000")
    assert (receipt.message_id, receipt.state, receipt.error) == ("", "DELIVRD", None)


@pytest.mark.parametrize(
    ("digits", "done_at"),
    [
        ("260131170509", DONE.replace(second=9)),
        ("20260131170509", DONE.replace(second=9)),
        ("0000000000", None),
        ("soon", None),
    ],
)
def test_dates(digits, done_at):
    assert read(f"id:1 done date:{digits} stat:DELIVRD".encode()).done_at == done_at


@pytest.mark.parametrize(
    ("written", "state", "is_final"),
    [
        ("delivered", "DELIVRD", True),
        ("FAILED", "UNDELIV", True),
        ("REJECTED", "REJECTD", True),
        ("ODD", "UNKNOWN", True),
        ("ACCEPTD", "ACCEPTD", False),
        ("BUFFRED", "ENROUTE", False),
    ],
)
def test_states(written, state, is_final):
    receipt = read(f"id:1 stat:{written}".encode())
    assert (receipt.state, receipt.state not in INTERIM_STATES) == (state, is_final)


def test_an_intermediate_notification_without_a_state_is_not_final():
    assert read(b"id:1", esm_class=0x20).state in INTERIM_STATES


@pytest.mark.parametrize(
    ("submitted", "bases", "in_text", "in_tlv"),
    [
        ("00AB12", ("text", "text"), "ab12", ""),
        ("000", ("text", "text"), "0", ""),
        ("0000010", ("hex", "decimal"), "0016", ""),
        ("0000010", ("hex", "decimal"), "16", "0000010"),
        ("0000010", ("hex", "decimal"), "16", "16"),
        ("1F", ("hex", "decimal"), "", "1F"),
        ("31", ("decimal", "hex"), "001f", ""),
        ("A-1", ("hex", "decimal"), "a-1", ""),
    ],
)
def test_a_receipt_matches_its_submit(submitted, bases, in_text, in_tlv):
    receipt = read(
        f"id:{in_text} stat:DELIVRD".encode(),
        tlvs={Tag.RECEIPTED_MESSAGE_ID: in_tlv.encode() + b"\0"},
        submit_id_base=bases[0],
        receipt_id_base=bases[1],
    )
    assert receipt.message_id == normalise_id(submitted, bases[0]) != ""


def test_equal_digits_in_different_bases_do_not_match():
    assert normalise_id("10", "hex") != normalise_id("10", "decimal")


def test_a_huge_id_is_cut():
    assert normalise_id("9" * 60_000, "decimal") == "9" * 128


@pytest.mark.parametrize(
    ("bases", "in_text", "in_tlv", "ids"),
    [
        (("hex", "decimal"), "", "00123456", [123456, 0x123456]),
        (("hex", "decimal"), "00123456", "00123456", [123456, 0x123456]),
        (("decimal", "hex"), "", "31", [0x31, 31]),
        (("hex", "decimal"), "7", "10", [0x10, 7, 10]),
        (("hex", "decimal"), "16", "10", [16]),
        (("hex", "decimal"), "16", "", [16]),
        (("text", "text"), "", "0010", [10]),
    ],
)
def test_a_tlv_is_read_in_both_bases_unless_the_text_settles_it(bases, in_text, in_tlv, ids):
    receipt = read(
        f"id:{in_text} stat:DELIVRD".encode(),
        tlvs={Tag.RECEIPTED_MESSAGE_ID: in_tlv.encode() + b"\0"},
        submit_id_base=bases[0],
        receipt_id_base=bases[1],
    )
    assert [receipt.message_id, *receipt.other_ids] == list(map(str, ids))
