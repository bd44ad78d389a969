import struct
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.config.sections import SmppSettings
from gateway.smpp.codes import Command, Tag
from gateway.smpp.inbound import read_delivery
from gateway.smpp.pdu import Address, Message, Pdu, encode_message
from gateway.sms.joining import join
from gateway.sms.messages import Coding, Content, Fragment

PHONE = Address("420601000001", 1, 1)


def body(data=b"", **fields):
    return encode_message(Command.DELIVER_SM, Message(PHONE, Address("420158"), data, **fields))


def read(body, default_coding="gsm", command=Command.DELIVER_SM):
    settings = SmppSettings(host="127.0.0.1", system_id="x", default_coding=default_coding)
    return read_delivery(Pdu(command, 0, 1, body), settings)


def position(fragment):
    return fragment.reference, fragment.count, fragment.number


def sar(reference, count, number):
    return {
        Tag.SAR_MSG_REF_NUM: reference.to_bytes(2),
        Tag.SAR_TOTAL_SEGMENTS: bytes([count]),
        Tag.SAR_SEGMENT_SEQNUM: bytes([number]),
    }


def test_a_plain_sms():
    raw = struct.pack(">IIII", 16 + len(body(b"Pomoc")), 5, 0, 1) + body(b"Pomoc")
    content = Content(Coding.GSM, b"Pomoc")
    assert read(body(b"Pomoc")) == Fragment("+420601000001", "158", content, None, 1, 1, None, raw)


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("05 0003 7f0302", (0x7F, 3, 2)),
        ("05 0003 000201", (0, 2, 1)),
        ("06 0804 12340302", (0x1234, 3, 2)),
        ("10 0504 0b8423f0 0003 7f0302 0a03 000510", (0x7F, 3, 2)),
        ("06 0504 0b8423f0", (None, 1, 1)),
        ("00", (None, 1, 1)),
        ("05 0003 7f0101", (None, 1, 1)),
        ("05 0003 7f0001", (None, 1, 1)),
        ("05 0003 7f0200", (None, 1, 1)),
        ("05 0003 7f0203", (None, 1, 1)),
        ("04 0002 7f02", (None, 1, 1)),
    ],
)
def test_headers(header, expected):
    fragment = read(body(bytes.fromhex(header) + b"text", esm_class=0x40))
    assert (position(fragment), fragment.content.data) == (expected, b"text")


@pytest.mark.parametrize("data", [b"Pomoc", b"\x05\x00\x09abcdef", b"\x05\x00\x03\x01", b""])
def test_a_broken_header_stays_in_the_text(data):
    fragment = read(body(data, esm_class=0x40))
    assert (position(fragment), fragment.content.data) == ((None, 1, 1), data)


def test_ucs2_is_readable_after_a_broken_header_of_odd_length():
    data = bytes.fromhex("06 0809 12340302") + "hoří".encode("utf-16-be")
    assert join({1: read(body(data, esm_class=0x40, data_coding=8)).content}, 1, "")[4:] == "hoří"


def test_sar_tlvs():
    assert position(read(body(b"a", tlvs=sar(0x1234, 3, 2)))) == (0x1234, 3, 2)
    assert position(read(body(b"a", tlvs=sar(1, 2, 3)))) == (None, 1, 1)
    too_many = sar(1, 2, 1) | {Tag.SAR_TOTAL_SEGMENTS: b"\xff\xff\xff\xff"}
    assert position(read(body(b"a", tlvs=too_many))) == (None, 1, 1)


@pytest.mark.parametrize(("short", "payload"), [(b"", b"abcd"), (b"ab", b"abcd"), (b"ab", b"cd")])
def test_text_in_message_payload(short, payload):
    assert read(body(short, tlvs={Tag.MESSAGE_PAYLOAD: payload})).content.data == b"abcd"


