"""What fails in the gateway's own code is counted, set aside and alarmed, and blocks nothing."""

import pytest

from gateway.centre.events import source_answered
from gateway.geo.regions import NATIONAL
from gateway.store.tables import AuditEntry, LocationQuery, SetAsideItem
from tests.support.console import CONSOLE, Visitor, logged_in, words
from tests.support.faults import break_inserts, mend_inserts
from tests.support.rig import PASSWORD, new_phone
from tests.support.sessions import (
    BRNO,
    LONG,
    OSTRAVA,
    by_dloc,
    column,
    end,
    hold_session,
    limits,
    located,
    open_session,
    send,
    shown,
)
from tests.support.stranded import alerts, run, stranded_now
from tests.support.waiting import eventually

ALERT = "IzsItemsSetAside"


def set_aside(rig, queue):
    [item] = eventually(lambda: rig.stored(SetAsideItem), what="an item that is set aside")
    assert (item.queue, item.attempts >= 3, ALERT in alerts(rig)) == (queue, True, True)
    assert len(rig.events("item_set_aside")) == 1
    return item


def recovers(rig):
    eventually(lambda: not rig.stored(SetAsideItem), what="nothing to be set aside")
    assert ALERT not in alerts(rig)


def test_an_sms_that_cannot_be_stored_is_left_with_the_operator_and_strands_its_sender(start):
    pcr = start("PCR", sources=False)
    break_inserts(pcr, "inbound_sms", "text LIKE 'Jed%'")
    [sent] = pcr.operator.send_text(phone := new_phone(), "158", "Jed v krvi 🆘")
    pcr.text(other := new_phone(), "Pomoc")
    assert column(pcr.sms_from(other), "text") == ["Pomoc"]
    eventually(lambda: len(sent.statuses) > 1)
    item = set_aside(pcr, "intake")
    assert (item.attempts >= 6, sent.acknowledged.is_set()) == (True, False)
    assert "CheckViolation" in run(pcr, "set-aside", "list").output
    said = run(pcr, "set-aside", "read", item.id).output
    assert said == f"From {phone}, part 1 of 1: 'Jed v krvi 🆘'\n"
    assert [(entry.action, entry.phone) for entry in pcr.stored(AuditEntry)] == [
        ("read set-aside item", phone)
    ]

    mend_inserts(pcr, "inbound_sms")
    recovers(pcr)
    pcr.advance(31)
    pcr.settle()
    assert column(pcr.sms_from(phone), "text") == ["Jed v krvi 🆘"]


def test_our_copy_goes_on_if_the_operator_does_not_offer_it_again(start):
    pcr = start("PCR", sources=False)
    break_inserts(pcr, "inbound_sms")
    pcr.operator.send_text(phone := new_phone(), "158", "Pomoc 🆘")
    set_aside(pcr, "intake")
    pcr.operator.stop()
    pcr.advance(31)
    assert stranded_now(pcr) == [(NATIONAL, "undelivered")]

    mend_inserts(pcr, "inbound_sms")
    pcr.advance(6)
    assert column(pcr.sms_from(phone), "text") == ["Pomoc 🆘"]
    recovers(pcr)
    assert stranded_now(pcr) == []


def test_a_supervisor_reads_such_an_sms_in_the_console_and_marks_it_as_handled(start):
    regional = {"name": "brno", "password": PASSWORD, "role": "supervisor", "region": BRNO}
    zzs = start("ZZS", console={"user": [*CONSOLE["user"], regional]})
    break_inserts(zzs, "inbound_sms")
    [sent] = zzs.operator.send_text(phone := new_phone(), "155", "<b>Nedýchá</b>")
    item, national, brno = set_aside(zzs, "intake"), logged_in(zzs), Visitor(zzs.http())
    brno.log_in("brno")

    assert "Nothing is set aside" in words(brno.get("/set-aside"))
    for path in ("/set-aside", "/set-aside/retry", "/set-aside/dismiss"):
        assert brno.post(path, item=item.id, reason="Vyřízeno").status_code == 400
    assert "/console/set-aside" in national.get("/").text
    assert phone not in national.get("/set-aside").text
    page = words(national.post("/set-aside", item=item.id))
    assert f"SMS from {phone}, part 1 of 1 <b>Nedýchá</b>" in page

    assert national.post("/set-aside/dismiss", item=item.id, reason=" ").status_code == 400
    page = words(national.post("/set-aside/dismiss", item=item.id, reason="Předáno telefonem"))
    assert "Nothing is set aside" in page
    zzs.acknowledged(sent)
    zzs.advance(31)
    assert (stranded_now(zzs), ALERT in alerts(zzs)) == ([], False)
    assert zzs.stored(SetAsideItem)[0].kept == item.kept

    zzs.operator.send_text(phone, "155", "<b>Nedýchá</b>")
    eventually(lambda: ALERT in alerts(zzs))


def test_a_receipt_that_cannot_be_stored_is_applied_later(start):
    pcr = start("PCR", sources=False)
    break_inserts(pcr, "receipt")
    assert pcr.reply(new_phone(), "Jedeme", mno="O2") == 0
    set_aside(pcr, "intake")
    mend_inserts(pcr, "receipt")
    pcr.advance(31)
    recovers(pcr)
    pcr.settle()
    assert column(pcr.taken("ReceiveSms", typ="Dorucenka"), "stavDoruceni") == ["DELIVRD"]


