"""The limits on a text that goes to dispatch or to a phone."""

import re

MAX_TEXT = 2000

_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def xml_safe(text: str) -> str:
    """Put U+FFFD in place of each character that XML 1.0 cannot carry."""
    return _NOT_XML.sub("\ufffd", text)


def cut(text: str) -> str:
    return text[:MAX_TEXT]
