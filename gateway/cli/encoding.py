"""Lets every command print to a terminal that lacks Czech letters or arrows."""

import codecs
import io
import sys
import unicodedata

# One character for one, which keeps the columns straight.
_PLAIN = dict(zip("→←●✓✗„“±…°", '><*+x""~.o', strict=True))


def allow_any_encoding() -> None:
    """Where the terminal lacks a character, print the nearest that it has."""
    codecs.register_error("nearest", _nearest)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="nearest")


def _nearest(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    plain = _PLAIN.get(character) or unicodedata.normalize("NFKD", character)[0]
    return plain if plain.isascii() else "?", error.start + 1
