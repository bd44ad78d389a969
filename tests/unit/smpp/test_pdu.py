"""Our PDUs against smpplib's, in both directions."""

from types import SimpleNamespace

import pytest
from smpplib import consts, smpp

from gateway.smpp.codes import Command, Status, Tag
from gateway.smpp.outbound import message_for
from gateway.smpp.pdu import HEADER, Address, Pdu, decode_message, encode_bind, encode_message
from gateway.sms.splitting import split

SEQUENCE = SimpleNamespace(sequence=7, next_sequence=lambda: 7)


def as_they_read(command, body):
    return smpp.parse_pdu(Pdu(command, 0, 7, body).encode(), client=SEQUENCE)


def submitted(text, *, sender="158", coding="gsm"):
    message = message_for(sender, "+420601000001", split(text, 9)[0], coding, wants_receipt=True)
    return as_they_read(Command.SUBMIT_SM, encode_message(Command.SUBMIT_SM, message))


def test_our_numbers_are_theirs():
    theirs = {name.removeprefix("SMPP_"): value for name, value in vars(consts).items()}
    assert {each.name: theirs[each.name] for each in Status} == Status.__members__
    assert {each.name: consts.OPTIONAL_PARAMS[each.name.lower()] for each in Tag} == Tag.__members__


def test_they_read_our_bind():
    bind = as_they_read(Command.BIND_TRANSCEIVER, encode_bind("zzs", "secret", "SMS"))
    assert (bind.command, bind.sequence, bind.interface_version) == ("bind_transceiver", 7, 0x34)
    assert (bind.system_id, bind.password, bind.system_type) == (b"zzs", b"secret", b"SMS")


def test_they_read_our_submit():
    submit = submitted("ž" * 71)
    assert (submit.destination_addr, submit.dest_addr_ton) == (b"420601000001", 1)
    assert (submit.esm_class, submit.data_coding, submit.registered_delivery) == (0x40, 8, 1)
    assert submit.short_message == bytes.fromhex("050003090201" + "017e" * 67)


@pytest.mark.parametrize(
    ("sender", "source"),
    [("158", (b"158", 0, 1)), ("PCR_158", (b"PCR_158", 5, 0)), ("+420158", (b"420158", 1, 1))],
)
def test_the_sender_has_its_type_of_number(sender, source):
    submit = submitted("a", sender=sender)
    assert (submit.source_addr, submit.source_addr_ton, submit.source_addr_npi) == source


@pytest.mark.parametrize(
    ("coding", "text", "wire"),
    [
        ("gsm", "@é[", (0, b"\x00\x05\x1b\x3c")),
        ("gsm-packed", "hellohello", (0, bytes.fromhex("e8329bfd4697d9ec37"))),
        ("latin-1", "@é[", (0, b"@\xe9[")),
        ("latin-1", "5€", (0xF1, b"5\x1be")),
        ("gsm-packed", "ž", (8, b"\x01\x7e")),
    ],
)
def test_outgoing_text_follows_the_default_coding(coding, text, wire):
    submit = submitted(text, coding=coding)
    assert (submit.data_coding, submit.short_message) == wire


@pytest.mark.parametrize(
    ("command", "place"),
    [
        ("deliver_sm", "short_message"),
        ("deliver_sm", "message_payload"),
        ("data_sm", "message_payload"),
    ],
)
def test_we_read_their_messages(command, place):
    raw = smpp.make_pdu(
        command,
        client=SEQUENCE,
        source_addr="601000001",
        source_addr_ton=2,
        source_addr_npi=1,
        destination_addr="155",
        esm_class=0x40,
        data_coding=8,
        sar_msg_ref_num=0x1234,
        **{place: b"\x00\x01\x7e"},
    ).generate()
    message = decode_message(Pdu(*HEADER.unpack_from(raw)[1:], raw[16:]))
    assert (message.source, message.destination) == (Address("601000001", 2, 1), Address("155"))
    assert (message.esm_class, message.data_coding) == (0x40, 8)
    assert (message.user_data, message.unread) == (b"\x00\x01\x7e", b"")
    assert message.tlvs[Tag.SAR_MSG_REF_NUM] == b"\x12\x34"
