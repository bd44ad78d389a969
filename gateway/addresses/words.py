"""Splits names and queries into words and house numbers, and says how alike two words are."""

import re
from dataclasses import dataclass
from functools import lru_cache

from gateway.common.folding import folded

EXACT, INFLECTED, BEGUN, MISSPELT = 1.0, 0.9, 0.7, 0.6

# These tell "U Lesa" from "Pod Lesem", but find nothing by themselves.
_SMALL = frozenset(
    "ve na ke ze za do od po pod nad pri pred mezi se ulice ulici ul obec obci okres okr "  # noqa: SIM905
    "jsem jsme cislo".split()
)
_ABBREVIATIONS = {"nam": "namesti", "tr": "trida", "nabr": "nabrezi", "sidl": "sidliste"}
_TOKEN = re.compile(
    r"""
    (?:\b(?P<ev>c\.?\ ?ev?|ev\.?\ ?c|ev|(?:cislo\ )?evidencni)\.?\ ?
      |\b(?P<cp>c\.?\ ?p|(?:cislo\ )?popisne)\.?\ ?
      |\b(?:c\.?\ ?o|c|cislo)\.?\ ?
    )?
    (?P<number>[0-9]{1,9})(?:\ ?/\ ?(?P<second>[0-9]{1,9}))?(?P<letter>[a-z](?![a-z]))?
    |(?P<word>\b[a-z][0-9]+|[^\W\d_]+)
    """,
    re.VERBOSE,
)
_ENDING = "ovi|ych|ich|ach|ech|eho|ou|[aeiouy]m|[aeiouy]"
_ENDINGS = re.compile(f"(?<=..)(?:{_ENDING})+$")
_ONE_ENDING = re.compile(f"(?<=..)(?:{_ENDING})$")
_FLEETING_VOWEL = re.compile("(?<=.)[eou](?=[^aeiouy]$)")
_SOFTENED = {"h": "z", "k": "c"}


@dataclass(frozen=True)
class Token:
    """A word, or a number such as 12, 12a, 700/12 or č.ev. 5."""

    text: str
    start: int  # This and the next are its place in the folded text.
    end: int
    number: int | None = None
    second: int | None = None  # This follows the slash.
    letter: str = ""
    is_ev: bool | None = None  # It is None unless the kind of number was written.

    @property
    def is_telling(self) -> bool:
        return self.number is None and is_telling(self.text)


def tokens_of(text: str) -> list[Token]:
    return list(map(_token, _TOKEN.finditer(folded(text))))


@lru_cache(20_000)
def words_of(name: str) -> tuple[str, ...]:
    return tuple(token.text for token in tokens_of(name))


def is_telling(word: str) -> bool:
    return len(word) > 1 and word not in _SMALL and not word[0].isdigit()


@lru_cache(20_000)
def stem(word: str) -> str:
    """Returns what all cases of a word share, as Liberec and Liberci do, or Praha and Praze."""
    return _softened(_FLEETING_VOWEL.sub("", _ENDINGS.sub("", word)))


def is_case_of(typed: str, word: str) -> bool:
    """Is stricter than equal stems, which some typos have too."""

    def roots(form: str) -> set[str]:
        bare = _ONE_ENDING.sub("", form)
        return set(map(_softened, (form, bare, re.sub("e(?=[^aeiouy]$)", "", form))))

    return bool(roots(typed) & roots(word))


def keys_of(word: str) -> set[str]:
    """Two words share a key if they are alike but for their ending and one typo."""
    return {word, stem(word), *_shortened(word), *_shortened(stem(word))}


def likeness(typed: str, word: str, *, may_go_on: bool = False) -> float:
    """Returns one of the four grades, or 0. A word that `may_go_on` is still being typed."""
    if typed == word:
        return EXACT
    if not (typed.isalpha() and word.isalpha()):
        return 0
    if stem(typed) == stem(word):
        return INFLECTED
    if may_go_on and word.startswith(typed):
        return BEGUN
    if len(word) > 3 and _is_one_typo(typed, word):
        return MISSPELT
    # A stem is shorter, and so is one typo away from many more.
    return MISSPELT - 0.1 if len(stem(word)) > 4 and _is_one_typo(stem(typed), stem(word)) else 0


def _token(found: re.Match[str]) -> Token:
    if word := found["word"]:
        return Token(_ABBREVIATIONS.get(word, word), *found.span())
    number, letter = int(found["number"]), found["letter"] or ""
    second = int(found["second"]) if found["second"] else None
    text = f"{number}{'' if second is None else f'/{second}'}{letter}"
    is_ev = True if found["ev"] else False if found["cp"] else None
    return Token(text, *found.span(), number, second, letter, is_ev)


def _softened(root: str) -> str:
    return root[:-1] + _SOFTENED.get(root[-1], root[-1])


def _shortened(word: str) -> set[str]:
    return {word[:at] + word[at + 1 :] for at in range(len(word))} if len(word) > 3 else set()


def _is_one_typo(one: str, other: str) -> bool:
    """Says that a letter is wrong, missing or extra, or that two have changed places."""
    same = next((at for at, (a, b) in enumerate(zip(one, other, strict=False)) if a != b), None)
    if same is None:
        return abs(len(one) - len(other)) == 1
    one, other = one[same:], other[same:]
    is_swapped = one[:2] == other[1::-1] and one[2:] == other[2:]
    return is_swapped or one[1:] in (other, other[1:]) or one == other[1:]
