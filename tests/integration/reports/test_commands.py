"""`stats` and `audit`, after real traffic."""

import stat
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from click.testing import CliRunner

from gateway.cli import main
from gateway.cli.options import actor
from gateway.config.values import OPERATORS
from gateway.store.tables import AuditEntry
from tests.support.rig import Rig, client
from tests.support.spreadsheets import csv_rows, sheet_rows

pytestmark = pytest.mark.all_operators

VICTIM, PRANKSTER, CALLER = "+420602000001", "+420602000002", "+420602000003"
PRAHA, BRNO = "Hlavní město Praha", "Jihomoravský kraj"
DAY = "2040-06-15"


@pytest.fixture(scope="module")
def rig(postgres_url, tmp_path_factory):
    settings = {"client": [client("brno", 116), client("praha", 19)], "replies": {"received": ""}}
    with Rig(
        "HZS", postgres_url, tmp_path_factory.mktemp("reports"), operators=OPERATORS, **settings
    ) as rig:
        noon = datetime.fromisoformat(f"{DAY} 12:00").replace(tzinfo=ZoneInfo("Europe/Prague"))
        rig.advance((noon - rig.now()).total_seconds())
        rig.epos.register(VICTIM, 116)
        for phone in (VICTIM, PRANKSTER):
            rig.locate(phone, 116)
        rig.text(VICTIM, "Hoří " * 30)
        session = rig.sms_from(VICTIM)[0]["sessionId"]
        assert rig.reply(VICTIM, "Jedeme. " * 25, by="brno") == 0
        rig.on_phone(VICTIM)
        rig.settle()
        assert rig.code("MoveSession", by="brno", sessionId=session, kodKraj=19) == 0
        for count in (1, 2):
            rig.text(PRANKSTER, "Haha", by="Vodafone")
            session = rig.sms_from(PRANKSTER, count)[-1]["sessionId"]
            rig.settle()
            assert rig.code("EndSession", by="brno", sessionId=session, kind="MALICIOUS") == 0
        listing = {"phoneNumber": PRANKSTER, "level": 2, "dispatcher": "D1", "reason": "=1+1"}
        assert rig.code("AddToBlacklist", by="brno", **listing) == 0
        rig.call(
            "getLocalization", by="praha", requestId="r1", phoneNumber=CALLER, mno="O2", typDat=1
        )
        rig.settle()
        yield rig


def run(rig, command, out, *options):
    arguments = [command, "--config", rig.config_path, "--from", DAY, "--to", DAY, "--out", out]
    return CliRunner().invoke(main, list(map(str, [*arguments, *options])))


@pytest.fixture
def exported(rig, tmp_path):
    def rows(command, *options):
        result = run(rig, command, tmp_path / "out.xlsx", *options)
        assert result.exit_code == 0, result.output
        return sheet_rows((tmp_path / "out.xlsx").read_bytes())

    return rows


def test_the_statistics_count_what_happened(exported):
    assert [row[1:] for row in exported("stats")] == [
        (PRAHA, "O2", 0, 0, 0, 0, 1, 0),
        (BRNO, "O2", 1, 1, 1, 1, 0, 2),
        (BRNO, "Vodafone", 2, 0, 2, 0, 0, 0),
    ]


def test_the_sessions(exported):
    rows = exported("stats", "--report", "sessions")
    assert {f"{row[0]:%F %H}" for row in rows} == {f"{DAY} 12"}
    assert [row[1:] for row in rows] == [
        (VICTIM, "O2", PRAHA, "neukončená", 1, 1, "ano"),
        *[(PRANKSTER, "Vodafone", BRNO, "zlomyslná", 1, 0, "ne")] * 2,
    ]
    assert exported("stats", "--report", "sessions", "--region", 19) == rows[:1]


def test_the_malicious_numbers_and_the_blacklist(exported):
    [(*who, first, last, level)] = exported("stats", "--report", "malicious")
    assert (who, level) == ([PRANKSTER, BRNO, 2], 2)
    assert first < last
    [(*entry, listed_at, reason)] = exported("stats", "--report", "blacklist")
    assert (entry, reason) == ([BRNO, "D1", PRANKSTER, 2], "=1+1")
    assert listed_at > last


