"""A sender who waits too long is seen, moved to a fallback, or at least told."""

import pytest

from gateway.common.errors import SetupError
from gateway.config import parse_config
from gateway.sandbox.world import merged
from gateway.smpp.codes import Status
from gateway.store.tables import SessionMove
from gateway.worker import escalator
from tests.support.rig import new_phone
from tests.support.sessions import (
    BRNO,
    OSTRAVA,
    PRAHA,
    by_dloc,
    column,
    delivered,
    end,
    hold_session,
    open_session,
    send,
    session_of,
    shown,
)
from tests.support.stranded import (
    OLOMOUC,
    UNAVAILABLE,
    ZLIN,
    alerts,
    destinations,
    failed_push,
    run,
    status,
    stranded_now,
    take_down,
    undelivered,
    wait_out,
)
from tests.support.waiting import eventually


@pytest.fixture
def zzs(start):
    def make(by_region=None, agency="ZZS", **more):
        settings = by_dloc(replies={"unavailable": UNAVAILABLE}, **more)
        return start(agency, dispatch=destinations(by_region or {}), **settings)

    return make


def moves(rig):
    return [(move.from_region, move.to_region) for move in rig.stored(SessionMove)]


def test_with_a_released_configuration_nothing_moves_but_the_alarm_is_raised(start):
    rig = start("ZZS", **by_dloc())
    take_down(rig, OSTRAVA)
    phone = undelivered(rig, OSTRAVA)
    assert stranded_now(rig) == []
    wait_out(rig, 31)
    report = status(rig)
    assert report["problems"][0]["alert"] == "IzsSenderStranded"
    assert report["problems"][0]["is_critical"]
    assert 31 <= report["stranded"][0]["age"] < 120
    assert f"delivery {failed_push(rig, phone).id}" in run(rig, "status").output
    assert (delivered(rig, phone), shown(rig, phone)) == ([], [])
    assert len(rig.events("sender_stranded")) == 1

    rig.dispatch.recover()
    wait_out(rig, 31)
    assert (column(delivered(rig, phone), "at"), stranded_now(rig)) == ([OSTRAVA], [])
    eventually(lambda: not rig.sql("SELECT FROM stranding"))


def test_a_sender_is_stranded_also_while_no_worker_runs(zzs):
    rig = zzs()
    open_session(rig)
    rig.settle()
    rig.stop_workers()
    rig.advance(181)
    assert stranded_now(rig) == [(BRNO, "unanswered")]


@pytest.mark.parametrize("agency", ["ZZS", "HZS"])
def test_several_nodes_move_it_once_to_the_first_fallback_that_works_and_has_room(zzs, agency):
    fallback = {"fallback": [ZLIN, BRNO, OLOMOUC, PRAHA]}
    rig = zzs({OSTRAVA: fallback, BRNO: {"max_sessions": 1}}, agency, workers=3)
    open_session(rig, BRNO)
    take_down(rig, OSTRAVA, ZLIN)
    undelivered(rig, ZLIN)
    phones = [undelivered(rig, OSTRAVA) for _ in range(5)]
    wait_out(rig, 31)
    for phone in phones:
        assert column(delivered(rig, phone), "at", "zdrojKraje") == [(OLOMOUC, "FALLBACK")]
        rig.pushed("ReceiveLocalization", region=OLOMOUC, PhoneNumber=phone)
        assert shown(rig, phone) == []
    assert moves(rig) == [(OSTRAVA, OLOMOUC)] * 5
    assert stranded_now(rig) == [(ZLIN, "undelivered")]

    rig.dispatch.recover()
    wait_out(rig, 31)
    assert [each for phone in phones for each in delivered(rig, phone, OSTRAVA)] == []


def test_it_goes_to_no_region_twice_stays_at_the_last_and_the_sender_is_told_once(zzs):
    circle = {OSTRAVA: {"fallback": [OLOMOUC, BRNO]}, OLOMOUC: {"fallback": [OSTRAVA, PRAHA]}}
    rig = zzs(circle, workers=3)
    talk = open_session(rig, OSTRAVA)
    for turn in range(1, 5):
        wait_out(rig, 181)
        [sender] = status(rig)["stranded"]
        assert (sender["cause"], sender["age"] > turn * 180) == ("unanswered", True)
        assert shown(rig, talk.phone) == [("155", UNAVAILABLE)] * (turn > 2)
    assert column(delivered(rig, talk.phone), "at") == [OSTRAVA, OLOMOUC, BRNO]
    assert len(rig.events("sender_stranded")) == 1
    send(rig, talk.phone, "Jedeme", by="brno")
    assert stranded_now(rig) == []


@pytest.mark.parametrize("action", ["accept", "write", "end", "write in vain", "nothing"])
def test_what_counts_as_an_answer(zzs, action):
    rig = zzs()
    talk = open_session(rig)
    if action == "write in vain":
        rig.operator.answer_submits(Status.ESME_RINVDSTADR, times=1)
    if action.startswith("write"):
        send(rig, talk.phone, "Jedeme")
    elif action == "accept":
        assert rig.code("AcceptSession", by="brno", sessionId=talk.id) == 0
    elif action == "end":
        end(rig, talk.id)
    wait_out(rig, 7 * 60)
    is_unanswered = action in ("write in vain", "nothing")
    assert stranded_now(rig) == [(BRNO, "unanswered")] * is_unanswered
    assert ("IzsSenderStranded" in alerts(rig)) == is_unanswered


