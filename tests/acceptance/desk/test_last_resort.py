"""Stranded senders ring at the desk, also where there is a dispatch system."""

import pytest

from gateway.geo.regions import NATIONAL
from tests.support.desk import POLICE, AtDesk, pass_time, texts, with_desks
from tests.support.sessions import BRNO, column, limits, session_of, shown
from tests.support.stranded import alerts, failed_push, stranded_now, take_down
from tests.support.waiting import eventually

SOON = {"undelivered": 0.5, "held": 0.5}


@pytest.fixture(params=["ZZS", "PCR"])
def rig(request, start):
    settings = with_desks() if request.param == "ZZS" else {"console": POLICE}
    rig = start(request.param, escalation=SOON, **settings)
    take_down(rig, BRNO, NATIONAL)
    return rig


def come_back(rig, *attending):
    rig.dispatch.recover()
    pass_time(rig, 31, *attending)


def test_taking_one_stops_the_offers(rig):
    jana, phone = AtDesk(rig, "jana"), texts(rig)
    jana.send(key := jana.take_next(), "Jedeme")
    assert stranded_now(rig) == []
    rig.text(phone, "Díky")
    come_back(rig, "jana")
    assert jana.chat(key) == ["Pomoc", "Jedeme", "Díky"]
    assert [text for _, text in shown(rig, phone)] == ["Jedeme"]
    jana.end(key)
    rig.settle()
    assert [call for call in rig.dispatch.calls if call.accepted] == []
    rig.text(phone, "Znovu")
    assert column(rig.sms_from(phone), "text") == ["Znovu"]


def test_it_stops_ringing_when_dispatch_takes_it(rig):
    jana, phone = AtDesk(rig, "jana"), texts(rig)
    [key] = eventually(lambda: jana.ringing)
    assert jana.chat(key) == ["Pomoc"]
    come_back(rig, "jana")
    rig.sms_from(phone)
    eventually(lambda: not jana.ringing)
    jana.refused("take", id=key)


@pytest.mark.parametrize("how", ["handed back", "deserted"])
def test_dispatch_gets_the_conversation_once_and_in_order(rig, how):
    jana, phone = AtDesk(rig, "jana"), texts(rig)
    jana.send(key := jana.take_next(), "Kde jste?")
    rig.on_phone(phone)
    rig.text(phone, "Doma")
    come_back(rig, "jana")
    if how == "handed back":
        jana.do("hand", id=key, to=f"region:{BRNO if rig.agency == 'ZZS' else NATIONAL}")
    else:
        pass_time(rig, 16)
    rig.pushed("ReceiveSms", 3, phoneNumber=phone)
    rig.pushed("ReceiveLocalization")
    rig.settle()
    assert column(rig.taken("ReceiveSms"), "typ", "text") == [
        ("Sms", "Pomoc"),
        ("Odchozi", "Kde jste?"),
        ("Sms", "Doma"),
    ]
    assert rig.taken("SendSmsStatus") == []
    assert jana.read(key)["canWrite"] is False


def test_it_rings_in_its_region_and_at_the_national_desks_only(start):
    rig = start("ZZS", escalation=SOON, **with_desks())
    take_down(rig, BRNO)
    jana, olga, national = (AtDesk(rig, name) for name in ("jana", "olga", "celostatni"))
    failed_push(rig, texts(rig))
    assert eventually(lambda: jana.ringing) == national.ringing
    assert (olga.ringing, "+420" in olga.listed) == ([], False)


def test_a_held_sender_is_let_in_by_taking_them(start):
    rig = start("ZZS", escalation=SOON, **with_desks() | {"dispatch": limits({BRNO: 1})})
    jana, _, held = AtDesk(rig, "jana"), texts(rig), texts(rig, "Čekám")
    assert jana.chat(jana.take_next()) == ["Čekám"]
    rig.settle()
    assert session_of(rig, held).state == "open"
    assert rig.taken("ReceiveSms", phoneNumber=held) == []


def test_a_system_that_left_it_unanswered_is_told_that_the_desk_has_it(start):
    rig = start("ZZS", escalation=SOON | {"unanswered": 0.5}, **with_desks())
    jana, phone = AtDesk(rig, "jana"), texts(rig)
    key = jana.take_next()
    assert rig.code("AcceptSession", by="brno", sessionId=key) == 6
    assert rig.reply(phone, "Tady systém", by="brno") == 0
    assert jana.chat(key) == ["Pomoc", "Tady systém"]


def test_the_police_work_at_the_desk_alone(start):
    rig = start("PCR", console=POLICE, dispatch=[{"desk": True}])
    jana = AtDesk(rig, "jana")
    phone = texts(rig, long := "Někdo je v domě. " * 6)
    key = jana.take_next()
    assert jana.chat(key) == [long]
    pass_time(rig, 120, "jana")
    assert "waiting for your answer" in jana.part(key, "warnings")
    assert "IzsDispatcherSilent" in alerts(rig)
    jana.send(key, "Hlídka jede")
    assert shown(rig, phone) == [("158", "Hlídka jede")]
    pass_time(rig, 300, "jana")
    assert "silent for long" in jana.part(key, "warnings")
    jana.end(key, "MALICIOUS")
    rig.text(phone, "Zase")
    assert (second := jana.take_next()) != key
    assert jana.chat(second) == [long, "Hlídka jede", "Zase"]
    assert jana.chat(key) == [long, "Hlídka jede"]
    assert "so far: 1" in jana.part(second, "misuse")


def test_an_sms_that_rings_unheard_on_158_is_stranded(start):
    rig = start("PCR", console=POLICE, dispatch=[{"desk": True}])
    texts(rig)
    pass_time(rig, 30)
    assert stranded_now(rig) == [(NATIONAL, "undelivered")]
