"""Makes a text comparable whatever its case, its diacritics and its spacing."""

import unicodedata


def folded(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())
