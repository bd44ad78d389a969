import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.sms import gsm
from gateway.sms.joining import join
from gateway.sms.messages import Coding
from gateway.sms.splitting import fits_gsm, split
from gateway.sms.text import xml_safe

# Short texts are repeated, because hypothesis seldom makes one long enough to be split.
TEXTS = st.builds(
    lambda text, times: text * times,
    st.text(max_size=40) | st.text("a @é€[]\n", max_size=40) | st.text("až😀", max_size=40),
    st.integers(1, 50),
)


def joined(parts):
    return join(dict(enumerate((part.content for part in parts), 1)), len(parts), "?")


@given(TEXTS)
def test_any_text_split_and_joined_is_unchanged(text):
    assert joined(split(text, 1)) == xml_safe(text)


@given(TEXTS)
def test_each_fragment_fits_140_octets_and_holds_whole_characters(text):
    parts = split(text, 1)
    for part in parts:
        data = part.content.data
        is_gsm = part.content.coding is Coding.GSM
        assert len(gsm.pack(data, part.header) if is_gsm else part.header + data) <= 140
    assert "".join(joined([part]) for part in parts) == xml_safe(text)


@pytest.mark.parametrize(
    ("text", "lengths"),
    [
        ("", [0]),
        ("a" * 160, [160]),
        ("a" * 161, [153, 8]),
        ("€" * 80, [160]),
        ("€" * 81, [152, 10]),
        ("ž" * 70, [140]),
        ("ž" * 71, [134, 8]),
        ("😀" * 36, [132, 12]),
    ],
    ids=lambda value: f"{value[:1]}x{len(value)}",
)
def test_fragments_are_as_full_as_allowed(text, lengths):
    assert [len(part.content.data) for part in split(text, 1)] == lengths


def test_only_a_long_text_has_headers():
    assert [part.header.hex() for part in split("a" * 161, 0x1FE)] == [
        "050003fe0201",
        "050003fe0202",
    ]
    assert split("a", 7)[0].header == b""


def test_the_escape_code_is_not_a_gsm_character():
    assert fits_gsm("Pomoc €é")
    assert not fits_gsm("\x1be")


def test_a_text_beyond_255_fragments_is_refused():
    with pytest.raises(ValueError, match="needs 256 fragments"):
        split("a" * (153 * 255 + 1), 1)
