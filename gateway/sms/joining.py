"""Turns the bytes of fragments into the text that dispatch gets."""

from collections.abc import Iterable, Mapping
from itertools import groupby

from gateway.sms import gsm
from gateway.sms.messages import Coding, Content
from gateway.sms.text import xml_safe

_HIGH_SURROGATES = range(0xD8, 0xDC)
_LOW_SURROGATES = range(0xDC, 0xE0)


def join(parts: Mapping[int, Content], count: int, placeholder: str) -> str:
    """The whole text, with `placeholder` where each missing fragment belongs."""
    texts = []
    for present, numbers in groupby(range(1, count + 1), key=parts.__contains__):
        if present:
            texts.append(_decode_adjacent(parts[number] for number in numbers))
        else:
            texts.extend(placeholder for _ in numbers)
    return xml_safe("".join(texts))


def fragment_text(number: int, content: Content, earlier: Mapping[int, Content], count: int) -> str:
    """The text of a fragment that is passed on alone, given those that arrived before it.

    A character cut in two travels whole in whichever of its fragments arrives second. The second
    half of a GSM escape pair looks like any other character, so if it arrives first it has already
    gone out as one; the pair still follows whole.
    """
    before, after = earlier.get(number - 1), earlier.get(number + 1)
    data = content.data
    if number > 1 and before is None:
        data = data.removeprefix(_second_half(content))
    if number < count and after is None:
        data = data.removesuffix(_first_half(content))
    pieces = [Content(content.coding, data)]
    if before and (half := _first_half(before)):
        pieces.insert(0, Content(before.coding, half))
    if after and (half := _second_half(after) or _escaped_septet(content, after)):
        pieces.append(Content(after.coding, half))
    return xml_safe(_decode_adjacent(pieces))


def _first_half(content: Content) -> bytes:
    """The end of the content, if it only begins a character."""
    data = content.data
    if content.coding is Coding.GSM and data.endswith(gsm.ESCAPE):
        return gsm.ESCAPE
    in_whole_units = content.coding is Coding.UCS2 and data and len(data) % 2 == 0
    return data[-2:] if in_whole_units and data[-2] in _HIGH_SURROGATES else b""


def _second_half(content: Content) -> bytes:
    """The start of the content, if it only ends a character."""
    data = content.data
    has_a_unit = content.coding is Coding.UCS2 and len(data) >= 2
    return data[:2] if has_a_unit and data[0] in _LOW_SURROGATES else b""


def _escaped_septet(content: Content, after: Content) -> bytes:
    is_escaped = after.coding is Coding.GSM and _first_half(content) == gsm.ESCAPE
    return after.data[:1].removeprefix(gsm.ESCAPE) if is_escaped else b""


def _decode_adjacent(contents: Iterable[Content]) -> str:
    runs = groupby(contents, key=lambda content: content.coding)
    return "".join(_decode(coding, b"".join(each.data for each in run)) for coding, run in runs)


def _decode(coding: Coding, data: bytes) -> str:
    match coding:
        case Coding.GSM:
            return gsm.decode(data)
        case Coding.UCS2:
            return data.decode("utf-16-be", "replace")
        case Coding.ASCII | Coding.LATIN1:
            return data.decode("latin-1")
        case Coding.BINARY:
            return f"[binární obsah, {len(data)} B: {data.hex().upper()}]"
