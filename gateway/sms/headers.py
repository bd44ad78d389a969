"""The user data header of 3GPP TS 23.040, which says where in a long SMS a fragment belongs."""

from typing import NamedTuple

# The identifier and length of the elements with an 8-bit and with a 16-bit reference.
_CONCATENATION_8 = (0x00, 3)
_CONCATENATION_16 = (0x08, 4)


class Position(NamedTuple):
    reference: int
    total: int
    number: int

    @property
    def is_among_several(self) -> bool:
        return self.total > 1 and 1 <= self.number <= self.total


class Header(NamedTuple):
    length: int
    position: Position | None


def concatenation_header(position: Position) -> bytes:
    return bytes([5, *_CONCATENATION_8, position.reference & 0xFF, position.total, position.number])


def read_header(data: bytes) -> Header | None:
    """The header at the start of user data, or None if what stands there is no header."""
    if not data or data[0] >= len(data):
        return None
    end, at, position = data[0] + 1, 1, None
    while at + 2 <= end:
        kind, length = data[at : at + 2]
        value = data[at + 2 : at + 2 + length]
        at += 2 + length
        if at <= end and (kind, length) in (_CONCATENATION_8, _CONCATENATION_16):
            position = Position(int.from_bytes(value[:-2]), value[-2], value[-1])
    return Header(end, position) if at == end else None
