"""Has zeep build a request once for each set of fields, and fills in the values after that.

Building one took a sixth of the worker's time.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any
from xml.sax.saxutils import escape

Build = Callable[[Mapping[str, Any]], bytes]

_MARK = "\ue000"


class Forms:
    """Of one operation. Thread-safe."""

    def __init__(self, build: Build) -> None:
        self._build = build
        self._form = lru_cache(maxsize=256)(self._blank_form)

    def filled(self, values: Mapping[str, Any]) -> bytes:
        if not all(type(value) is str for value in values.values()):
            return self._build(values)
        pieces = self._form(tuple(values)).copy()
        pieces[1::2] = (escape(values[name]).replace("\r", "&#13;") for name in pieces[1::2])
        return "".join(pieces).encode()

    def _blank_form(self, names: tuple[str, ...]) -> list[str]:
        """Markup and the names of fields, by turns."""
        return self._build({name: f"{_MARK}{name}{_MARK}" for name in names}).decode().split(_MARK)
