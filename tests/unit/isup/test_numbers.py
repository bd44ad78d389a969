import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.isup import (
    MalformedParameter,
    decode_called,
    decode_calling,
    identify,
    parse_hex,
    read_routing,
)
from gateway.isup.numbers import CalledNumber, CallingNumber


@pytest.mark.parametrize(
    "text",
    ["8310ab", "83 10 AB", "83:10:aB", " 8310\u00a0ab\r\n", "83-10-AB", "0x83 0X10 0xab"],
)
def test_hex_is_read_as_tools_write_it(text):
    assert parse_hex(text) == b"\x83\x10\xab"


@pytest.mark.parametrize(
    ("text", "octet"),
    [("8g", 1), ("83 1", 2), ("83 1 0", 2), ("8310+1", 3), ("83 ١٢", 2), ("00" * 256, 256)],
)
def test_bad_hex_names_the_octet(text, octet):
    with pytest.raises(MalformedParameter, match=f"^octet {octet}: "):
        parse_hex(text)


def test_called_number():
    assert decode_called(parse_hex("83 90 21 43 05")) == CalledNumber(
        "12345", "national", "E.164", internal_network_number=True
    )


def test_calling_number():
    assert decode_calling(parse_hex("04 97 24 60 CB")) == CallingNumber(
        "4206BC", "international", "E.164", True, "restricted", "network"
    )


def test_values_outside_the_national_plan_are_given_by_their_codes():
    assert decode_calling(parse_hex("02 3C 21")) == CallingNumber(
        "12", "code 2", "code 3", False, "code 3", "code 0"
    )


def test_calling_number_may_be_unavailable():
    number = decode_calling(parse_hex("00 0B"))
    assert (number.digits, number.presentation) == ("", "not available")


@pytest.mark.parametrize(
    ("text", "digits"),
    [
        ("03 10 CB ED", "BCDE"),
        ("03 10 1F 32", "F123"),
        ("03 10 21 F3", "123"),
        ("83 10 21 0F", "12"),
        ("03 10 FF 21", "F"),
        ("03 10 F1 A2", "1"),
    ],
)
def test_code_15_after_the_first_digit_ends_a_called_number(text, digits):
    assert decode_called(parse_hex(text)).digits == digits


@pytest.mark.parametrize(
    ("decode", "text", "problem"),
    [
        (decode_called, "", "octet 1: is missing"),
        (decode_calling, "03", "octet 2: is missing"),
        (decode_called, "83 10", "octet 1: announces an odd count"),
        (decode_called, "83 10 21 43", "octet 4: the filler"),
        (decode_called, "03 10 21 A3", "octet 4: code 10"),
        (decode_calling, "03 13 2D 43", "octet 3: code 13"),
        (decode_calling, "03 13 21 43 F5", "octet 5: code 15"),
    ],
)
def test_malformed_number_names_the_octet(decode, text, problem):
    with pytest.raises(MalformedParameter, match=f"^{problem}"):
        decode(parse_hex(text))


@pytest.mark.parametrize(
    "read",
    [lambda data: read_routing(decode_called(data)), lambda data: identify(decode_calling(data))],
)
@given(start=st.sampled_from([b"", parse_hex("03 10 21 43 15 21")]), rest=st.binary(max_size=8))
def test_any_octets_are_read_or_refused_at_one_of_them(read, start, rest):
    octet = 1
    try:
        read(start + rest)
    except MalformedParameter as error:
        octet = error.octet
    assert 1 <= octet <= len(start + rest) + 1
