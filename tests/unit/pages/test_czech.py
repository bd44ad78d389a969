"""Dates, events and stored errors read as Czech on the Czech pages."""

import ast
import re
from datetime import UTC, datetime
from typing import get_args

import pytest

from gateway.centre.journal import EventKind
from gateway.common.language import speaking
from gateway.monitoring.stored_phrases import EVENT_TITLES, PHRASES
from gateway.monitoring.stored_texts import translated
from gateway.monitoring.wording import local_time
from gateway.pages.words import clock
from tests.support.catalogue import PACKAGE, czech

# The operating system words the first three. The last is put together from two pieces.
NOT_IN_THE_SOURCE = {
    "connection refused",
    "connection reset by peer",
    "no route to host",
    "bound to the backup",
}


def test_a_date_is_written_as_its_reader_writes_it():
    moment = datetime(2026, 1, 31, 23, 5, 9, tzinfo=UTC)
    assert local_time(moment) == "2026-02-01 00:05:09"
    with speaking("cs"):
        assert local_time(moment).split() == ["1.", "2.", "2026", "00:05:09"]
        assert clock(moment).striptags() == "00:05"


def test_every_kind_of_event_has_a_title():
    assert set(EVENT_TITLES) == set(get_args(EventKind))


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ("O2 on node-1: bound", "O2 na serveru node-1: připojeno"),
        ("ReceiveSms 12: connection refused", "ReceiveSms č. 12: spojení odmítnuto"),
        (
            "from region 19 to 27: held",
            "Hlavní město Praha → Středočeský kraj: relace čeká ve frontě",
        ),
        (
            "O2: no receipt in time; sending again by Vodafone",
            "O2: doručenka nepřišla včas; odesílá se znovu přes Vodafone",
        ),
        (
            "DLOC gave no region (DLOC of O2 has no position (result 5))",
            "podle DLOC nelze určit kraj (DLOC operátora O2 polohu nezná (kód 5))",
        ),
        ("EPOS failed: words of a library, 100%", "EPOS selhal: words of a library, 100%"),
    ],
)
def test_what_was_stored_in_english_is_translated(stored, shown):
    assert translated(stored) == stored
    with speaking("cs"):
        assert translated(stored) == shown


def test_each_phrase_is_still_worded_so_by_its_writer():
    written = "\n".join(
        node.value
        for path in PACKAGE.rglob("*.py")
        if path.name != "stored_phrases.py"
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    pieces = {piece.strip() for each in PHRASES for piece in re.split(r"%\(\w+\)s", each)}
    assert {piece for piece in pieces - NOT_IN_THE_SOURCE if piece not in written} == set()


@pytest.mark.parametrize("word", ["uze?l", "dispečink", "pozdrž", "vyzván"])
def test_a_thing_has_one_czech_word(word):
    assert [m.string for m in czech() if re.search(word, str(m.string), re.IGNORECASE)] == []
