"""The ledger, and the reports that are made of it and of the conversations."""

import io
import json
from datetime import date
from zipfile import ZipFile

import pytest

from gateway.availability import balance
from gateway.availability.periods import QUARTER, Period, period_around
from gateway.monitoring.ledger import Ledger
from gateway.store.tables import PeerOutage, Uptime
from tests.support.accounts import failing, succeeding, visiting
from tests.support.channels import mailbox
from tests.support.console import closed_port, words
from tests.support.desk import STAFF, AtDesk, pass_time, texts, with_desks
from tests.support.sessions import BRNO, OSTRAVA, PRAHA, by_dloc, open_session, send
from tests.support.spreadsheets import csv_rows, workbook
from tests.support.stranded import run, take_down, undelivered

# The gaps lie over New Year, the spring's lost hour, a quarter's end and the autumn's gained hour.
SPANS = [
    ("2024-12-01 10:00+01", "2024-12-31 23:59+01", "stopped"),
    ("2025-01-01 00:01+01", "2025-03-30 01:59+01", "database"),
    ("2025-03-30 03:01+02", "2025-03-31 23:58+02", "stopped"),
    ("2025-04-01 00:03+02", "2025-10-26 02:30+02", "soap"),
    ("2025-04-01 00:03+02", "2025-04-01 00:03+02", "stopped"),
    ("2025-10-26 02:30+01", "2025-11-01 12:00:00+01", "standby"),
    ("2025-11-01 12:00:05+01", "2026-01-01 00:00+01", "unknown"),
]


@pytest.fixture
def rig(start):
    rig = start("ZZS", workers=0, console={"user": STAFF})
    for began, ended, cause in SPANS:
        rig.sql(
            "INSERT INTO uptime (began_at, ended_at, cause_ahead) "
            "VALUES (CAST(:b AS timestamptz), CAST(:e AS timestamptz), :c)",
            b=began,
            e=ended,
            c=cause,
        )
    return rig


def report(rig, first, last, *more):
    period = ["--from", first, "--to", last]
    return json.loads(
        succeeding(rig, "stats", "--report", "availability", "--json", *period, *more)
    )


def test_months_quarters_and_both_changes_of_the_clock_add_up(rig):
    quarters = [("01-01", "03-31"), ("04-01", "06-30"), ("07-01", "09-30"), ("10-01", "12-31")]
    found = [report(rig, f"2025-{first}", f"2025-{last}") for first, last in quarters]
    assert [each["down_seconds"] for each in found] == [300, 180, 0, 3600]
    assert found[0]["availability"] == pytest.approx(
        100 - 100 * 300 / (90 * 86400 - 3600), abs=1e-6
    )
    assert found[3]["availability"] == pytest.approx(
        100 - 100 * 3600 / (92 * 86400 + 3600), abs=1e-6
    )
    assert [round(each["budget_left_seconds"]) for each in found] == [1254, 1392, 1590, -2010]
    causes = [each["cause"] for each in found[0]["outages"]]
    assert causes == [
        "the database was not available",
        "no node was running",
        "SOAP was not served",
    ]
    year = report(rig, "2025-01-01", "2025-12-31")
    assert (year["down_seconds"], round(year["budget_seconds"] / 60)) == (4080, 105)
    with rig.deployment.step() as step:
        days = Period(date(2025, 1, 1), date(2025, 12, 31)).days()
        assert sum(balance.of_gateway(step, day).down_seconds for day in days) == 4080


def test_only_the_time_since_the_first_entry_counts_and_silence_is_down(rig):
    assert report(rig, "2024-01-01", "2024-11-30")["availability"] is None
    assert report(rig, "2024-01-01", "2024-12-30")["availability"] == 100
    silent = report(rig, "2026-01-01", "2026-01-02")
    assert (silent["availability"], silent["down_seconds"]) == (0, 2 * 86400)
    assert report(rig, "0001-01-01", "9999-12-31")["measured_from"] == "2024-12-01T09:00:00+00:00"

    # In a quarter's first half hour, not even silence has used its budget up.
    rig.advance((period_around(rig.now(), QUARTER).end - rig.now()).total_seconds() + 3600)
    assert "over the budget" in words(visiting(rig, "divak").get("/"))