def test_the_old_regions_answer_does_not_count_for_the_new(zzs):
    rig = zzs()
    talk = open_session(rig)
    send(rig, talk.phone, "Predavam")
    assert rig.code("AcceptSession", by="brno", sessionId=talk.id) == 0
    assert rig.code("MoveSession", by="brno", sessionId=talk.id, kodKraj=PRAHA) == 0
    wait_out(rig, 181)
    assert stranded_now(rig) == [(PRAHA, "unanswered")]


def test_a_held_sender_is_told_and_moves_when_the_fallback_comes_free(zzs):
    rig = zzs({BRNO: {"max_sessions": 1, "fallback": [OSTRAVA]}, OSTRAVA: {"max_sessions": 1}})
    open_session(rig, BRNO)
    in_the_way = open_session(rig, OSTRAVA)
    phone = hold_session(rig, BRNO, "prvni")
    rig.text(phone, "druha")
    wait_out(rig, 121)
    assert (stranded_now(rig), shown(rig, phone)) == ([(BRNO, "held")], [("155", UNAVAILABLE)])
    end(rig, in_the_way.id)
    history = rig.pushed("ReceiveSms", 3, OSTRAVA, phoneNumber=phone)
    assert column(history, "text", "verze") == [("prvni", 1), ("druha", 1), (UNAVAILABLE, None)]
    assert session_of(rig, phone).state == "open"
    eventually(lambda: stranded_now(rig) == [])


def test_on_158_the_sender_is_told_once_until_dispatch_is_back(start):
    rig = start("PCR", workers=3, sources=False, replies={"unavailable": UNAVAILABLE})
    rig.dispatch.fail("http_error")
    phone = new_phone()
    for text in ("Pomoc", "Jste tam?"):
        rig.text(phone, text)
        wait_out(rig, 31)
    assert (stranded_now(rig), shown(rig, phone)) == ([(0, "undelivered")], [("158", UNAVAILABLE)])
    rig.dispatch.recover()
    wait_out(rig, 31)
    assert (len(delivered(rig, phone)), stranded_now(rig)) == (2, [])


def test_a_session_whose_destination_was_removed_is_stranded(start):
    rig = start("HZS", **by_dloc())
    rig.text(phone := new_phone(), "Pomoc")
    assert rig.sms_from(phone)[0]["at"] == 0
    send(rig, phone, "Kde jste?", by="national")
    rig.settle()
    rig.stop_workers()
    changes = {"dispatch": rig.settings["dispatch"][1:], "sessions": {"default_region": PRAHA}}
    rig.settings = merged(rig.settings, changes)
    rig.advance(31)
    assert stranded_now(rig) == [(0, "undelivered")]
    assert run(rig, "sessions", "move", session_of(rig, phone).id, "--region", PRAHA).exit_code == 0
    assert stranded_now(rig) == []


def test_after_downtime_the_senders_own_region_gets_its_chance(zzs, monkeypatch):
    rig = zzs({OSTRAVA: {"fallback": [OLOMOUC]}})
    take_down(rig, OSTRAVA)
    phone = undelivered(rig, OSTRAVA)
    rig.stop_workers()
    rig.dispatch.fail("stall")
    rig.advance(600)
    monkeypatch.setattr(escalator, "_CATCHING_UP_SECONDS", 30)
    calls = len(rig.dispatch.calls)
    rig.start_worker()
    eventually(lambda: len(rig.dispatch.calls) > calls and rig.events("link_up")[1:])
    rig.dispatch.recover()
    assert (column(delivered(rig, phone), "at"), moves(rig)) == ([OSTRAVA], [])


def test_round_robin_passes_over_a_region_that_is_failing(zzs):
    rig = zzs()
    take_down(rig, PRAHA)
    undelivered(rig, PRAHA)
    for phone in (phones := [new_phone() for _ in range(13)]):
        rig.text(phone, "Pomoc")
    regions = {rig.sms_from(phone)[0]["at"] for phone in phones}
    assert (len(regions), PRAHA in regions) == (13, False)


@pytest.mark.parametrize(
    ("agency", "changes", "message"),
    [
        ("PCR", {"fallback": [19]}, "dispatch.fallback: does not apply"),
        ("ZZS", {"fallback": [20]}, r"fallback\[1\]: must be a RÚIAN"),
        ("ZZS", {"region": 19, "fallback": [19]}, "names the destination's own region"),
        ("ZZS", {"region": 19, "fallback": [0]}, "fallback: there is no destination without"),
    ],
)
def test_a_fallback_that_cannot_work_stops_the_start(agency, changes, message):
    destination = {"urls": ["https://dispatch.example"]} | changes
    with pytest.raises(SetupError, match=message):
        parse_config({"agency": agency, "database": {"url": "x"}, "dispatch": [destination]})
