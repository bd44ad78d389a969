"""Translates what was stored in English, when a page shows it.

The log and the command line need the English, and nodes of an earlier release write it too. What
is not recognised, such as the words of a library or a peer, stays as it is.
"""

import re
from functools import cache

from gateway.common.language import current_language, tr
from gateway.monitoring.stored_phrases import PHRASES, WORDS
from gateway.monitoring.wording import CAUSES, SET_ASIDE_KINDS, region_name

_LONGEST = 1000
_VALUES = {"cause": ".+", "region": "[0-9]{1,4}", "old": "[0-9]{1,4}", "number": "[0-9.]+"}
_ONE_WORD = {**WORDS, **CAUSES, **{str(queue): name for queue, name in SET_ASIDE_KINDS.items()}}
_WITH_REMARK = re.compile(r"(.+?) \((.+)\)")
_WITH_SUBJECT = re.compile(r"(\S+): (.+)")


def translated(stored: str | None) -> str:
    if not stored or current_language() == "en" or len(stored) > _LONGEST:
        return stored or ""
    return "; ".join(map(_clause, stored.split("; ")))


def _clause(text: str) -> str:
    if text in _ONE_WORD:
        return tr(_ONE_WORD[text])
    for phrase in PHRASES:
        if found := _pattern(phrase).fullmatch(text):
            values = found.groupdict().items()
            return tr(phrase, **{name: _value(name, value) for name, value in values})
    if found := _WITH_SUBJECT.fullmatch(text):
        return f"{_clause(found[1])}: {_clause(found[2])}"
    if found := _WITH_REMARK.fullmatch(text):
        return f"{_clause(found[1])} ({_clause(found[2])})"
    return text


def _value(name: str, value: str) -> str:
    if name in ("region", "old"):
        return region_name(int(value))
    return _clause(value) if name == "cause" else value


@cache
def _pattern(phrase: str) -> re.Pattern[str]:
    """Any value that is not in `_VALUES` is one word."""
    pieces = re.split(r"%\((\w+)\)s", phrase)
    pieces[::2] = map(re.escape, pieces[::2])
    pieces[1::2] = (f"(?P<{name}>{_VALUES.get(name, '[^ ]+')})" for name in pieces[1::2])
    return re.compile("".join(pieces), re.IGNORECASE)
