"""Tells from the letters of an SMS in which language to offer the templates."""

import re

# The first pattern that is found decides. Czech has none of these letters.
_TELLTALE_LETTERS = [
    (re.compile("[іїєґ]"), ["uk"]),
    (re.compile("[ыэъё]"), ["ru"]),
    (re.compile("[а-я]"), ["uk", "ru"]),
    (re.compile("[đơư\u1ea0-\u1ef9]"), ["vi"]),
    (re.compile("[ßöü]"), ["de"]),
]


def likely_languages(text: str) -> list[str]:
    """Returns the likeliest first, or nothing if the letters do not tell."""
    lower = text.lower()
    return next((codes for letters, codes in _TELLTALE_LETTERS if letters.search(lower)), [])
