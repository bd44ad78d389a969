"""The GSM 03.38 alphabet, and its packing into octets.

Only the tables come from gsm0338. Its codec raises on an unknown escape, drops a trailing one,
and takes U+001B for a character.
"""

import re
import unicodedata

from gsm0338.charset import BASIC_CHARACTER_SET, BASIC_CHARACTER_SET_EXTENSION

ESCAPE = b"\x1b"

_CARRIAGE_RETURN = b"\r"
_BASIC = {code: unicodedata.lookup(name) for code, name in BASIC_CHARACTER_SET.items()}
_ESCAPED = {
    _BASIC[code]: unicodedata.lookup(name) for code, name in BASIC_CHARACTER_SET_EXTENSION.items()
}
_SEPTETS = {character: bytes([code]) for code, character in _BASIC.items() if code != ESCAPE[0]}
_SEPTETS |= {character: ESCAPE + _SEPTETS[basic] for basic, character in _ESCAPED.items()}
_ALPHABET = frozenset(_SEPTETS)
_ESCAPE_PAIR = re.compile("\x1b([^\x1b]?)")


def fits(text: str) -> bool:
    return _ALPHABET.issuperset(text)


def encode(text: str) -> bytes:
    """One septet in each octet. The text must fit the alphabet."""
    return b"".join(_SEPTETS[character] for character in text)


def decode(septets: bytes) -> str:
    """An unknown escape shows its plain character, as on a phone, and a lone one U+FFFD.

    An octet above 127 is no septet. It is read as Latin-1, which is what operators send instead.
    """
    plain = septets.decode("latin-1").translate(_BASIC)
    return _ESCAPE_PAIR.sub(lambda pair: _ESCAPED.get(pair[1], pair[1] or "\ufffd"), plain)


def pack(septets: bytes, header: bytes = b"") -> bytes:
    """The header, then the text from the next septet boundary, least significant bit first."""
    start = _septets_taken_by(len(header))
    if (start + len(septets)) % 8 == 7:
        # Seven spare zero bits would be read as "@".
        septets += _CARRIAGE_RETURN
    bits = int.from_bytes(header, "little")
    for place, septet in enumerate(septets, start):
        bits |= septet << 7 * place
    return bits.to_bytes((7 * (start + len(septets)) + 7) // 8, "little")


def unpack(octets: bytes, header_length: int = 0) -> bytes:
    """The septets that follow the header, without the padding."""
    septets = bytearray()
    for start in range(0, len(octets), 7):
        block = octets[start : start + 7]
        bits = int.from_bytes(block, "little")
        septets.extend(bits >> 7 * place & 0x7F for place in range(len(block) * 8 // 7))
    # SMPP counts octets, not septets, so seven spare bits look like one more character.
    if len(octets) % 7 == 0 and septets.endswith((b"\0", _CARRIAGE_RETURN)):
        septets.pop()
    return bytes(septets[_septets_taken_by(header_length) :])


def _septets_taken_by(octets: int) -> int:
    return (octets * 8 + 6) // 7
