"""Export, erasure and hold for one number."""

import io
import json
import re
import subprocess
from collections import Counter
from zipfile import ZipFile

import lxml.html
import pytest

from gateway.centre import retention
from gateway.geo.towns import TOWNS
from gateway.person.holdings import HOLDINGS
from gateway.sandbox.sources.places import aml_form, aml_text
from gateway.store.record import metadata
from tests.support.accounts import audited, failing, succeeding, visiting
from tests.support.console import form_of, words
from tests.support.desk import AtDesk, pass_time, with_desks
from tests.support.processes import PROGRAMS
from tests.support.sessions import BRNO, LONG, OSTRAVA, PRAHA, end, located, open_session
from tests.support.stranded import take_down, undelivered
from tests.support.waiting import eventually

# These hold nothing of a sender. A digest of a whole message, kept for a week, names nobody.
IMPERSONAL = """
    account address_area address_block address_house address_set address_word channel deployment
    disability dispatcher dispatcher_report event exchange_node incident_type login migration node
    node_state notice on_call operator_state own_point peer_outage probe problem refused_login
    setting_change tally taken_message template training_session uptime
"""
# The purge leaves these: a row goes when its work is done, or when a person takes it away.
ENDING_BY_THEMSELVES = {"timer", "stranding", "training_number", "blacklist_entry", "hold"}
REASON = ["--reason", "Žádost 12/2026"]


@pytest.fixture
def rig(start):
    aml = {"secret": "made-up-secret"}
    return start("HZS", **with_desks(BRNO), aml=aml, retention_days=30, services=True)


def live_through(rig, jana, secret):
    """Returns a number that has been to all the places where something about it is kept."""
    phone = located(rig)
    rig.epos.register(phone, BRNO)
    rig.text(phone, f"{secret} <b>hoří</b>")
    rig.text(phone, secret + LONG)
    rig.text(phone, aml_text(TOWNS[BRNO], version=2) + ";lz=280,3")
    rig.http().post("/aml/made-up-secret", content=aml_form(TOWNS[BRNO], phone))
    key = jana.take_next()
    jana.send(key, f"{secret} jedeme")
    jana.do("record", id=key, name=secret, event=f"{secret} hoří")
    jana.do("field", id=key, name="services", text="HZS", version=0)
    jana.do("pass", id=key)
    rig.call("AnnounceCall", by="brno", phoneNumber=phone, kodKraj=BRNO)
    jana.do("hand", id=key, to=f"region:{PRAHA}")
    session = rig.sms_from(phone)[0]["sessionId"]
    rig.call(
        "getLocalization", by="praha", requestId=f"tel-{phone[4:]}", phoneNumber=phone, typDat=3
    )
    spaced = f"{phone[4:7]} {phone[7:10]} {phone[10:]}"
    admin = visiting(rig, "oncall")
    admin.post("/conversations", number=phone[4:])
    rig.settle()
    succeeding(rig, "sessions", "dismiss", session, "--reason", f"{secret}, voláno {spaced}")
    end(rig, session)
    pass_time(rig, 60, "jana")
    eventually(lambda: not rig.sql("SELECT FROM desk_return"), what="the hand-over to be settled")
    return phone


def everything(rig):
    """Returns every row of the tables of HOLDINGS, as its table and its JSON."""
    tables = (each.kind.table.name for each in HOLDINGS)
    return Counter(
        (table, json.dumps(row, sort_keys=True))
        for table in tables
        for (row,) in rig.sql(f"SELECT to_jsonb(t) FROM {table} AS t")
    )


def dump(rig):
    command = [
        PROGRAMS / "pg_dump",
        "--data-only",
        "-n",
        rig.config.schema_name,
        rig.deployment.database.url,
    ]
    return subprocess.check_output(command, text=True)


def forms_of(phone, secret):
    national = phone[4:]
    texts = [national, f"{national[:3]} {national[3:6]} {national[6:]}", secret]
    return texts + [each.encode(code).hex() for each in texts for code in ("ascii", "utf-16-be")]


def statistics(rig):
    period = ["--from", "2020-01-01", "--to", "2099-01-01"]
    succeeding(rig, "stats", *period, "--out", path := rig.folder / "statistics.csv")
    return path.read_bytes()


def test_every_table_with_personal_data_is_exported_erased_and_purged(start):
    rig = start("HZS", workers=0)
    listed = "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()"
    covered = {each.kind.table.name for each in HOLDINGS}
    assert {name for (name,) in rig.sql(listed)} - set(IMPERSONAL.split()) == covered
    assert not [
        t for t in IMPERSONAL.split() if t in metadata.tables and "phone" in metadata.tables[t].c
    ]
    cascades = rig.sql("""
        SELECT conrelid::regclass::text, confrelid::regclass::text FROM pg_constraint
        WHERE confdeltype = 'c' AND connamespace = current_schema()::regnamespace
    """)
    purged = set(retention.EXPIRED)
    for _ in cascades:
        purged |= {child for child, parent in cascades if parent in purged}
    assert covered - purged == ENDING_BY_THEMSELVES


