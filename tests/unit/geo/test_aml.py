from dataclasses import replace
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.geo.aml import Aml, UnreadableAml, is_aml, parse_aml
from gateway.geo.positions import Position
from gateway.sandbox.sources.places import TOWNS, aml_data, aml_text
from gateway.sms import gsm

V1 = 'A"ML=1;lt=+49.83722;lg=+018.27833;rd=14;top=20260131170509;lc=68;pm=W;mcc=230;ml=999'
V2 = 'A"ML=2;en=112;et=1769879109;lo=49.83722,18.27833,14.5;lt=-9;lc=68;lz=210,5;ls=F;lg=cs_CZ'
OSTRAVA = Position(18.27833, 49.83722)
CODINGS = {
    "ascii": str.encode,
    "gsm": gsm.encode,
    "utf-16": lambda text: text.encode("utf-16-be"),
    "utf-16 with a mark": lambda text: f"\ufeff{text}".encode("utf-16-be"),
    "packed": aml_data,
    "packed msb first": lambda text: aml_data(text, msb_first=True),
    "packed and filled": lambda text: aml_data(text).ljust(133, b"\0"),
    "packed msb first and filled": lambda text: aml_data(text, msb_first=True).ljust(133, b"\0"),
}


def test_version_1_whatever_its_length_field_says():
    taken_at = datetime(2026, 1, 31, 17, 5, 9, tzinfo=UTC)
    assert parse_aml(V1.encode()) == Aml(V1, OSTRAVA, 14, taken_at, 68, "W")


def test_version_2_where_lt_is_a_time_and_lg_a_language():
    taken_at = datetime(2026, 1, 31, 17, 5, 0, tzinfo=UTC)
    assert parse_aml(V2.encode()) == Aml(
        V2, OSTRAVA, 14.5, taken_at, 68, "F", None, 210, 5, None, "cs-CZ"
    )


@pytest.mark.parametrize("encode", CODINGS.values(), ids=CODINGS)
def test_every_coding_gives_the_text_without_padding(encode):
    for text in (V2 + "x" * extra for extra in range(8)):
        assert is_aml(encode(text))
        assert parse_aml(encode(text)).raw == text


def test_the_two_bit_orders_begin_as_handsets_send_them():
    assert aml_data(V1)[:4].hex() == "415193d9"
    assert aml_data(V1, msb_first=True)[:4].hex() == "828a6cc7"


@pytest.mark.parametrize("encode", CODINGS.values(), ids=CODINGS)
@pytest.mark.parametrize("text", ["", "A", "Hori!", 'A"ML', 'A"ML- pomoc', "AML=1", f"Co je {V1}"])
def test_a_text_for_the_dispatcher_is_never_taken_for_aml(encode, text):
    assert not is_aml(encode(text))


@pytest.mark.parametrize(
    "text",
    [
        'A"ML=1;lt=+00.00000;lg=+000.00000;rd=N;top=00000000000000;lc=0;pm=N',
        'A"ML=1;lt=+00.00000;lg=+000.00000;rd=0;pm=G',
        'A"ML=1;lt=+49.00000;lg=+018.00000;rd=N;pm=N',
        'A"ML=2;en=112;et=1769879109',
        'A"ML=2;lo=0,0,0',
    ],
)
def test_a_handset_without_a_position(text):
    aml = parse_aml(text.encode())
    assert (aml.position, aml.radius, aml.raw) == (None, None, text)


@pytest.mark.parametrize(
    "text",
    [
        'A"ML=1;lt=49,83722;lg=18,27833;rd=NaN;top=20261399999999;lc=101;;junk',
        'A"ML=2;lo=49.83722,18.27833,0;et=99999999999999999999;lt=1;lc=-1;',
    ],
)
def test_a_damaged_detail_does_not_cost_the_position(text):
    assert parse_aml(text.encode()) == Aml(text, OSTRAVA, None, None, None, None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Pomoc 49", "header"),
        ('A"ML=49;lt=49.1;lg=18.1', "version"),
        ('A"ML=1;lt=49.1', "missing"),
        ('A"ML=1;lt=NaN;lg=49', "not a number"),
        ('A"ML=1;lt=149.1;lg=18.1', "out of range"),
        ('A"ML=2;lo=49,8,18,2,10', "not a latitude"),
        ('A"ML=2;49', "no field"),
        (V1 + "49" * 3000, "longer than 4096"),
    ],
)
def test_an_unreadable_message_names_the_cause_and_quotes_nothing(text, cause):
    with pytest.raises(UnreadableAml, match=cause) as error:
        parse_aml(text.encode())
    assert "49" not in str(error.value)


@pytest.mark.parametrize("version", [1, 2])
def test_the_sandbox_writes_what_it_was_told(version):
    at = datetime(2026, 1, 31, 17, 5, 9, tzinfo=UTC)
    text = aml_text(TOWNS[116], version=version, method="C", radius=900, at=at)
    expected = Aml(text, Position(16.6068, 49.1951), 900, at, 68, "C")
    assert parse_aml(text.encode()) == replace(expected, language="cs" if version == 2 else None)
    assert parse_aml(aml_text(None, version=version).encode()).position is None


@given(st.sampled_from(list(CODINGS.values())), st.binary(max_size=60))
def test_any_tail_is_read_as_storable_text(encode, tail):
    aml = parse_aml(encode(f"{V1};") + tail)
    assert aml.position == OSTRAVA
    assert b"\0" not in aml.raw.encode()
