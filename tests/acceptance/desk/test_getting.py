"""Offering, taking, one writer, handing over and ending."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from gateway.store.tables import AuditEntry, DeskStay, Dispatcher, Push, Tally
from tests.support.console import http_to, other_web_half
from tests.support.desk import AtDesk, pass_time, texts, user, with_desks
from tests.support.rig import new_phone
from tests.support.sessions import BRNO, OSTRAVA, PRAHA, column, session_of, shown
from tests.support.stranded import alerts, stranded_now, take_down, undelivered
from tests.support.waiting import eventually

pytestmark = pytest.mark.all_operators


@pytest.fixture
def rig(start):
    return start("HZS", **with_desks(BRNO, OSTRAVA))


@pytest.fixture
def jana(rig):
    return AtDesk(rig, "jana")


@pytest.fixture
def petr(rig, jana):
    return AtDesk(rig, "petr")


def test_it_rings_for_the_longest_idle_and_after_20_s_for_the_region(rig, jana, petr):
    olga = AtDesk(rig, "olga")
    key = str(session_of(rig, texts(rig)).id)
    assert (jana.ringing, petr.ringing) == ([key], [])
    assert "rings for jana" in petr.listed
    pass_time(rig, 20, "jana", "petr", "olga")
    assert (jana.ringing, petr.ringing, olga.ringing) == ([key], [key], [])
    jana.do("take", id=key)
    jana.end(key)
    texts(rig)
    assert (len(jana.ringing), len(petr.ringing)) == (0, 1)
    assert not rig.dispatch.calls


@pytest.mark.parametrize("state", ["busy", "away"])
def test_only_a_ready_dispatcher_gets_the_offer(rig, jana, petr, state):
    jana.do("state", state=state)
    texts(rig)
    assert (len(jana.ringing), len(petr.ringing)) == (0, 1)
    assert jana.now()["state"] == state


def test_of_two_who_take_it_on_different_nodes_one_wins_and_only_that_one_writes(rig, jana):
    key = str(session_of(rig, phone := texts(rig)).id)
    with other_web_half(rig) as app, ThreadPoolExecutor() as pool:
        both = [jana, AtDesk(rig, "petr", http_to(app))]
        codes = list(pool.map(lambda each: each.ask("take", id=key).status_code, both))
        assert sorted(codes) == [200, 400]
        winner, loser = both if codes[0] == 200 else both[::-1]
        assert "has this conversation" in loser.refused("send", id=key, text="Ne", request="1")
        assert "problem" in loser.read(key)
        winner.send(key, "Jedeme")
    assert rig.reply(phone, "Ne", by="brno", sessionId=key) == 6
    assert rig.code("EndSession", by="national", sessionId=key) == 6
    assert shown(rig, phone) == [("112", "Jedeme")]


@pytest.mark.parametrize("limit", [1, 2])
def test_a_dispatcher_holds_only_so_many(start, limit):
    rig = start("ZZS", **with_desks(BRNO, desk={"conversations": limit}))
    jana = AtDesk(rig, "jana")
    for _ in range(limit):
        texts(rig)
        jana.take_next()
    extra = str(session_of(rig, texts(rig)).id)
    assert jana.ringing == []
    assert f"You may hold {limit} conversation" in jana.refused("take", id=extra)


def test_a_colleague_gets_all_of_it_and_the_old_one_keeps_what_was_there(rig, jana, petr):
    phone, key = texts(rig), jana.take_next()
    jana.send(key, "Kde jste?")
    jana.do("record", id=key, event="Požár")
    assert "not at a desk of this region" in jana.refused("hand", id=key, to="colleague:olga")
    jana.do("hand", id=key, to="colleague:petr")
    assert jana.ringing == []
    assert petr.take_next() == key
    petr.do("record", id=key, event="Požár", name="Vzorová")
    rig.text(phone, "Doma")
    assert petr.chat(key) == ["Pomoc", "Kde jste?", "Doma"]
    assert jana.chat(key) == ["Pomoc", "Kde jste?"]
    assert (jana.read(key)["record"].get("name"), jana.read(key)["canWrite"]) == (None, False)
    assert "handed over" in jana.listed


def test_it_is_handed_to_another_desk_and_on_to_a_dispatch_system(rig, jana):
    olga, phone, key = AtDesk(rig, "olga"), texts(rig), jana.take_next()
    jana.send(key, "Moment")
    jana.do("hand", id=key, to=f"region:{OSTRAVA}")
    assert olga.take_next() == key
    olga.do("hand", id=key, to=f"region:{PRAHA}")
    moved = rig.pushed("ReceiveSms", 2, PRAHA, phoneNumber=phone)
    assert column(moved, "typ", "text") == [("Sms", "Pomoc"), ("Odchozi", "Moment")]
    rig.pushed("ReceiveLocalization", 1, PRAHA)
    assert rig.reply(phone, "Praha", by="praha", sessionId=key) == 0
    assert olga.chat(key) == jana.chat(key) == ["Pomoc", "Moment"]


def test_it_rings_again_when_its_dispatcher_is_away_and_the_draft_stays(rig, jana, petr):
    texts(rig)
    key = jana.take_next()
    jana.do("draft", id=key, text="Sanitka už")
    pass_time(rig, 16, "petr")
    assert petr.ringing == [key]
    assert jana.read(key)["draft"] == "Sanitka už"
    assert petr.ringing == []
    jana.do("state", state="away")
    assert petr.take_next() == key
    assert petr.read(key)["draft"] == "Sanitka už"


def test_logging_out_frees_the_conversation_at_once(rig, jana, petr):
    texts(rig)
    key = jana.take_next()
    jana.http.post("/console/logout", data={"token": jana.token})
    assert petr.ringing == [key]
    assert jana.ask("poll").status_code == 401


def test_ending_needs_a_kind_sends_nothing_and_never_hides_a_new_sms(rig, jana):
    phone, key = texts(rig), jana.take_next()
    assert "Kind must be one of" in jana.refused("end", id=key, heard=1)
    rig.text(phone, "Ještě")
    assert "written again" in jana.refused("end", id=key, kind="EMERGENCY", heard=1)
    jana.end(key, "INFORMATION", warn="on", text="Varování")
    assert (session_of(rig, phone).kind, shown(rig, phone)) == ("INFORMATION", [])
    assert jana.ringing == []
    actions = {each.action for each in rig.stored(AuditEntry) if each.actor == "console (jana)"}
    assert actions == {"log in", "AcceptSession", "read conversation", "EndSession"}


def test_a_malicious_number_shows_its_count_and_level_and_can_be_warned(rig, jana):
    phone, key = texts(rig, "Haha"), jana.take_next()
    jana.end(key, "MALICIOUS", warn="on", text="Nezneužívejte")
    assert shown(rig, phone) == [("112", "Nezneuzivejte")]
    assert rig.code("AddToBlacklist", by="brno", phoneNumber=phone, level=1, dispatcher="j") == 0
    rig.text(phone, "Hoho")
    key = jana.take_next()
    assert jana.part(key, "misuse") == "Malicious conversations so far: 1. Blacklist level: 1."
    assert 'class="listed-1"' in jana.read(key)["parts"]["heading"]
    assert jana.chat(key) == ["Haha", "Nezneužívejte", "Hoho"]


def test_a_dispatcher_begins_a_conversation_and_the_answer_comes_to_them(rig, jana):
    rig.locate(phone := new_phone(), OSTRAVA)
    assert "The number must have 9 digits" in jana.refused("begin", phone="12")
    key = jana.do("begin", phone=phone[4:], mno="Vodafone")["id"]
    jana.send(key, "Můžete psát?")
    assert shown(rig, phone, by="Vodafone") == [("112", "Muzete psat?")]
    rig.text(phone, "Ano", by="Vodafone")
    assert jana.chat(key) == ["Můžete psát?", "Ano"]
    assert "another region: Moravskoslezský" in jana.part(key, "warnings")
    assert "already" in AtDesk(rig, "olga").refused("begin", phone=phone)
    assert {each.measure for each in rig.stored(Tally)} == {
        "sessions",
        "sent",
        "fragments",
        "received",
    }


def test_an_empty_desk_is_critical_and_its_sender_falls_back_in_30_s(start):
    rig = start("ZZS", **with_desks(BRNO, fallback={BRNO: PRAHA}, escalation={"undelivered": 2}))
    assert "IzsDispatchUnreachable" in alerts(rig)
    phone = texts(rig)
    assert rig.sms_from(phone, region=PRAHA)[0]["zdrojKraje"] == "FALLBACK"
    assert AtDesk(rig, "jana").ringing == []
    assert "IzsDispatchUnreachable" not in alerts(rig)


def test_one_whom_nobody_takes_is_stranded_and_rings_for_the_busy_too(rig, jana):
    jana.do("state", state="busy")
    texts(rig)
    pass_time(rig, 170, "jana")
    assert (stranded_now(rig), jana.ringing) == ([], [])
    pass_time(rig, 10, "jana")
    assert stranded_now(rig) == [(BRNO, "unanswered")]
    jana.take_next()
    assert stranded_now(rig) == []


def test_a_session_that_times_out_unread_keeps_ringing(start):
    rig = start("ZZS", **with_desks(BRNO))
    phone = texts(rig)
    pass_time(rig, 3601)
    assert session_of(rig, phone).end_reason == "timeout"
    jana = AtDesk(rig, "jana")
    jana.send(key := jana.take_next(), "Jste tam?")
    assert shown(rig, phone) == [("155", "Jste tam?")]
    jana.end(key)
    assert all(each.ended_at for each in rig.stored(DeskStay))


def test_those_who_are_not_away_are_the_throttles_dispatchers(start):
    rig = start("HZS", **with_desks(BRNO, throttle={"percent": 100}))
    AtDesk(rig, "jana").do("state", state="busy")
    first, second, elsewhere = texts(rig), texts(rig), texts(rig, region=PRAHA)
    assert [session_of(rig, each).state for each in (first, second, elsewhere)] == [
        "open",
        "held",
        "open",
    ]
    AtDesk(rig, "petr")
    eventually(lambda: session_of(rig, second).state == "open")


def test_a_backlog_goes_to_the_desk_when_its_region_becomes_one(start):
    rig = start("ZZS", **with_desks())
    take_down(rig, BRNO)
    phone = undelivered(rig, BRNO)
    rig.reconfigure(dispatch=with_desks(BRNO)["dispatch"](rig.world))
    rig.sql("UPDATE push SET due_at = clock()")
    jana = AtDesk(rig, "jana")
    assert jana.chat(jana.take_next()) == ["Pomoc"]
    assert [(each.phone, each.state) for each in rig.stored(Push)] == [(phone, "desk")]


def test_desks_that_open_at_the_same_moment_all_get_their_answer(start):
    staff = [user(f"desk{number}", "dispatcher", BRNO) for number in range(12)]
    rig = start("ZZS", **with_desks(BRNO) | {"console": {"user": staff}})
    desks = [AtDesk(rig, each["name"]) for each in staff]
    for _ in range(5):
        with rig.deployment.step() as step:
            step.delete_where(Dispatcher)
        desks[0].ask("locate")
        with ThreadPoolExecutor(len(desks)) as pool:
            assert set(pool.map(lambda desk: desk.do("poll")["state"], desks)) == {"ready"}