@pytest.mark.parametrize("report", ["malicious", "blacklist"])
def test_another_day_or_region_is_empty_and_the_export_is_audited(rig, exported, report):
    assert exported("stats", "--report", report, "--from", "1. 1. 2040", "--to", "14.6.2040") == []
    assert exported("stats", "--report", report, "--region", 19) == []
    entry = rig.stored(AuditEntry)[-1]
    assert (entry.actor, entry.action) == (actor().name, f"export {report}")
    assert entry.detail == f"first_day {DAY}, last_day {DAY}, region 19"


def test_the_audit_names_who_located_a_number(exported):
    rows = exported("audit", "--phone", "602 000 003")
    assert [row[2:8] for row in rows] == [
        ("praha", "getLocalization", CALLER, None, None, "r1"),
        ("praha", "DLOC", CALLER, "O2", "DLOC_NO_POSITION", "r1"),
        (actor().name, "export audit", CALLER, None, None, None),
    ]
    assert {row[0] - row[1] for row in rows} == {timedelta(hours=2)}
    assert exported("audit", "--actor", "praha") == rows[:2]


def test_the_audit_holds_the_queries_that_an_sms_set_off(rig, exported):
    rows = exported("audit", "--phone", VICTIM, "--actor", "gateway:automatic")
    sms_id = rig.sms_from(VICTIM)[0]["smsId"]
    assert [(row[3], row[6], row[8]) for row in rows] == [
        ("DLOC", "OK", sms_id),
        ("EPOS", "OK", sms_id),
    ]


def test_the_police_have_the_audit_and_it_tells_the_repeated_hour_apart(start, tmp_path):
    rig, out = start("PCR", workers=0), tmp_path / "AUDIT.CSV"
    rig.sql(
        "INSERT INTO audit_entry (occurred_at, actor, action) SELECT moment, 'a', 'getAml'"
        " FROM generate_series(timestamptz '2020-10-24 20:30Z', '2020-10-26Z', '1 hour') AS moment"
    )
    assert run(rig, "audit", out, "--from", "2020-10-25", "--to", "2020-10-25").exit_code == 0
    times = [(row[0][11:16], row[1][11:16]) for row in csv_rows(out.read_bytes())[1:]]
    assert len(times) == 25
    assert times[2:4] == [("02:30", "00:30"), ("02:30", "01:30")]
    assert stat.S_IMODE(out.stat().st_mode) == 0o600
    assert "agency PCR has no report statistics" in run(rig, "stats", out).output


@pytest.mark.parametrize(
    ("command", "options", "cause"),
    [
        ("stats", ["--from", "2040-02-30"], "2040-02-30 is not a day"),
        ("stats", ["--from", "01/02/2040"], "write 2026-01-31 or 31.1.2026"),
        ("stats", ["--to", "2040-06-14"], "before it begins"),
        ("stats", ["--region", "20"], "must be one of 19, 27"),
        ("stats", ["--report", "calls"], "no report calls"),
        ("stats", ["--out", "out.xls"], "must end in .xlsx or .csv"),
        ("stats", ["--out", "nowhere/out.csv"], "cannot be written: No such file"),
        ("audit", ["--phone", "60200"], "must have 9 digits"),
        ("audit", ["--config", "away.toml"], "the database is not available"),
    ],
)
def test_a_failed_export_says_why_and_leaves_the_old_file(
    rig, tmp_path, monkeypatch, command, options, cause
):
    monkeypatch.chdir(tmp_path)
    away, out = tmp_path / "away.toml", tmp_path / "out.csv"
    away.write_text(rig.config_path.read_text().replace(rig.config.schema_name, "not_migrated"))
    out.write_text("old")
    result = run(rig, command, out, *options)
    assert result.exit_code != 0
    assert cause in result.output
    assert (set(tmp_path.iterdir()), out.read_text()) == ({away, out}, "old")