@pytest.mark.parametrize(
    ("coding", "values"),
    [
        (
            Coding.GSM,
            [0x00, 0x10, 0x11, 0x13, 0x1C, 0x40, 0x80, 0xC0, 0xC8, 0xD8, 0xF0, 0xF1, 0xF3],
        ),
        (Coding.ASCII, [0x01]),
        (Coding.LATIN1, [0x03]),
        (Coding.UCS2, [0x05, 0x08, 0x0D, 0x18, 0x19, 0x48, 0xE0]),
        (Coding.BINARY, [0x02, 0x04, 0x14, 0x20, 0x38, 0xF4, 0xF5]),
    ],
)
def test_data_coding_is_read_by_its_group(coding, values):
    assert {read(body(b"ab", data_coding=value)).content.coding for value in values} == {coding}


def test_the_operator_sets_what_coding_0_means():
    packed = bytes.fromhex("050003070201 d069")
    fragment = read(body(packed, esm_class=0x40), "gsm-packed")
    assert (position(fragment), fragment.content) == ((7, 2, 1), Content(Coding.GSM, b"hi"))
    assert read(body(b"@\xe1"), "latin-1").content == Content(Coding.LATIN1, b"@\xe1")
    assert read(body(b"\0a", data_coding=8), "gsm-packed").content == Content(Coding.UCS2, b"\0a")


@pytest.mark.parametrize(
    ("written", "sent_at"),
    [
        ("260131180509004+", datetime(2026, 1, 31, 17, 5, 9, tzinfo=UTC)),
        ("260131133509014-", datetime(2026, 1, 31, 17, 5, 9, tzinfo=UTC)),
        ("000000010000000R", None),
        ("261331180509004+", None),
    ],
)
def test_the_time_of_sending(written, sent_at):
    assert read(body(schedule_time=written)).sent_at == sent_at


def test_a_text_that_looks_like_a_receipt_is_an_sms():
    text = b"id:1 stat:DELIVRD"
    assert read(body(text)).content.data == text


@pytest.mark.parametrize(
    ("damaged", "data"),
    [
        (body(b"Pomoc!")[:-1], b"Pomoc"),
        (body(b"Po") + b"moc", b"Pomoc"),
        (body(b"\0a") + b"\0a" * 128, b"\0a" * 129),
        (body(b"Pomoc") + b"\0", b"Pomoc"),
        (body(b"Pomoc") + b"\x14\x00\x00\xffab", b"Pomoc"),
        (body() + b"\x04\x24\x00\xffPomoc", b"Pomoc"),
    ],
    ids=["cut", "short length", "overflowed length", "stray byte", "long TLV", "long payload"],
)
def test_the_text_of_a_damaged_body_is_saved(damaged, data):
    assert read(damaged).content == Content(Coding.GSM, data)


@pytest.mark.parametrize(
    ("damaged", "sender"),
    [(b"", ""), (body(b"x")[:20], "+420601000001"), (body() + b"\x14\0\0\xffab", "+420601000001")],
)
def test_an_unreadable_body_is_passed_on_whole(damaged, sender):
    fragment = read(damaged)
    assert (fragment.sender, fragment.content) == (sender, Content(Coding.BINARY, fragment.raw))
    assert fragment.raw[16:] == damaged


SAMPLES = [
    body(b"\x05\x00\x03\x01\x02\x01ab", esm_class=0x40, schedule_time="260131180509004+"),
    body(b"ab", tlvs=sar(1, 2, 1)),
    body(b"id:1f done date:2601311705 stat:UNDELIV err:001", esm_class=4, tlvs={0x1E: b"1f\0"}),
]


@given(
    st.sampled_from(SAMPLES),
    st.lists(st.tuples(st.integers(0, 90), st.binary(max_size=3)), max_size=4),
    st.sampled_from(["gsm", "gsm-packed", "latin-1"]),
    st.sampled_from([Command.DELIVER_SM, Command.DATA_SM]),
)
def test_no_damage_is_refused_or_gives_what_cannot_be_stored(sample, edits, coding, command):
    for at, new in edits:
        sample = sample[:at] + new + sample[at + 1 :]
    got = read(sample, coding, command)
    assert got.raw[16:] == sample
    if isinstance(got, Fragment):
        assert 1 <= got.number <= got.count <= 255
        texts = [got.sender, got.receiver, join({1: got.content}, 1, "")]
    else:
        texts = [got.message_id, got.phone, got.state, got.error or ""]
    assert "\0" not in "".join(texts)