def test_erasure_leaves_nothing_of_the_number_and_the_export_had_it_all(rig, tmp_path):
    jana = AtDesk(rig, "jana")
    other, phone = live_through(rig, jana, "Soused"), live_through(rig, jana, "Tajemstvi")
    rig.stop_workers()
    about, path = ["--phone", phone[4:], *REASON], tmp_path / "person.zip"
    succeeding(rig, "person", "export", *about, "--out", path)
    before, counted, dumped = everything(rig), statistics(rig), dump(rig)
    assert sum(each in dumped for each in forms_of(phone, "Tajemstvi")) >= 5

    assert "Erased" in succeeding(rig, "person", "erase", *about[:3], f"Žádost od {phone}")

    after, dumped = everything(rig), dump(rig)
    assert [each for each in forms_of(phone, "Tajemstvi") if each in dumped] == []
    assert statistics(rig) == counted
    gone = [(table, json.loads(row)) for table, row in before - after]
    assert not [row for row in gone if re.search(f"{other[4:]}|Soused", str(row))]
    assert len({table for table, _ in gone}) >= 20
    with ZipFile(path) as archive:
        exported, page = json.loads(archive.read("data.json"))["tables"], archive.read("index.html")
    assert other[4:] not in str(exported)
    for table, row in gone:
        [key, *_] = next(each.kind.key for each in HOLDINGS if each.kind.table.name == table)
        [twin] = (each for each in exported[table] if each[key] == row[key])
        assert twin.keys() == row.keys()
        assert all(
            twin[name] == value
            for name, value in row.items()
            if not name.endswith(("_at", "_since"))
        )
    shown = lxml.html.fromstring(page).text_content()
    assert all(
        each in shown
        for each in ("Tajemstvi <b>hoří</b>", "Tajemstvi jedeme", "Polohy", "prijmeni")
    )

    def count(rows, table):
        return sum(number for (name, _), number in rows.items() if name == table)

    assert count(after, "audit_entry") == count(before, "audit_entry") + 1
    assert count(after, "location_query") == count(before, "location_query")
    assert audited(rig, "erase person")[0][1] == "Žádost od [number]"
    assert "Nothing was stored" in succeeding(rig, "person", "erase", *about)


def test_erasure_is_refused_while_the_number_is_still_needed(rig):
    def refusal(phone):
        before = everything(rig).total()
        said = failing(rig, "person", "erase", "--phone", phone, *REASON)
        assert everything(rig).total() >= before
        return said

    talk = open_session(rig, PRAHA)
    assert "is going on" in refusal(talk.phone)
    end(rig, talk.id, kind="MALICIOUS")
    rig.call("AddToBlacklist", by="praha", phoneNumber=talk.phone, level=1, dispatcher="D1")
    assert "on the blacklist" in refusal(talk.phone)
    take_down(rig, OSTRAVA)
    owed = undelivered(rig, OSTRAVA)
    pass_time(rig, 4000)
    assert re.search("still owed|going on", refusal(owed))
    assert "the number" in refusal("12345")
    assert "reason is empty" in failing(rig, "person", "hold", "--phone", owed, "--reason", " ")


def test_a_hold_keeps_the_number_from_the_purge_and_from_erasure(rig):
    jana = AtDesk(rig, "jana")
    other, phone = live_through(rig, jana, "Soused"), live_through(rig, jana, "Tajemstvi")
    rig.stop_workers()
    about = ["--phone", phone, *REASON]
    succeeding(rig, "person", "hold", *about)
    kept = {row for row in everything(rig) if phone in row[1] or "Tajemstvi" in row[1]}
    rig.advance(31 * 86400)
    retention.purge(rig.deployment)
    assert kept <= set(everything(rig))
    assert not [row for row in everything(rig) if other in row[1] and row[0] != "timer"]
    assert "under a hold" in failing(rig, "person", "erase", *about)
    assert phone in succeeding(rig, "person", "holds")
    succeeding(rig, "person", "unhold", *about)
    retention.purge(rig.deployment)
    assert "Tajemstvi" not in dump(rig)
    rig.sql("INSERT INTO node VALUES ('stary', '1.1.0', clock(), clock(), '{}')")
    assert "stary" in failing(rig, "person", "hold", *about)


def test_in_the_console_erasure_asks_first(rig):
    phone, admin = live_through(rig, AtDesk(rig, "jana"), "Tajemstvi"), visiting(rig, "oncall")
    about = {"phone": phone, "reason": "Žádost"}
    download = admin.post("/person", **about, action="export")
    assert b"Tajemstvi" in ZipFile(io.BytesIO(download.content)).read("index.html")
    question = admin.post("/person", **about, action="erase")
    assert "cannot be undone" in words(question)
    agreed = form_of(question, "/person") | {"action": "erase"}
    assert "cannot be undone" in words(admin.post("/person", **agreed | {"phone": "601000000"}))
    assert audited(rig, "erase person") == []
    assert "is erased" in words(admin.post("/person", **agreed))


def test_a_print_for_the_police_needs_a_case_number_and_leaves_the_register_out(rig):
    rig.epos.register(phone := located(rig), BRNO)
    rig.text(phone, "Pomoc")
    rig.settle()
    jana = AtDesk(rig, "jana")
    key = jana.take_next()

    def printed(**fields):
        data = {"token": jana.token} | fields
        return words(jana.http.post(f"/desk/timeline/{key}", data=data, follow_redirects=True))

    assert "needs a case number" in printed(case=" ")
    without, whole = printed(case="KRPB-1/2026"), printed(case="KRPB-1/2026", register="on")
    assert "Case number: KRPB-1/2026" in without
    assert ("EPOS: " in without, "EPOS: " in whole) == (False, True)
    details = [detail.partition(": ")[2] for _, detail in audited(rig, "print for police")]
    assert details == [
        f"case KRPB-1/2026, {each} the register's data" for each in ("without", "with")
    ]
