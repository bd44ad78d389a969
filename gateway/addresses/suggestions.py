"""Finds an address in an SMS. It is strict, since a wrong one could send a crew elsewhere.

A name must stand whole and without a typo right before the number, the house must exist, and it
must lie where the sender is.
"""

import re
from collections.abc import Iterator, Sequence

import shapely
import sqlalchemy as sa
from shapely.geometry.base import BaseGeometry

from gateway.addresses import places, register
from gateway.addresses.matching import house_fit
from gateway.addresses.places import Place
from gateway.addresses.surroundings import area_of
from gateway.addresses.words import Token, is_case_of, stem, tokens_of, words_of
from gateway.common.folding import folded
from gateway.geo.fixes import Fix
from gateway.store.tables import Block
from gateway.store.transaction import Transaction, among

MOST_SUGGESTED = 3
_MOST_NUMBERS = 20
_MOST_BLOCKS = 3000
# A position is right about two times in three, so a house may lie some 100 m outside it.
_MARGIN_DEGREES = 0.0013
# A house whose number fits worse than this, such as by another letter, is not suggested.
_LEAST_FIT = 0.9

# People leave these out of a name.
_GENERIC = ("namesti", "trida", "nabrezi", "ulice", "sidliste")
# A number counts or measures something if one of these follows it.
_COUNTING = re.compile(
    r"""[.,:][0-9]|\ ?(?:%|°|-\ ?[0-9])|\.?\ ?(?:
        (?:let|rok|mesic|tydn|hodin|minut|vterin|sekund|metr|kilometr|stupn|patr|poschod|podlaz
          |lid|osob|det|dit|muz|zen|chlap|kluk|zranen|aut|voz|tablet|pras|kus|krat)[a-z]{0,5}
        |x|m|km|cm|kg|mg|ml|l|h|hod|min|dn[iuy]|dnech|tyden|den
    )\b""",
    re.VERBOSE,
)
# Streets have these names, but so do the "main 2 valves". They count only where a clause ends.
_EVERYDAY = re.compile(
    "(?:nov|star|mal|velk|dlouh|kratk|uzk|sirok|zelen|pricn)a|(?:hlav|hor|dol|pred|zad|pol|les|skol)ni"
)
_GOES_ON = re.compile(" [a-z]{3}")
_WORDS = sa.text("SELECT word, blocks FROM address_word WHERE keys && CAST(:stems AS text[])")


def suggest(tx: Transaction, texts: Sequence[str], fixes: Sequence[Fix]) -> list[Place]:
    """Returns the houses that the texts name, those of the last text first."""
    mentions = [each for text in reversed(texts) for each in _mentions(text)][:_MOST_NUMBERS]
    if not (mentions and fixes):
        return []
    area = shapely.union_all([area_of(fix) for fix in fixes]).buffer(_MARGIN_DEGREES)
    blocks = _blocks_named(tx, {before[-1].text for before, _ in mentions}, area)
    numbers = {token.number for _, token in mentions if token.number is not None}
    houses = register.houses_numbered(tx, blocks, numbers)
    houses = [each for each in houses if shapely.contains_xy(area, each.lon, each.lat)]
    found = []
    for before, token in mentions:
        fitting = []
        for house in houses:
            block = blocks[house.block_id]
            by_street = _ends_with(before, block.street)
            is_named = by_street or _ends_with(before, block.part)
            if is_named and (fit := house_fit(house, token, by_street=by_street)) >= _LEAST_FIT:
                fitting.append((fit, places.of_house(house, block)))
        found += [place for _, place in sorted(fitting, key=lambda each: -each[0])]
    return list(dict.fromkeys(found))[:MOST_SUGGESTED]


def _mentions(text: str) -> Iterator[tuple[list[Token], Token]]:
    """Yields each number that may be a house's, with the tokens before it."""
    plain, tokens = folded(text), tokens_of(text)
    for at, token in enumerate(tokens):
        if token.number is None or token.letter == "x" or _COUNTING.match(plain, token.end):
            continue
        if at and _EVERYDAY.fullmatch(tokens[at - 1].text) and _GOES_ON.match(plain, token.end):
            continue
        # A comma or a full stop between them begins something new.
        if at and tokens[at - 1].is_telling and not plain[tokens[at - 1].end : token.start].strip():
            yield tokens[:at], token


def _blocks_named(tx: Transaction, last_words: set[str], area: BaseGeometry) -> dict[int, Block]:
    stems = set(map(stem, last_words))
    known = tx.rows(_WORDS, {"stems": list(stems)})
    ids = {block for each in known if stem(each.word) in stems for block in each.blocks}
    chosen = among(Block.c.id, ids), register.block_touches(area.bounds)
    return {each.id: each for each in tx.all(Block, *chosen, limit=_MOST_BLOCKS)}


def _ends_with(tokens: Sequence[Token], name: str) -> bool:
    whole = words_of(name)
    for words in (whole, [each for each in whole if each not in _GENERIC]):
        if 0 < len(words) <= len(tokens):
            pairs = zip(tokens[-len(words) :], words, strict=True)
            if all(_is_form_of(token.text, word) for token, word in pairs):
                return True
    return False


def _is_form_of(typed: str, word: str) -> bool:
    """A short word has too many others with its stem, so it must stand as it is."""
    return typed == word or (len(word) > 4 and is_case_of(typed, word))
