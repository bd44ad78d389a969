import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.sms.numbers import (
    HandsetIdentity,
    called_number,
    is_czech,
    is_phone_number,
    parse_phone_number,
    sender_address,
)

PHONE = "+420601000001"


@pytest.mark.parametrize(
    ("text", "number"),
    [
        (PHONE, PHONE),
        ("420601000001", PHONE),
        ("00420601000001", PHONE),
        ("601000001", PHONE),
        (" +420 601 000 001\n", PHONE),
        ("(+420) 601-000-001", PHONE),
        ("\u202a601\u00a0000\u00a0001\u202c", PHONE),
        ("420000001", "+420420000001"),
        ("+420199000001", "+420199000001"),
        ("+421 901 000 001", "+421901000001"),
        ("4915100000001", "+4915100000001"),
        ("+49 (0) 151 00000001", "+4915100000001"),
        ("004915100000010", "+4915100000010"),
        ("4532123456", "+4532123456"),
        ("+493000000000010", "+493000000000010"),
    ],
)
def test_a_number_is_read_however_it_is_written(text, number):
    assert parse_phone_number(text) == number


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" ", "empty"),
        ("158", "9 digits"),
        ("60100000", "9 digits"),
        ("6010000012", "9 digits"),
        ("0601000001", "9 digits"),
        ("+42060100", r"country code \+420"),
        ("+999601000001", "known country code"),
        ("+4" + "9" * 30, "too many"),
        ("601OOOOO1", "must be digits"),
        ("６０１０００００１", "must be digits"),
        ("6" * 65, "longer than 64"),
    ],
)
def test_a_bad_number_is_refused_with_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause) as refusal:
        parse_phone_number(text)
    assert not isinstance(refusal.value, HandsetIdentity)


@pytest.mark.parametrize("imei", ["490154203237510", "35 209900 176148 0"])
def test_an_imei_is_no_phone_number(imei):
    with pytest.raises(HandsetIdentity):
        parse_phone_number(imei)


@pytest.mark.parametrize(
    ("address", "ton", "npi", "sender"),
    [
        ("420601000001", 1, 1, PHONE),
        ("+420601000001", 0, 0, PHONE),
        ("00420601000001", 0, 1, PHONE),
        ("601000001", 2, 1, PHONE),
        ("0601000001", 2, 1, PHONE),
        ("601000001", 1, 1, PHONE),
        ("376312345", 1, 1, "+376312345"),
        ("376312345", 2, 1, "+420376312345"),
        ("48500000001", 1, 1, "+48500000001"),
        ("99912345678", 1, 1, "+99912345678"),
        ("490154203237510", 1, 1, "490154203237510"),
        ("230010000000001", 1, 6, "230010000000001"),
        ("601000001", 5, 0, "601000001"),
        ("Info SMS", 5, 0, "Info SMS"),
        ("Banka", 1, 1, "Banka"),
        ("4603", 3, 0, "4603"),
        ("a\0b\x01", 5, 0, "ab\ufffd"),
        ("", 0, 0, ""),
    ],
)
def test_senders(address, ton, npi, sender):
    assert sender_address(address, ton, npi) == sender


@given(st.text() | st.text("+0123456789 "), st.integers(0, 7), st.integers(0, 18))
def test_no_sender_is_refused(address, ton, npi):
    sender = sender_address(address, ton, npi)
    assert "\0" not in sender
    assert len(sender) <= 64


@pytest.mark.parametrize("address", ["158", "420158", "+420158", "00420158", "+158", " 158"])
def test_the_called_number_loses_its_country_code(address):
    assert called_number(address) == "158"


def test_another_called_address_is_kept():
    assert [called_number(each) for each in ("PCR_158", PHONE, "")] == ["PCR_158", PHONE, ""]


def test_kinds_of_sender():
    senders = [PHONE, "+421901000001", "420601000001", "+420", "Banka", ""]
    assert list(filter(is_phone_number, senders)) == senders[:2]
    assert list(filter(is_czech, senders)) == [PHONE]
