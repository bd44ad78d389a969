"""Each sender has one conversation, and all their words reach whoever has it."""

import pytest

from gateway.geo.regions import NATIONAL
from gateway.store.tables import Change, Conversation, InboundSms
from tests.support.desk import POLICE, AtDesk, pass_time, texts, with_desks
from tests.support.rig import new_phone
from tests.support.sessions import BRNO, OSTRAVA, A, B, column, located, session_of, shown
from tests.support.stranded import UNAVAILABLE, alerts, stranded_now, take_down, wait_out
from tests.support.waiting import eventually


@pytest.fixture
def police(start):
    return start("PCR", console=POLICE, escalation={"undelivered": 0.5})


def come_back(rig, *attending):
    rig.dispatch.recover()
    pass_time(rig, 31, *attending)


def changes(rig, key):
    return [(each.kind, each.actor) for each in rig.stored(Change, Change.c.conversation_id == key)]


def test_two_senders_without_a_number_never_share_a_chat(police):
    take_down(police, NATIONAL)
    jana = AtDesk(police, "jana")
    police.text("Anonymous", "První")
    key = jana.take_next()
    police.text("Anonymous", "Druhý")
    come_back(police, "jana")
    assert jana.chat(key) == ["První"]
    assert column(police.pushed("ReceiveSms"), "text") == ["Druhý"]
    assert len(police.stored(Conversation)) == 2


def test_a_late_fragment_reaches_the_holder_although_dispatch_got_the_first(police):
    jana, phone = AtDesk(police, "jana"), new_phone()
    police.text(phone, A + B, reference=7, only=[1])
    police.sms_from(phone)
    take_down(police, NATIONAL)
    police.text(phone, "Haló")
    key = jana.take_next()
    heard = jana.read(key)["heard"]

    police.text(phone, A + B, reference=7, only=[2])

    assert jana.chat(key) == [A + B, "Haló"]
    assert "read it first" in jana.refused("end", id=key, kind="EMERGENCY", heard=heard)


@pytest.mark.parametrize("agency", ["PCR", "ZZS"])
def test_a_fragment_that_comes_after_the_end_rings_anew(start, agency):
    police = {"console": POLICE, "dispatch": [{"desk": True}]}
    settings = police if agency == "PCR" else with_desks(BRNO)
    rig = start(agency, inbound={"fragment_wait": 0.1}, **settings)
    jana, phone = AtDesk(rig, "jana"), located(rig)
    rig.text(phone, A + B, reference=7, only=[1])
    jana.end(first := jana.take_next())

    rig.text(phone, A + B, reference=7, only=[2])

    assert (second := jana.take_next()) != first
    assert jana.chat(second) == [A + B]
    record = jana.http.get(f"/desk/timeline/{first}").text
    assert (A in record, B in record) == (True, False)


def test_when_dispatch_writes_again_on_158_both_get_the_answer(police):
    take_down(police, NATIONAL)
    jana, phone = AtDesk(police, "jana"), texts(police)
    key = jana.take_next()
    come_back(police, "jana")

    assert police.reply(phone, "Kde jste?", mno="O2") == 0
    police.text(phone, "Doma")

    assert column(police.sms_from(phone), "text") == ["Doma"]
    assert jana.chat(key) == ["Pomoc", "Kde jste?", "Doma"]
    assert "dispatch system is back" in jana.part(key, "warnings")


def test_a_conversation_at_the_desk_outlives_its_session(start):
    rig = start("ZZS", **with_desks(BRNO, sessions={"timeout": 60}))
    jana, phone = AtDesk(rig, "jana"), texts(rig)
    pass_time(rig, 61, "jana")
    assert session_of(rig, phone).state == "ended"
    jana.send(key := jana.take_next(), "Kde jste?")

    rig.text(phone, "Doma")
    rig.settle()

    assert (jana.chat(key), jana.ringing) == (["Pomoc", "Kde jste?", "Doma"], [])
    assert session_of(rig, phone).state == "open"
    assert len(rig.stored(Conversation)) == 1


def test_an_answered_sender_whose_dispatcher_has_left_is_not_told_that_nobody_is_there(start):
    rig = start("ZZS", **with_desks(BRNO, replies={"unavailable": UNAVAILABLE}))
    jana, phone = AtDesk(rig, "jana"), texts(rig)
    jana.send(key := jana.take_next(), "Sanitka uz jede")

    wait_out(rig, 90)

    assert stranded_now(rig) == [(BRNO, "unattended")]
    assert "IzsSenderStranded" in alerts(rig)
    assert AtDesk(rig, "petr").ringing == [key]
    assert [text for _, text in shown(rig, phone)] == ["Sanitka uz jede"]


def test_a_hand_over_goes_before_all_who_wait(start):
    rig = start("ZZS", **with_desks(BRNO))
    jana, _ = AtDesk(rig, "jana"), texts(rig)
    key = jana.take_next()
    for _ in range(35):
        rig.text(located(rig), "Pomoc")
    rig.settle()
    petr = AtDesk(rig, "petr")

    jana.do("hand", id=key, to="colleague:petr")

    assert petr.ringing[0] == key
    assert "Not shown: 6." in petr.listed


def test_each_change_is_recorded_with_who_made_it(start):
    rig = start("ZZS", **with_desks(BRNO, OSTRAVA))
    jana, petr, olga = (AtDesk(rig, name) for name in ("jana", "petr", "olga"))
    texts(rig)
    jana.do("hand", id=(key := jana.take_next()), to="colleague:petr")
    petr.do("hand", id=petr.take_next(), to=f"region:{OSTRAVA}")
    olga.end(olga.take_next())
    assert changes(rig, key) == [
        ("routed", "gateway:automatic"),
        ("opened", "gateway:automatic"),
        ("rang", "gateway:automatic"),
        ("taken", "console (jana)"),
        ("handed_over", "console (jana)"),
        ("taken", "console (petr)"),
        ("moved", "console (petr)"),
        ("taken", "console (olga)"),
        ("ended", "console (olga)"),
    ]


def test_on_158_it_ends_after_an_idle_hour_unless_something_is_owed(police):
    served = texts(police)
    take_down(police, NATIONAL)
    owed = texts(police)

    def is_live(phone):
        return [not each.ended_at for each in police.stored(Conversation) if each.phone == phone]

    police.advance(3500)
    police.text(owed, "Haló")
    assert is_live(served) == [True]
    police.advance(7200)
    eventually(lambda: is_live(served) == [False])
    for phone in (served, owed):
        police.text(phone, "Znovu")
    assert (sorted(is_live(served)), is_live(owed)) == ([False, True], [True])
    assert len({sms.conversation_id for sms in police.stored(InboundSms)}) == 3
