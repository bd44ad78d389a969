import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.sms import gsm


def test_the_alphabet_has_137_characters_and_each_comes_back():
    alphabet = "".join(filter(gsm.fits, map(chr, range(0x2100))))
    assert len(alphabet) == 137
    assert gsm.decode(gsm.encode(alphabet)) == alphabet
    assert gsm.encode("@_é€[") == bytes.fromhex("00 11 05 1b65 1b3c")


@pytest.mark.parametrize(
    ("septets", "text"),
    [(b"a\x1bAb", "aAb"), (b"a\x1b", "a\ufffd"), (b"\x1b\x1be", "\ufffd€"), (b"m\xe1m", "mám")],
)
def test_odd_septets_lose_no_text(septets, text):
    assert gsm.decode(septets) == text


@pytest.mark.parametrize(
    ("septets", "header", "packed"),
    [
        (b"hellohello", "", "e8329bfd4697d9ec37"),
        (b"1234567", "", "31d98c56b3dd1a"),
        (b"hi", "050003070201", "050003070201 d069"),
    ],
)
def test_packing(septets, header, packed):
    header, packed = bytes.fromhex(header), bytes.fromhex(packed)
    assert gsm.pack(septets, header) == packed
    assert gsm.unpack(packed, len(header)) == septets


def test_seven_spare_zero_bits_are_no_at_sign():
    assert gsm.unpack(bytes.fromhex("31d98c56b3dd00")) == b"1234567"


@given(st.lists(st.integers(0, 127), max_size=152), st.binary(max_size=12))
def test_packed_text_comes_back_after_any_header(codes, header):
    septets = bytes(codes) + b"."
    assert gsm.unpack(gsm.pack(septets, header), len(header)) == septets
