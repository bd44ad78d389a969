"""Who reads what of a conversation: in the chat, in print and in Search."""

import threading
from collections import Counter
from datetime import timedelta

import psycopg
import pytest

from gateway.centre.access import Actor
from gateway.centre.reading import timeline
from gateway.centre.reading.paging import Page
from gateway.common.zone import PRAGUE
from gateway.geo.regions import NATIONAL
from gateway.sandbox.sources.places import TOWNS
from gateway.store.tables import AuditEntry
from tests.support.console import tree, words
from tests.support.desk import POLICE, AtDesk, pass_time, texts, with_desks
from tests.support.sessions import BRNO, OSTRAVA, column, end, move, open_session
from tests.support.stranded import failed_push, run, take_down


def printed(person, key, query=""):
    return words(person.http.get(f"/desk/timeline/{key}{query}"))


def found(person, **fields):
    """Returns the state of each conversation that Search finds."""
    rows = tree(person.post("/conversations", **fields)).xpath("//tr[td]")
    return [row[3].text_content().strip() for row in rows]


def minute(moment):
    return f"{moment.astimezone(PRAGUE):%Y-%m-%dT%H:%M}"


def test_only_whoever_answers_sees_what_the_number_wrote_to_another_region(start):
    rig = start("ZZS", **with_desks(BRNO))
    jana, boss = AtDesk(rig, "jana"), AtDesk(rig, "vedouci")
    earlier = open_session(rig, OSTRAVA, "Ostravské tajemství")
    rig.settle()
    end(rig, earlier.id)
    rig.locate(earlier.phone, BRNO)
    rig.text(earlier.phone, "Teď v Brně")
    key = jana.take_next()

    assert jana.chat(key) == ["Ostravské tajemství", "Teď v Brně"]
    assert "Earlier, in the last 24 hours" in jana.part(key, "chat")
    for page in (
        str(boss.read(key)),
        printed(boss, key),
        words(boss.post("/lookup", wanted=earlier.phone)),
    ):
        assert "Teď v Brně" in page
        assert "tajemství" not in page
        assert f"{TOWNS[OSTRAVA].lat:.3f}" not in page
    assert "tajemství" not in printed(jana, key)


def test_a_refused_sms_belongs_to_the_region_that_is_talking_to_the_number(start):
    rig = start("HZS", **with_desks(OSTRAVA))
    prank = open_session(rig, BRNO)
    end(rig, prank.id, kind="MALICIOUS")
    olga, phone = AtDesk(rig, "olga"), prank.phone
    rig.locate(phone, OSTRAVA)
    rig.text(phone, "Hoří")
    key = olga.take_next()
    assert rig.code("AddToBlacklist", by="brno", phoneNumber=phone, level=2, dispatcher="b") == 0

    rig.text(phone, "Jsme uvnitř")

    assert olga.chat(key)[:3] == ["Pomoc", "Hoří", "Jsme uvnitř"]
    assert "refused: blacklisted" in olga.part(key, "chat")
    assert "Jsme uvnitř" in printed(olga, key)
    assert "Jsme uvnitř" not in words(AtDesk(rig, "vedouci").get("/blacklist"))
    assert "Jsme uvnitř" in words(AtDesk(rig, "vedouci-ostrava").get("/blacklist"))
    since = rig.now() - timedelta(hours=1)
    brno = rig.call("getConversation", by="brno", phoneNumber=phone, since=since)
    assert column(brno["Message"], "text") == ["Pomoc"]


def test_a_supervisor_lists_a_number_that_misused_another_regions_line(start):
    rig = start("HZS", **with_desks())
    prank = open_session(rig, OSTRAVA)
    end(rig, prank.id, kind="MALICIOUS")
    assert AtDesk(rig, "vedouci").post("/blacklist", phone=prank.phone, level=1).is_success
    assert column(rig.call("getBlacklist", by="praha")["Entry"], "phoneNumber") == [prank.phone]


def test_search_says_that_a_sender_on_158_is_waiting(start):
    rig = start("PCR", console=POLICE)
    served = texts(rig)
    take_down(rig, NATIONAL)
    failed_push(rig, waiting := texts(rig))
    admin = AtDesk(rig, "oncall")
    assert (found(admin, number=served), found(admin, number=waiting)) == (["open"], ["waiting"])


def test_search_finds_by_any_spelling_any_time_within_and_after_a_move(start):
    rig = start("ZZS", **with_desks(sessions={"timeout": 7200}))
    talk, began = open_session(rig, BRNO, "Před předáním"), rig.now()
    rig.advance(1200)
    move(rig, talk.id, OSTRAVA)
    rig.text(talk.phone, "Po předání")
    rig.advance(1200)
    brno, ostrava = AtDesk(rig, "vedouci"), AtDesk(rig, "vedouci-ostrava")

    def period(first, last):
        moments = (began + timedelta(minutes=each) for each in (first, last))
        return dict(zip(("from", "to"), map(minute, moments), strict=True))

    for number in (talk.phone.replace("+", "00"), talk.phone[-9:], talk.phone[-4:]):
        assert found(brno, number=number) == ["moved"]
    assert found(brno, **period(5, 10)) == ["moved"]
    assert (found(brno, **period(25, 30)), len(found(ostrava, **period(25, 30)))) == ([], 1)
    assert "ends before it begins" in words(brno.post("/conversations", **period(10, 5)))
    assert "Před předáním" in printed(brno, talk.id)
    assert "Po předání" not in printed(brno, talk.id)


