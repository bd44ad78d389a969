"""Texts in the reader's language. Outside the console and the desk that is always English."""

import gettext
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from functools import cache
from io import BytesIO
from pathlib import Path

LANGUAGES = {"cs": "Česky", "en": "English"}
CATALOGUES = Path(__file__).parents[1] / "locale"

_language = ContextVar("language", default="en")


@contextmanager
def speaking(language: str) -> Iterator[None]:
    token = _language.set(language)
    try:
        yield
    finally:
        _language.reset(token)


def current_language() -> str:
    return _language.get()


def translations() -> gettext.NullTranslations:
    return _catalogue(current_language())


def tr(text: str, /, **values: object) -> str:
    """Values stand in the text as %(name)s."""
    return translations().gettext(text) % values


def trn(one: str, many: str, count: int, /, **values: object) -> str:
    """The count stands in the text as %(count)s."""
    return translations().ngettext(one, many, count) % {"count": thousands(count), **values}


def to_translate(text: str) -> str:
    """Marks a text for the catalogue. It is given to `tr` later."""
    return text


def thousands(number: int) -> str:
    return f"{number:,}".replace(",", "\u00a0" if current_language() == "cs" else ",")


def written_day(day: date) -> str:
    if current_language() == "cs":
        return f"{day.day}.\u00a0{day.month}.\u00a0{day.year}"
    return f"{day:%Y-%m-%d}"


@cache
def _catalogue(language: str) -> gettext.NullTranslations:
    if language == "en":
        return gettext.NullTranslations()
    # A worker never needs Babel.
    from babel.messages import mofile, pofile

    with (CATALOGUES / f"{language}.po").open("rb") as source:
        mofile.write_mo(compiled := BytesIO(), pofile.read_po(source))
    return gettext.GNUTranslations(BytesIO(compiled.getvalue()))
