"""Cuts a text into the fragments that go to a phone."""

from collections.abc import Iterator
from dataclasses import dataclass

from gateway.sms import gsm
from gateway.sms.headers import Position, concatenation_header
from gateway.sms.messages import Coding, Content

MAX_PARTS = 255

# Bytes of content in an SMS of one part, and in each part of a longer one.
_ROOM = {Coding.GSM: (160, 153), Coding.UCS2: (140, 134)}


@dataclass(frozen=True, slots=True)
class Part:
    """One fragment to send. The header is empty if it is the only one."""

    header: bytes
    content: Content


def fits_gsm(text: str) -> bool:
    return gsm.fits(text)


def split(text: str, reference: int) -> list[Part]:
    """GSM 03.38 if the text fits it, else UCS-2. Only the low 8 bits of `reference` count."""
    if fits_gsm(text):
        coding, characters = Coding.GSM, [gsm.encode(each) for each in text]
    else:
        coding = Coding.UCS2
        characters = [each.encode("utf-16-be", "surrogatepass") for each in text]
    alone, among_others = _ROOM[coding]
    if len(whole := b"".join(characters)) <= alone:
        return [Part(b"", Content(coding, whole))]
    chunks = list(_chunks(characters, among_others))
    if len(chunks) > MAX_PARTS:
        raise ValueError(f"the text needs {len(chunks)} fragments; the limit is {MAX_PARTS}")
    return [
        Part(concatenation_header(Position(reference, len(chunks), number)), Content(coding, chunk))
        for number, chunk in enumerate(chunks, 1)
    ]


def _chunks(characters: list[bytes], room: int) -> Iterator[bytes]:
    chunk = b""
    for character in characters:
        if len(chunk) + len(character) > room:
            yield chunk
            chunk = b""
        chunk += character
    yield chunk
