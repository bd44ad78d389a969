"""The user data header of 3GPP TS 23.040: a fragment's place in a long SMS, and its alphabet."""

from typing import NamedTuple

# The identifier and length of the elements with an 8-bit and with a 16-bit reference.
_CONCATENATION_8 = (0x00, 3)
_CONCATENATION_16 = (0x08, 4)
_SINGLE_SHIFT, _LOCKING_SHIFT = (0x24, 1), (0x25, 1)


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
    # The national languages whose tables replace the GSM alphabet and its extension.
    locking_shift: int = 0
    single_shift: int = 0


NO_HEADER = Header(0, None)


def concatenation_header(position: Position) -> bytes:
    return bytes([5, *_CONCATENATION_8, position.reference & 0xFF, position.total, position.number])


def read_header(data: bytes) -> Header | None:
    """The header at the start of user data, or None if what stands there is no header."""
    if not data or data[0] >= len(data):
        return None
    end, at, position = data[0] + 1, 1, None
    shifts = dict.fromkeys((_LOCKING_SHIFT, _SINGLE_SHIFT), 0)
    while at + 2 <= end:
        kind, length = data[at : at + 2]
        value = data[at + 2 : at + 2 + length]
        at += 2 + length
        if at <= end and (kind, length) in (_CONCATENATION_8, _CONCATENATION_16):
            position = Position(int.from_bytes(value[:-2]), value[-2], value[-1])
        elif at <= end and (kind, length) in shifts:
            shifts[kind, length] = value[0]
    return Header(end, position, *shifts.values()) if at == end else None
