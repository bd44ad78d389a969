"""The alert rules, the metrics and docs/monitoring.md must agree."""

import json
import re
import shutil
import subprocess
from pathlib import Path
from typing import get_args

import pytest

from gateway.centre.journal import EventKind

ROOT = Path(__file__).parents[3]
RULES_PATH = ROOT / "deploy/alerts.yml"
RULES = RULES_PATH.read_text()
ALERTS = re.findall(r"alert: (\w+)", RULES)
DOCS = (ROOT / "docs/monitoring.md").read_text()


def test_the_rules_use_what_is_exposed_and_the_docs_list_it(start):
    text = start("HZS", workers=0).http().get("/metrics").text
    exposed = set(re.findall(r"^# TYPE (izs_\w+)(?<!_created) ", text, re.MULTILINE))
    assert set(re.findall(r"izs_\w+", RULES)) <= exposed
    assert set(re.findall(r"^\| `(izs_\w+)", DOCS, re.MULTILINE)) == exposed
    for name, label in re.findall(r'(izs_\w+)\{(\w+="\w+")\}', RULES):
        assert re.search(rf"^{name}\{{.*{label}", text, re.MULTILINE), (name, label)


def test_each_alert_has_its_section():
    assert re.findall(r"^### (Izs\w+)$", DOCS, re.MULTILINE) == ALERTS


def test_each_problem_names_an_alert():
    named = re.findall(r'"(Izs\w+)"', (ROOT / "gateway/monitoring/problems.py").read_text())
    assert named
    assert set(named) <= set(ALERTS)


def test_each_event_is_explained():
    assert [kind for kind in get_args(EventKind) if f"`{kind}`" not in DOCS] == []


# For each alert: a series, a value that is sound, and one that is not.
CASES = {
    "IzsNodeUnreachable": ("up{", "1", "0"),
    "IzsAllNodesUnreachable": ("up{", "1", "0"),
    "IzsDatabaseDown": ("izs_database_up{", "1", "0"),
    "IzsCommitsWaitOnStandby": ("izs_database_commits_waiting{", "0", "3"),
    "IzsNoSynchronousStandby": ("izs_database_synchronous_replication{", "1", "0"),
    "IzsNoWorker": ("izs_nodes_alive{", "1", "0"),
    "IzsNodeSilent": ("izs_node_age_seconds{", "3", "40"),
    "IzsOperatorUnreachable": ("izs_operator_links{", "1", "0"),
    "IzsLinkDown": ("izs_link_up{", "1", "0"),
    "IzsBacklogOld": ('izs_backlog_age_seconds{queue="location",', "40", "70"),
    "IzsSmsUndelivered": ('izs_failed_deliveries{kind="sms",', "0", "1"),
    "IzsDeliveriesFailed": ('izs_failed_deliveries{kind="other",', "0", "1"),
    "IzsDispatchUrlFailing": ("izs_dispatch_url_up{", "1", "0"),
    "IzsSourceFailing": ("izs_source_up{", "1", "0"),
    "IzsSessionsHeld": ('izs_sessions{state="held",', "0", "1"),
    "IzsDispatcherSilent": ('izs_sessions_flagged{flag="DISPATCHER_SILENT",', "0", "1"),
    "IzsRepliesFailing": ('izs_recent_events{kind="send_failed",', "0", "1"),
    "IzsLoginsRefused": ("izs_logins_refused_total{", "0", "0+10"),
}


def promtool_case(alert):
    series, sound, unsound = CASES[alert]
    firing = f'count(ALERTS{{alertname="{alert}", alertstate="firing"}})'
    values = f"{sound}x5 {unsound}x5"
    return {
        "interval": "1m",
        "input_series": [{"series": series + 'job="izs-zzs",instance="a"}', "values": values}],
        "promql_expr_test": [
            {"expr": firing, "eval_time": "5m", "exp_samples": []},
            {"expr": firing, "eval_time": "11m", "exp_samples": [{"labels": "{}", "value": 1}]},
        ],
    }


@pytest.mark.system
def test_prometheus_fires_each_alert_when_it_should(tmp_path):
    promtool = shutil.which("promtool")
    assert promtool, "install promtool, from Debian's prometheus"
    cases = tmp_path / "cases.json"
    tests = [promtool_case(alert) for alert in ALERTS]
    cases.write_text(json.dumps({"rule_files": [str(RULES_PATH)], "tests": tests}))
    for arguments in (["check", "rules", RULES_PATH], ["test", "rules", cases]):
        result = subprocess.run([promtool, *arguments], capture_output=True, text=True, timeout=60)
        assert result.returncode == 0, result.stdout + result.stderr
