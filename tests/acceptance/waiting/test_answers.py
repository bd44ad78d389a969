"""Who owes whom an answer, and who occupies a dispatcher."""

import pytest

from gateway.smpp.codes import Status
from gateway.store.tables import AuditEntry
from tests.support.console import CONSOLE, logged_in, words
from tests.support.sessions import (
    BRNO,
    OSTRAVA,
    PRAHA,
    by_dloc,
    column,
    delivered,
    hold_session,
    located,
    move,
    open_session,
    send,
    session_of,
    skip,
)
from tests.support.stranded import destinations, take_down, undelivered


def flag(rig, talk):
    return session_of(rig, talk.phone).watchdog


def test_on_155_the_senders_silence_counts_from_the_last_question(start):
    rig = start("ZZS", **by_dloc())
    talk = open_session(rig)
    skip(rig, 121)
    assert flag(rig, talk) == "DISPATCHER_SILENT"
    send(rig, talk.phone, "Kde jste?")
    skip(rig, 301)
    assert flag(rig, talk) == "SENDER_SILENT"
    send(rig, talk.phone, "Jste tam?")
    skip(rig, 200)
    assert flag(rig, talk) is None
    skip(rig, 101)
    assert flag(rig, talk) == "SENDER_SILENT"


@pytest.mark.parametrize(("fault", "state"), [("refused", "FAILED"), ("lost", "UNDELIV")])
def test_a_reply_that_failed_is_no_answer_and_shows_wherever_the_conversation_does(
    start, fault, state
):
    rig = start("HZS", console=CONSOLE, **by_dloc())
    talk = open_session(rig)
    skip(rig, 100)
    if fault == "refused":
        rig.operator.answer_submits(Status.ESME_RINVDSTADR)
    else:
        rig.operator.receipt_state = "UNDELIV"
    send(rig, talk.phone, "Kde jste?")
    skip(rig, 21)
    assert flag(rig, talk) == "DISPATCHER_SILENT"

    move(rig, talk.id, PRAHA)
    assert rig.pushed("ReceiveSms", region=PRAHA, typ="Odchozi")[0]["stavDoruceni"] == state
    skip(rig, 301)
    assert flag(rig, talk) == "DISPATCHER_SILENT"
    conversation = rig.call("getConversation", by="praha", phoneNumber=talk.phone)
    assert conversation["Message"][1]["state"].startswith(state)
    assert f"✕ {state.lower()}" in words(logged_in(rig).post("/lookup", wanted=talk.phone))


def test_the_new_region_learns_how_each_earlier_reply_went(start):
    rig = start("ZZS", **by_dloc())
    talk = open_session(rig)
    send(rig, talk.phone, "dosla")
    rig.settle()
    rig.operator.stop()
    send(rig, talk.phone, "nedojde")
    move(rig, talk.id, PRAHA)
    rig.pushed("ReceiveSms", 2, PRAHA, typ="Odchozi")
    rig.advance(61)
    replies = rig.pushed("ReceiveSms", 3, PRAHA, typ="Odchozi")
    assert column(replies, "text", "stavDoruceni") == [
        ("dosla", "DELIVRD"),
        ("nedojde", "PENDING"),
        ("nedojde", "FAILED"),
    ]
    assert "casDoruceni" in replies[0]


def test_the_old_region_reads_the_conversation_up_to_the_move(start):
    rig = start("HZS", **by_dloc())
    talk = open_session(rig, text="pred")
    move(rig, talk.id, PRAHA)
    rig.text(talk.phone, "po")

    def read(name):
        return column(
            rig.call("getConversation", by=name, phoneNumber=talk.phone)["Message"], "text"
        )

    assert (read("brno"), read("praha")) == (["pred"], ["pred", "po"])
    assert rig.reply(talk.phone, "Ne", by="brno", sessionId=talk.id) == 6


@pytest.mark.parametrize("operation", ["getConversation", "getSearchArea", "EndSession"])
def test_a_refused_request_stays_in_the_audit(start, operation):
    rig = start("HZS", **by_dloc())
    talk = open_session(rig)
    about = (
        {"phoneNumber": talk.phone} if operation == "getConversation" else {"sessionId": talk.id}
    )
    assert rig.code(operation, by="praha", **about) == 6
    [entry] = rig.stored(AuditEntry, AuditEntry.c.action == operation)
    assert (entry.actor, entry.phone) == ("praha", talk.phone)
    assert entry.detail.endswith("refused with code 6")


def throttled(start, by="national", count=10, **more):
    rig = start("HZS", **by_dloc(throttle={"percent": 30}), **more)
    assert rig.code("SetActiveDispatchers", by=by, count=count) == 0
    return rig


def test_a_dead_region_does_not_stop_the_country(start):
    rig = throttled(start)
    take_down(rig, OSTRAVA)
    for _ in range(3):
        undelivered(rig, OSTRAVA)
    for _ in range(3):
        open_session(rig, PRAHA)
    assert delivered(rig, hold_session(rig, PRAHA)) == []


@pytest.mark.parametrize("first", ["the call", "the SMS"])
@pytest.mark.parametrize("region", [BRNO, PRAHA])
def test_an_sms_that_joins_a_call_is_not_held_and_takes_no_place(start, first, region):
    rig = throttled(start, count=1, dispatch=destinations({BRNO: {"max_sessions": 1}}))
    talk = open_session(rig, BRNO)
    phone = hold_session(rig, BRNO) if first == "the SMS" else located(rig, BRNO)
    assert rig.code("AnnounceCall", by="national", phoneNumber=phone, kodKraj=region) == 0
    if first == "the call":
        rig.text(phone, "Pomoc")
    assert column(delivered(rig, phone), "at", "zdrojKraje") == [(region, "CALL")]
    assert rig.code("EndSession", by="brno", sessionId=talk.id) == 0
    open_session(rig, OSTRAVA)


def test_a_regions_report_limits_only_the_regions_that_report(start):
    rig = throttled(start, by="brno", count=1)
    for region in (PRAHA, BRNO, PRAHA):
        open_session(rig, region)
    held = hold_session(rig, BRNO)
    open_session(rig, OSTRAVA)
    assert delivered(rig, held) == []
