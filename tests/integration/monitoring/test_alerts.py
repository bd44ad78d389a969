"""The alert rules, the metrics and their docs must agree."""

import re
from pathlib import Path
from typing import get_args

from gateway.centre.journal import EventKind
from gateway.monitoring import problems
from gateway.monitoring.rules import rules_file

ROOT = Path(__file__).parents[3]
RULES_PATH = ROOT / "deploy/alerts.yml"
RULES = RULES_PATH.read_text()
SECTIONS = (ROOT / "docs/alerts.md").read_text().split("\n## ")[1:]
DOCS = (ROOT / "docs/monitoring.md").read_text()


def test_the_rules_use_what_is_exposed_and_the_docs_list_it(start):
    text = start("HZS", workers=0).http().get("/metrics").text
    exposed = set(re.findall(r"^# TYPE (izs_\w+)(?<!_created) ", text, re.MULTILINE))
    assert set(re.findall(r"izs_\w+", RULES)) <= exposed
    assert set(re.findall(r"^\| `(izs_\w+)", DOCS, re.MULTILINE)) == exposed
    for name, label in re.findall(r'(izs_\w+)\{(\w+="\w+")\}', RULES):
        assert re.search(rf"^{name}\{{.*{label}", text, re.MULTILINE), (name, label)


def test_each_alert_has_its_section():
    assert [(each.name, each.is_critical) for each in problems.ALERTS] == [
        (name, "\nCritical. " in text)
        for name, _, text in (each.partition("\n") for each in SECTIONS)
    ]


def test_the_rules_follow_from_the_list_of_problems():
    assert rules_file() == RULES, "run `make alerts`"


def test_each_event_is_explained():
    assert [kind for kind in get_args(EventKind) if f"`{kind}`" not in DOCS] == []
