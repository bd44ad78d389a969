"""No text lacks its translation, and none goes round the catalogue."""

import re

import jinja2
import lxml.html
import pytest
from jinja2 import nodes

from gateway.common.language import speaking, tr, trn
from gateway.pages.words import visible
from tests.support.catalogue import PACKAGE, czech, texts

SAME_IN_BOTH = {
    "izs-gateway",
    "izs-gateway status",
    "PostgreSQL",
    "EPOS",
    "SMS",
    "UTC",
    "RÚIAN",
    "Esc",
    "Enter",
    "Alt+",
}
TEMPLATES = sorted(
    path for part in ("pages", "console", "desk") for path in (PACKAGE / part).rglob("*.html")
)


def forms(text):
    return [text] if isinstance(text, str) else list(text)


def test_each_text_is_translated_with_the_same_values():
    translated = {message.id: message.string for message in czech() if message.id}
    assert sorted(map(str, translated)) == sorted(map(str, texts()))
    for english, translation in translated.items():
        assert len(forms(translation)) == (1 if isinstance(english, str) else 3), english
        assert all(forms(translation)), english
        names = {
            frozenset(re.findall(r"%\(\w+\)s", each))
            for each in forms(english) + forms(translation)
        }
        assert len(names) == 1, english


@pytest.mark.parametrize("path", TEMPLATES, ids=lambda path: path.name)
def test_no_template_has_words_of_its_own(path):
    parsed = jinja2.Environment().parse(path.read_text("utf-8"))
    markup = "\x01".join(each.data for each in parsed.find_all(nodes.TemplateData))
    page = lxml.html.fromstring(f"<div>{markup}</div>".replace("\x01", "§"))
    shown = [*page.itertext(), *page.xpath("//@title|//@placeholder|//@aria-label|//@alt")]
    marked = {
        id(argument)
        for call in parsed.find_all(nodes.Call)
        if getattr(call.node, "name", "") in ("tr", "trn")
        for argument in call.args
    }
    constants = [str(each.value) for each in parsed.find_all(nodes.Const) if id(each) not in marked]
    shown += [each for each in constants if re.match("[A-Z][a-z]+ [a-z]", each)]
    pieces = {piece.strip(" \n·:") for each in shown for piece in each.split("§")}
    words = {
        each
        for each in pieces
        if re.search("[A-Za-z]{3}", each) and not re.search(r"=|^data-|^Alt\+\d$", each)
    }
    assert words - SAME_IN_BOTH == set()


def test_czech_has_three_plurals_and_ends_with_the_request():
    with speaking("cs"):
        counts = [trn("%(count)s character", "%(count)s characters", n) for n in (1, 3, 1500)]
        assert counts == ["1 znak", "3 znaky", "1\u00a0500 znaků"]
        assert tr("Delivered") == "Doručeno"
    assert tr("Delivered") == "Delivered"


@pytest.mark.parametrize("hidden", "\u202e\u2066\u200b\u200d\u00ad\u3164\ufeff\x1b\U000e0041")
def test_what_reorders_or_hides_text_is_shown(hidden):
    assert visible(f"a{hidden}<") == f'a<mark class="code">U+{ord(hidden):04X}</mark>&lt;'


@pytest.mark.parametrize("text", ["👩\u200d🚒", "می\u200cخواهم", "Допоможіть\n救命"])
def test_any_script_is_left_as_it_is(text):
    assert visible(text) == text
