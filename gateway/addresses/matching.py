"""Says how well a query fits the names of a block, and its number a house. It is pure."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from gateway.addresses.words import Token, is_telling, words_of
from gateway.store.tables import Block, House

# This gives the likeness of the token at an index to a word of a name.
Likeness = Callable[[int, str], float]

# A matched word scores its likeness, which is at most 1. These are on the same scale.
UNMATCHED = 0.5
_SMALL_WORD = 0.3
_LEFT_OUT = 0.15
_SMALL_LEFT_OUT = 0.05
_WEIGHTS = {"town": 1, "part": 1, "street": 1, "district": 0.5}


@dataclass(frozen=True)
class Reading:
    """One way to read a query as the names of a block."""

    score: float
    named: tuple[str, ...]  # The query names these of town, part, street and district.
    used: frozenset[int]  # These are the indexes of the tokens that they explain.
    by_district: frozenset[int]  # Only the district's name explains these of them.


def readings(block: Block, tokens: Sequence[Token], likeness: Likeness) -> Iterator[Reading]:
    """Tries each choice of the names that have a word in the query, since one word may fit two."""
    names = {"town": block.town, "part": block.part, "street": block.street}
    names |= {"district": block.district}
    if block.part == block.town:
        del names["part"]
    alone = {role: match_name(name, tokens, likeness) for role, name in names.items()}
    possible = [role for role in names if alone[role]]
    for size in range(1, len(possible) + 1):
        for named in combinations(possible, size):
            score, used, last = 0.0, frozenset[int](), frozenset[int]()
            for role in named:
                found = alone[role]
                if found and found[1] & used:
                    found = match_name(names[role], tokens, likeness, used)
                if not found:
                    break
                score, used, last = score + found[0] * _WEIGHTS[role], used | found[1], found[1]
            else:
                if named != ("district",):
                    yield Reading(score, named, used, last if "district" in named else frozenset())


def match_name(
    name: str, tokens: Sequence[Token], likeness: Likeness, taken: frozenset[int] = frozenset()
) -> tuple[float, frozenset[int]] | None:
    """Returns the score and the tokens used, or None if none of the name's telling words is there.

    A small word or a number counts only beside another word of the name, as in "28. října".
    """
    words, score, used = words_of(name), 0.0, set[int]()
    free = [at for at in range(len(tokens)) if at not in taken]
    for word in filter(is_telling, words):
        grade, at = max(((likeness(i, word), -i) for i in free if i not in used), default=(0, 0))
        score += grade or -_LEFT_OUT
        used |= {-at} if grade else set()
    if not used:
        return None
    for word in (each for each in words if not is_telling(each)):
        beside = (i for i in free if i not in used and {i - 1, i + 1} & used)
        if (own := next((i for i in beside if tokens[i].text == word), None)) is None:
            score -= _SMALL_LEFT_OUT
        else:
            score += 1 if word[0].isdigit() else _SMALL_WORD
            used.add(own)
    return score, frozenset(used)


def house_fit(house: House, token: Token, *, by_street: bool) -> float:
    """Returns 0 if the token is not the house's number. Only a street has orientation numbers."""
    if token.is_ev not in (None, house.is_ev):
        return 0
    has_letter = token.letter == house.letter
    if token.second is not None:
        if {token.number, token.second} != {house.number, house.orientation}:
            return 0
        return (1.5 if token.number == house.number else 1.3) - (0 if has_letter else 0.3)
    if by_street and token.is_ev is None and token.number == house.orientation:
        return 1 if has_letter else 0.7
    if token.number != house.number:
        return 0
    if token.letter or (house.is_ev and token.is_ev is None):
        return 0.6
    return 0.9 if by_street and house.orientation is not None else 1