def test_the_workbook_has_a_chart_and_is_mailed(rig):
    period = ["--from", "2025-01-01", "--to", "2025-03-31"]
    with mailbox() as box:
        succeeding(rig, "stats", "--report", "availability", *period, "--send", box.url)
        [mail] = box.messages
    assert mail.title.split() == [
        "SMS",
        "155:",
        "Dostupnost,",
        "1.",
        "1.",
        "2025",
        "–",
        "31.",
        "3.",
        "2025",
    ]
    content = mail.files["availability-2025-01-01-2025-03-31.xlsx"]
    summary, outages, _, days = (list(sheet.values) for sheet in workbook(content))
    assert summary[1][4:] == (99.996, 3, 300, 99.98, 1554, 1254)
    assert [row[3:] for row in outages[1:3]] == [
        (60, "databáze nebyla dostupná"),
        (120, "neběžel žádný server"),
    ]
    assert (len(days), days[-1][1:3]) == (91, (2, 5))
    chart = ZipFile(io.BytesIO(content)).read("xl/charts/chart1.xml")
    assert b"'Po dnech'!$B$2:$B$91" in chart
    with closed_port() as port:
        url = f"mailto://user:s3cret@127.0.0.1:{port}?from=a@zzs.example&to=b@zzs.example"
        said = failing(rig, "stats", "--report", "availability", *period, "--send", url)
    assert ("was not sent" in said, "s3cret" in said) == (True, False)


def test_the_last_quarter_and_year_count_from_the_acceptance(start):
    rig = start("PCR", workers=0, availability={"since": date(2020, 2, 15)})
    for flag in ("--last-quarter", "--last-year"):
        found = json.loads(succeeding(rig, "stats", "--report", "availability", "--json", flag))
        assert (found["from"][-2:], found["to"][-2:]) == ("15", "14")
    rig.settings["availability"] = {"since": rig.now().date()}
    assert "no such period has passed" in run(rig, "stats", "--last-year", "--out", "x.csv").output


def test_a_quiet_time_is_one_row_and_a_peers_outage_is_kept_apart(start):
    rig, hindrance = start("ZZS", **by_dloc(console={"user": STAFF})), None
    ledger = Ledger(rig.deployment, lambda: hindrance)

    def live(beats):
        for _ in range(beats):
            rig.advance(2)
            ledger.record()

    rig.link("O2")
    live(10)
    assert len(rig.stored(Uptime)) == 1
    take_down(rig, OSTRAVA)
    undelivered(rig, OSTRAVA)
    live(5)
    assert f"dispatch/{OSTRAVA}" in {each.peer for each in rig.stored(PeerOutage)}
    hindrance = "soap"
    live(10)
    hindrance = None
    live(1)
    found = report(rig, "2020-01-01", "2099-01-01")
    assert (found["outages"][-1]["cause"], found["outages"][-1]["seconds"] >= 22) == (
        "SOAP was not served",
        True,
    )
    assert found["peers"][f"dispatch/{OSTRAVA}"]["down_seconds"] >= 8
    assert found["peers"][f"dispatch/{BRNO}"]["availability"] == 100
    for name, is_shown in [("vedouci-ostrava", True), ("vedouci", False)]:
        assert (
            "every URL is failing" in words(visiting(rig, name).get("/availability"))
        ) == is_shown


def test_response_times_by_desk_and_by_soap(start, tmp_path):
    rig = start(
        "ZZS", **with_desks(BRNO, desk={"conversations": 9}), availability={"to_dispatch": 60}
    )
    jana = AtDesk(rig, "jana")
    for seconds in (20, 200, 60):
        texts(rig)
        key = jana.take_next()
        pass_time(rig, seconds, "jana")
        jana.send(key, "Jedeme")
    jana.do("begin", phone="601999997")
    answered, _ = open_session(rig, PRAHA), open_session(rig, PRAHA)
    pass_time(rig, 40)
    send(rig, answered.phone, "Jedeme", by="praha")
    rig.settle()

    path, period = tmp_path / "times.csv", ["--from", "2020-01-01", "--to", "2099-01-01"]
    succeeding(rig, "stats", "--report", "response-times", *period, "--out", path)

    _, praha, brno, _, _, dloc, epos, *_ = csv_rows(path.read_bytes())
    assert (praha[1:4], brno[1:4]) == (["dispečerský systém", "2", "2"], ["pult", "3", "3"])
    praha, brno = ([float(cell.replace(",", ".")) for cell in row[7:]] for row in (praha, brno))
    assert praha == pytest.approx([100, 1, 45, 45, 120, 50], abs=5)
    assert brno == pytest.approx([100, 3, 65, 191, 120, 66.667], abs=5)
    assert (dloc[:4], epos[:4]) == (["DLOC", "O2", "6", "6"], ["EPOS", "", "6", "6"])
