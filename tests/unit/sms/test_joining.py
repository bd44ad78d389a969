import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.sms.joining import fragment_text, join
from gateway.sms.messages import Coding, Content

HIGH, LOW = "\ud83d", "\ude00"


def ucs2(text):
    return Content(Coding.UCS2, text.encode("utf-16-be", "surrogatepass"))


def septets(data):
    return Content(Coding.GSM, data)


def pushed(contents, order):
    """The texts in the order of their fragments, when they arrive in `order`."""
    earlier, texts = {}, {}
    for number in order:
        texts[number] = fragment_text(number, contents[number - 1], earlier, len(contents))
        earlier[number] = contents[number - 1]
    return [texts[number] for number in sorted(texts)]


@pytest.mark.parametrize(
    ("contents", "text"),
    [
        ([ucs2("a" + HIGH), ucs2(LOW + "b")], "a😀b"),
        ([septets(b"5\x1b"), septets(b"e")], "5€"),
        ([Content(Coding.UCS2, b"\x00a\x01"), Content(Coding.UCS2, b"\x7e")], "až"),
        ([septets(b"\x00"), ucs2("ž"), Content(Coding.LATIN1, b"\xe1")], "@žá"),
        ([Content(Coding.ASCII, b"@_\x00")], "@_\ufffd"),
        ([ucs2("\ufeffa")], "\ufeffa"),
        ([septets(b"")], ""),
        ([Content(Coding.BINARY, b"\0\xff")] * 2, "[binární obsah, 4 B: 00FF00FF]"),
        ([septets(b"a" * 153)] * 20, "a" * 3060),
    ],
    ids=range(9),
)
def test_fragments_are_joined_as_bytes(contents, text):
    assert join(dict(enumerate(contents, 1)), len(contents), "_") == text


def test_each_missing_fragment_has_its_placeholder():
    assert join({5: ucs2("e"), 2: ucs2("b")}, 6, "_") == "_b__e_"


def test_halves_do_not_pair_across_a_gap():
    assert join({1: ucs2("a" + HIGH), 3: ucs2(LOW + "c")}, 3, "_") == "a\ufffd_\ufffdc"


def test_a_cut_emoji_travels_in_the_fragment_that_arrives_second():
    contents = [ucs2("a" + HIGH), ucs2(LOW + "b")]
    assert pushed(contents, [1, 2]) == ["a", "😀b"]
    assert pushed(contents, [2, 1]) == ["a😀", "b"]


def test_a_cut_escape_pair_travels_in_the_fragment_that_arrives_second():
    contents = [septets(b"5\x1b"), septets(b"e!")]
    assert pushed(contents, [1, 2]) == ["5", "€!"]
    # Alone, the second half is an ordinary "e", which must not be held back.
    assert pushed(contents, [2, 1]) == ["5€", "e!"]


@pytest.mark.parametrize("order", [[1, 2], [2, 1]])
def test_a_half_without_its_partner_is_marked_once(order):
    assert "".join(pushed([ucs2("a" + HIGH), septets(b"b")], order)) == "a\ufffdb"
    assert "".join(pushed([ucs2("a"), ucs2(LOW + "b")], order)) == "a\ufffdb"
    assert "".join(pushed([ucs2(LOW), ucs2(HIGH)], order)) == "\ufffd\ufffd"


@given(st.text("až😀🚑", min_size=1), st.integers(1, 4), st.data())
def test_texts_in_order_give_the_original_however_it_is_cut_and_arrives(text, units, data):
    whole, size = ucs2(text).data, 2 * units
    contents = [Content(Coding.UCS2, whole[at : at + size]) for at in range(0, len(whole), size)]
    order = data.draw(st.permutations(range(1, len(contents) + 1)))
    assert "".join(pushed(contents, order)) == text
