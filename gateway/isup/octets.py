"""Reads a parameter's octets from hex, as tracing tools show it."""

import re
import string

# A parameter's length is itself one octet.
MAX_OCTETS = 255


class MalformedParameter(ValueError):
    """Octets count from 1, as in Q.763."""

    def __init__(self, octet: int, problem: str) -> None:
        super().__init__(f"octet {octet}: {problem}")
        self.octet = octet


def parse_hex(text: str) -> bytes:
    """Octets may be set apart by spaces, colons or hyphens, and may begin with 0x."""
    octets = bytearray()
    for group in re.split(r"[\s:-]+", text):
        digits = group.removeprefix("0x").removeprefix("0X")
        for start in range(0, len(digits), 2):
            octets.append(_octet(digits[start : start + 2], len(octets) + 1))
    return bytes(octets)


def _octet(pair: str, position: int) -> int:
    if position > MAX_OCTETS:
        raise MalformedParameter(position, f"a parameter has at most {MAX_OCTETS} octets")
    if len(pair) != 2 or not set(pair) <= set(string.hexdigits):
        raise MalformedParameter(position, f"{pair!r} is not two hex digits")
    return int(pair, 16)
