"""Finds places by what a person types: in any order, inflected, with a typo, or half written."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import sqlalchemy as sa

from gateway.addresses import places, register
from gateway.addresses.matching import UNMATCHED, Reading, house_fit, readings
from gateway.addresses.places import Place
from gateway.addresses.surroundings import nearest
from gateway.addresses.words import Token, keys_of, likeness, tokens_of, words_of
from gateway.geo.positions import Position, parse_position
from gateway.store.tables import AddressWord, Area, AreaKind, Block, House, OwnPoint
from gateway.store.transaction import Transaction

MAX_QUERY = 200
_MOST_TOKENS = 12
_MOST_BLOCKS = 500
# Beside the blocks that match about as many words as the best, this many others are looked at.
_MOST_WORSE = 60
_MOST_TIED = 6000
_MOST_BEGUN = 60
_MOST_OWN_POINTS = 50

# A place near the sender gains more than a house that exists elsewhere, but less than a named town.
_NEAR = 1.05
_IN_REGION = 0.3
_HALF_AS_NEAR_METRES = 10_000

_POSTCODE = re.compile(r"\b[1-7][0-9]{4}\b|(?<=[0-9a-z],) ?[1-7][0-9]{2} [0-9]{2}\b")
_COORDINATES = re.compile(r"\s*((?:4[89]|5[01])[.,°].*?)[,;]?\s+(0?1[2-8][.,°].*)|(.*?),(.*)")
_WORDS = sa.text(f"""
    SELECT word, blocks, in_district FROM address_word WHERE keys && CAST(:keys AS text[])
    UNION ALL (
        SELECT word, blocks, in_district FROM address_word
        WHERE word ~>=~ :begun AND word ~<~ (:begun || '{{') AND :begun <> ''
        ORDER BY cardinality(blocks) DESC LIMIT {_MOST_BEGUN}
    )
""")
_BEST_BLOCKS = sa.text(f"""
    SELECT {Block.columns}
    FROM unnest(CAST(:ids AS bigint[]), CAST(:scores AS float[])) AS found(id, score)
    JOIN address_block USING (id)
    ORDER BY score DESC, point(west, south) <-> point(:lon, :lat),
             region IS DISTINCT FROM CAST(:region AS integer), length(street || part), houses DESC
    LIMIT :limit
""")
_OWN_POINTS = sa.text(f"""
    SELECT {OwnPoint.columns} FROM own_point WHERE keys && CAST(:keys AS text[])
    ORDER BY (SELECT count(*) FROM unnest(CAST(:typed AS text[])) AS t WHERE t = ANY(keys)) DESC
    LIMIT {_MOST_OWN_POINTS}