def test_each_read_and_reply_is_audited_under_one_name(start, tmp_path):
    rig = start("ZZS", **with_desks(BRNO))
    boss, _ = AtDesk(rig, "vedouci"), texts(rig)
    boss.do("state", state="ready")
    boss.send(key := boss.take_next(), "Jedeme")
    for _ in range(3):
        printed(boss, key)

    entries = rig.stored(AuditEntry, AuditEntry.c.actor.contains("vedouci"))
    assert {each.actor for each in entries} == {"console (vedouci)"}
    actions = [each.action for each in entries]
    assert (actions.count("read conversation"), actions.count("SendSms")) == (3, 1)
    today, out = rig.now().astimezone(PRAGUE).date(), tmp_path / "audit.csv"
    for name in ("desk:vedouci", "console (vedouci)"):
        result = run(rig, "audit", "--from", today, "--to", today, "--actor", name, "--out", out)
        assert result.exit_code == 0, result.output
        assert len(out.read_text(encoding="utf-8").splitlines()) == 1 + len(entries)


def test_the_print_is_a_faithful_record_of_one_conversation(start):
    rig = start("ZZS", **with_desks(BRNO))
    jana, petr, phone = AtDesk(rig, "jana"), AtDesk(rig, "petr"), texts(rig, "Dřívější")
    jana.end(jana.take_next())
    petr.do("state", state="busy")
    rig.text(phone, "Nynější")
    jana.do("hand", id=(key := jana.take_next()), to="colleague:petr")
    boss = AtDesk(rig, "vedouci")
    assert boss.post("/sessions/dismiss", session=key, reason="Volala sousedka").is_success

    record = printed(boss, key)

    assert "Dřívější" not in record
    told = ["Nynější", "jana Taken", "jana Handed over: petr", "handled: Volala sousedka", "Ended"]
    assert [each for each in told if each in record] == sorted(told, key=record.find) == told


@pytest.fixture
def long_talk(start):
    rig = start("PCR", console=POLICE, dispatch=[{"desk": True}], sources=False)
    jana, phone = AtDesk(rig, "jana"), texts(rig, "SMS 0.")
    key = jana.take_next()
    sent = [rig.operator.send_text(phone, "158", f"SMS {n}.")[0] for n in range(1, 501)]
    rig.acknowledged(*sent)
    pass_time(rig, 0, "jana")
    return AtDesk(rig, "jana"), key


def test_a_long_conversation_has_pages_and_loses_nothing(long_talk):
    jana, key = long_talk
    assert jana.chat(key) == [f"SMS {n}." for n in range(301, 501)]
    assert "not shown: 301" in jana.part(key, "chat")
    assert "SMS 0." in jana.now(open=key, pages=3)["conversation"]["parts"]["chat"]
    first, second = printed(jana, key), printed(jana, key, "?page=2")
    assert ("Page 1 of 2" in first, first.count("SMS "), "SMS 0." in first) == (True, 500, True)
    assert (second.count("SMS "), "SMS 500." in second) == (1, True)
    assert "read it first" in jana.refused("end", id=key, kind="EMERGENCY", heard=500)
    jana.do("end", id=key, kind="EMERGENCY", heard=501)


def test_reading_waits_for_no_lock_and_its_round_trips_do_not_grow(start, monkeypatch):
    rig = start("ZZS", **with_desks(BRNO))
    jana, phone = AtDesk(rig, "jana"), texts(rig, "a" * 200)
    key, reader = jana.take_next(), Actor("console (oncall)", role="admin", login="oncall")

    execute, statements = psycopg.Cursor.execute, Counter()

    def counted(*arguments, **options):
        statements[threading.current_thread()] += 1
        return execute(*arguments, **options)

    monkeypatch.setattr(psycopg.Cursor, "execute", counted)

    def cost():
        with rig.deployment.step(phone), rig.deployment.acting(reader) as step:
            statements.clear()
            read = timeline.read(step, reader, key, Page(200), is_live=True)
            return statements[threading.current_thread()], len(read.messages)

    # The first look is also audited.
    (first, _), (few, shown) = cost(), cost()
    assert (0 < few < first <= 7, shown) == (True, 1)
    for n in range(20):
        rig.text(phone, f"{n}" + "b" * 200)
        jana.send(key, f"Odpověď {n}")
    assert cost() == (few, 41)