def test_an_sms_whose_push_cannot_be_recorded_stays_owed_and_frees_the_next(start):
    pcr, phone = start("PCR", sources=False), new_phone()
    break_inserts(pcr, "push_attempt", "push_id = 1")
    pcr.text(phone, "Prvni")
    pcr.text(phone, "Druha")
    set_aside(pcr, "push")
    assert column(pcr.sms_from(phone, 2), "text") == ["Prvni", "Druha"]
    pcr.advance(31)
    first, _, again = pcr.sms_from(phone, 3)
    assert again["requestId"] == first["requestId"]
    pcr.settle()
    assert stranded_now(pcr) == [(NATIONAL, "undelivered")]
    assert set_aside(pcr, "push").attempts == 6

    mend_inserts(pcr, "push_attempt")
    pcr.advance(31)
    recovers(pcr)


def test_a_reply_whose_result_cannot_be_recorded_reaches_the_phone_once(start):
    pcr, phone = start("PCR", sources=False), new_phone()
    break_inserts(pcr, "outbound_fragment")
    assert pcr.reply(phone, "Jedeme", mno="O2") == 0
    item = set_aside(pcr, "submission")
    pcr.advance(400)
    assert run(pcr, "set-aside", "retry", item.id).exit_code == 0
    eventually(lambda: pcr.stored(SetAsideItem)[0].attempts > item.attempts)

    mend_inserts(pcr, "outbound_fragment")
    pcr.advance(6)
    assert column(pcr.pushed("SendSmsStatus"), "status") == [1]
    assert pcr.pushed("ReceiveSms", typ="Dorucenka")[0]["stavDoruceni"] == "DELIVRD"
    recovers(pcr)
    assert shown(pcr, phone) == [("158", "Jedeme")]


def test_a_reply_that_is_left_half_sent_has_failed_is_no_answer_and_can_be_retried(start):
    zzs = start("ZZS", **by_dloc())
    talk = open_session(zzs)
    break_inserts(zzs, "outbound_fragment")
    send(zzs, talk.phone, LONG)
    item = set_aside(zzs, "submission")
    [status] = zzs.pushed("SendSmsStatus")
    assert (status["status"], status["error"]) == (10, "internal error (CheckViolation)")
    zzs.advance(181)
    assert stranded_now(zzs) == [(BRNO, "unanswered")]

    mend_inserts(zzs, "outbound_fragment")
    assert run(zzs, "set-aside", "retry", item.id).exit_code == 0
    assert column(zzs.pushed("SendSmsStatus", 2), "status") == [10, 1]
    assert shown(zzs, talk.phone) == [("155", LONG)]
    assert stranded_now(zzs) == []
    recovers(zzs)


@pytest.mark.parametrize(("what_fails", "asked"), [("the call", 0), ("its record", 1)])
def test_a_location_query_is_not_repeated_until_a_person_says_so(
    start, monkeypatch, what_fails, asked
):
    pcr = start("PCR", epos=None)
    break_inserts(pcr, "finding")
    if what_fails == "the call":
        monkeypatch.setattr(source_answered, "obtain", lambda *_: 1 / 0)
    pcr.text(phone := located(pcr), "Pomoc")
    item = set_aside(pcr, "location_query")
    pcr.advance(60)
    pcr.settle()
    assert (len(pcr.dloc.requests), pcr.stored(LocationQuery)[0].code) == (asked, 21)

    monkeypatch.undo()
    mend_inserts(pcr, "finding")
    assert run(pcr, "set-aside", "retry", item.id).exit_code == 0
    pcr.pushed("ReceiveLocalization", PhoneNumber=phone)
    recovers(pcr)
    assert "is not set aside" in run(pcr, "set-aside", "retry", item.id).output


def test_an_sms_behind_a_deadline_that_fails_strands_its_sender(start):
    zzs = start("ZZS", **by_dloc(inbound={"fragment_wait": 20}))
    talk = open_session(zzs, OSTRAVA)
    break_inserts(zzs, "event", "kind = 'fragment_missing'")
    zzs.text(talk.phone, LONG, only=[1])
    zzs.advance(21)
    set_aside(zzs, "timer")
    zzs.advance(31)
    assert stranded_now(zzs) == [(None, "undelivered")]

    mend_inserts(zzs, "event")
    zzs.advance(6)
    assert zzs.sms_from(talk.phone, 2)[1]["chybejiciFragment"] == [2, 3]
    recovers(zzs)


def test_a_held_session_that_cannot_be_opened_keeps_no_other_waiting(start):
    zzs = start("ZZS", **by_dloc(dispatch=limits({BRNO: 1, OSTRAVA: 1})))
    talks = [open_session(zzs, region) for region in (BRNO, OSTRAVA)]
    unlucky, other = (hold_session(zzs, region) for region in (BRNO, OSTRAVA))
    break_inserts(zzs, "push", f"phone = '{unlucky}'")
    for talk in talks:
        end(zzs, talk.id)
    assert zzs.sms_from(other)[0]["at"] == OSTRAVA
    zzs.advance(121)
    assert stranded_now(zzs) == [(BRNO, "held")]