""")


@dataclass(frozen=True)
class Preference:
    """Says where the sender probably is: within `radius` metres of a point, or else in a region."""

    near: Position | None = None
    radius: float = 0
    region: int | None = None

    def bonus(self, position: Position, region: int | None = None) -> float:
        if self.near:
            beyond = max(0, self.near.metres_to(position) - self.radius)
            return _NEAR / (1 + beyond / _HALF_AS_NEAR_METRES)
        return _IN_REGION if region and region == self.region else 0


@dataclass(frozen=True)
class _Match:
    score: float
    used: frozenset[int]
    found: Place | tuple[AreaKind, int]
    by_district: frozenset[int] = frozenset()


def find(tx: Transaction, text: str, preference: Preference, count: int = 8) -> list[Place]:
    """Returns the best matches first. Coordinates give themselves, and then what is near them."""
    if point := coordinates_in(text):
        return [
            Place(f"{point.lat:.5f}, {point.lon:.5f}", point.lat, point.lon),
            *nearest(tx, point),
        ]
    tokens = tokens_of(_POSTCODE.sub(" ", text[:MAX_QUERY]))[:_MOST_TOKENS]
    if not any(token.is_telling for token in tokens):
        return []
    matches = [*_in_register(tx, tokens, preference), *_in_own_points(tx, tokens, preference)]
    best: dict[object, Place] = {}
    for match in sorted(
        matches, key=lambda m: UNMATCHED * len(_unmatched(tokens, m.used)) - m.score
    ):
        if len(best) < count and match.found not in best:
            found = match.found
            place = found if isinstance(found, Place) else places.of_area(tx.get(Area, *found))
            # "Brno" may well mean the city, so a house in its district must not look like a match.
            used = (
                match.used
                if "okres" in (token.text for token in tokens)
                else match.used - match.by_district
            )
            best[found] = replace(place, unmatched=_unmatched(tokens, used))
    return list(best.values())


def coordinates_in(text: str) -> Position | None:
    """Reads a latitude and a longitude, if that is all that the text holds."""
    if written := _COORDINATES.fullmatch(text[:MAX_QUERY]):
        with suppress(ValueError):
            point = parse_position(written[1] or written[3], written[2] or written[4])
            return point if register.is_in_reach(point) else None
    return None


def _unmatched(tokens: Sequence[Token], used: frozenset[int]) -> tuple[str, ...]:
    left = (token for at, token in enumerate(tokens) if at not in used)
    return tuple(token.text for token in left if token.is_telling or token.number is not None)


def _in_register(
    tx: Transaction, tokens: Sequence[Token], preference: Preference
) -> Iterator[_Match]:
    grades, scores = _likely_words(tx, tokens)
    ids, values = zip(*scores.most_common(_MOST_TIED), strict=True) if scores else ((), ())
    lon, lat = preference.near or (None, None)
    chosen = {"ids": list(ids), "scores": list(values), "lon": lon, "lat": lat}
    limit = min(_MOST_BLOCKS, _MOST_WORSE + sum(each > values[0] - 0.75 for each in values))
    blocks = tx.read(Block, _BEST_BLOCKS, chosen | {"region": preference.region, "limit": limit})
    numbers = {token.number for token in tokens if token.number is not None}
    houses = defaultdict(list)
    for house in register.houses_numbered(tx, [each.id for each in blocks], numbers):
        houses[house.block_id].append(house)
    for block in blocks:
        middle = Position((block.west + block.east) / 2, (block.south + block.north) / 2)
        # Of places that are otherwise equal, the larger is the likelier.
        bonus = preference.bonus(middle, block.region) + 0.004 * math.log(block.houses)
        for reading in readings(block, tokens, lambda at, word: grades[at].get(word, 0)):
            yield from _in_block(block, houses[block.id], tokens, reading, bonus)


def _likely_words(
    tx: Transaction, tokens: Sequence[Token]
) -> tuple[list[dict[str, float]], Counter[int]]:
    """Returns for each token the words that it may stand for, and a rough score for each block."""
    keys = {key for token in tokens if token.is_telling for key in keys_of(token.text)}
    begun = tokens[-1].text if tokens[-1].is_telling else ""
    known: list[AddressWord] = tx.rows(_WORDS, {"keys": list(keys), "begun": begun})
    grades: list[dict[str, float]] = [{} for _ in tokens]
    scores: Counter[int] = Counter()
    for token, its_grades in zip(tokens, grades, strict=True):
        its_scores: list[tuple[float, Sequence[int]]] = []
        for each in known if token.is_telling else ():
            if grade := likeness(token.text, each.word, may_go_on=token is tokens[-1]):
                its_grades[each.word] = grade
                its_scores += [(grade, each.blocks), (grade / 2, each.in_district)]
        best: dict[int, float] = {}
        for grade, blocks in sorted(its_scores, key=lambda pair: pair[0]):
            best |= dict.fromkeys(blocks, grade)
        scores.update(best)
    return grades, scores


def _in_block(
    block: Block, houses: list[House], tokens: Sequence[Token], reading: Reading, bonus: float
) -> Iterator[_Match]:
    """Yields the houses that have one of the numbers, and the smallest area that was named."""
    by_street, by_part = "street" in reading.named, "part" in reading.named
    # Each part numbers its houses anew, and a municipality's own name means its main part first.
    is_meant = by_street or by_part or block.part == block.town
    score = reading.score + bonus
    for house in houses:
        for at, token in enumerate(tokens):
            is_number = token.number is not None and at not in reading.used
            if is_number and (fit := house_fit(house, token, by_street=by_street)):
                # Where a house has a street, people mostly name it.
                fit -= (0 if is_meant else 0.1) + (0.03 if block.street and not by_street else 0)
                place = places.of_house(house, block)
                yield _Match(score + fit, reading.used | {at}, place, reading.by_district)
    area: tuple[AreaKind, int]
    if by_street and block.street_code:
        area = "street", block.street_code
    elif by_part:
        area, score = ("part", block.part_code), score + 0.03
    else:
        area, score = ("town", block.town_code), score + 0.06
    yield _Match(score, reading.used, area, reading.by_district)


def _in_own_points(
    tx: Transaction, tokens: Sequence[Token], preference: Preference
) -> Iterator[_Match]:
    """Every word of their names counts, since these are mostly a number such as a kilometre."""
    keys = {key for token in tokens if token.is_telling for key in keys_of(token.text)}
    values = {"keys": list(keys), "typed": [token.text for token in tokens]}
    for point in tx.read(OwnPoint, _OWN_POINTS, values):
        score, used = 0.0, set[int]()
        for word in words_of(point.name):
            grade, at = max(
                (likeness(token.text, word, may_go_on=token is tokens[-1]) * (i not in used), -i)
                for i, token in enumerate(tokens)
            )
            score += grade or -0.15
            used |= {-at} if grade else set()
        if any(tokens[at].is_telling for at in used):
            place = places.of_own_point(point)
            yield _Match(score + preference.bonus(place.position), frozenset(used), place)
