"""Nothing ends in silence: a hand-over that nobody takes, and a reply that fails too late."""

import pytest

from gateway.store.tables import Conversation, DeskReturn, DeskStay, OutboundSms
from tests.support.desk import POLICE, AtDesk, pass_time, text_of, texts, with_desks
from tests.support.sessions import BRNO, OSTRAVA, PRAHA, session_of
from tests.support.stranded import take_down, undelivered
from tests.support.waiting import eventually


@pytest.fixture
def rig(start):
    return start("ZZS", **with_desks(BRNO, OSTRAVA))


@pytest.fixture
def jana(rig):
    return AtDesk(rig, "jana")


def wait_for_returns(rig, *attending):
    pass_time(rig, 21, *attending)
    eventually(lambda: not rig.stored(DeskReturn), what="the sweep")
    rig.settle()


def lose_the_reply(rig):
    rig.acknowledged(rig.operator.send_receipt(rig.operator.submitted[-1], "UNDELIV"))
    eventually(lambda: rig.stored(OutboundSms)[-1].state == "undelivered")
    eventually(lambda: not rig.stored(DeskReturn), what="the sweep")


def answered_without_a_receipt(rig, person):
    rig.operator.receipt_state = None
    person.send(key := person.take_next(), "Jedeme")
    eventually(lambda: rig.stored(OutboundSms)[-1].state == "sent")
    return key


@pytest.mark.parametrize("to", [f"region:{OSTRAVA}", f"region:{PRAHA}", "colleague:petr"])
def test_a_hand_over_that_nobody_takes_comes_back(rig, jana, to):
    petr = AtDesk(rig, "petr")
    take_down(rig, PRAHA)
    phone, key = texts(rig), jana.take_next()
    jana.do("hand", id=key, to=to)
    if to != "colleague:petr":
        assert "being handed over" in jana.listed
    wait_for_returns(rig, "jana", "petr")
    assert (jana.ringing, petr.ringing) == ([key], [])
    assert "Nobody took it over in time" in jana.part(key, "warnings")
    assert session_of(rig, phone).region == BRNO
    jana.do("take", id=key)
    rig.dispatch.recover()
    pass_time(rig, 100, "jana")
    assert rig.taken("ReceiveSms") == []


@pytest.mark.parametrize("region", [OSTRAVA, PRAHA])
def test_one_that_is_taken_stays_there(rig, jana, region):
    olga, phone, key = AtDesk(rig, "olga"), texts(rig), jana.take_next()
    jana.do("hand", id=key, to=f"region:{region}")
    olga.take_next() if region == OSTRAVA else rig.sms_from(phone)
    eventually(lambda: "handed over" in jana.listed and "being" not in jana.listed)
    wait_for_returns(rig, "jana", "olga")
    assert (jana.ringing, session_of(rig, phone).region) == ([], region)


@pytest.mark.parametrize(("attending", "region"), [("petr", BRNO), ("olga", OSTRAVA)])
def test_if_its_dispatcher_has_gone_it_rings_where_somebody_is(rig, jana, attending, region):
    phone, key = texts(rig), jana.take_next()
    other = AtDesk(rig, attending)
    jana.do("hand", id=key, to=f"region:{OSTRAVA}")
    wait_for_returns(rig, attending)
    assert (other.ringing, session_of(rig, phone).region) == ([key], region)


def test_on_158_what_a_dead_dispatch_system_does_not_take_comes_back(start):
    rig = start("PCR", console=POLICE, escalation={"undelivered": 1})
    jana = AtDesk(rig, "jana")
    rig.dispatch.fail("http_error")
    undelivered(rig, BRNO)
    key = jana.take_next()
    assert "does not answer" in text_of(jana.do("choices", id=key)["html"])
    rig.reconfigure(escalation={"undelivered": 300})
    (jana := AtDesk(rig, "jana")).do("hand", id=key, to="region:0")
    wait_for_returns(rig, "jana")
    assert "came back" in jana.listed


def test_the_list_says_who_can_take_it(rig, jana):
    petr, boss = AtDesk(rig, "petr"), AtDesk(rig, "vedouci")
    take_down(rig, PRAHA)
    undelivered(rig, PRAHA)
    texts(rig), texts(rig)
    key, _ = jana.take_next(), petr.take_next()
    boss.do("state", state="ready")
    choices = text_of(jana.do("choices", id=key)["html"])
    for line in (
        "vedouci · ✓ can take it petr · ✕ has no room for it",
        "Moravskoslezský kraj · ✕ nobody is at the desk",
        "Hlavní město Praha · ✕ its dispatch system does not answer",
        "Zlínský kraj · ✓ its dispatch system works",
    ):
        assert line in choices


@pytest.mark.parametrize("agency", ["ZZS", "PCR"])
def test_a_reply_that_fails_after_the_end_brings_the_conversation_back(start, agency):
    police = {"console": POLICE, "dispatch": [{"desk": True}]}
    rig = start(agency, **police if agency == "PCR" else with_desks(BRNO))
    jana, petr, phone = AtDesk(rig, "jana"), AtDesk(rig, "petr"), texts(rig)
    key = answered_without_a_receipt(rig, jana)
    assert "not delivered yet: 1" in jana.read(key)["unsettled"]
    jana.do("record", id=key, place="Údolní 8")
    jana.end(key)
    lose_the_reply(rig)
    assert (jana.ringing, petr.ringing) == ([key], [])
    assert "A reply failed after it was ended" in jana.part(key, "warnings")
    pass_time(rig, 21, "petr")
    assert petr.take_next() == key
    rig.text(phone, "Haló?")
    assert petr.chat(key) == ["Pomoc", "Jedeme", "Haló?"]
    assert petr.read(key)["record"]["place"] == "Údolní 8"
    petr.end(key, "INFORMATION")
    assert [each.kind for each in rig.stored(Conversation)] == ["INFORMATION"]


def test_but_not_a_malicious_one(rig, jana):
    texts(rig)
    jana.end(answered_without_a_receipt(rig, jana), "MALICIOUS")
    lose_the_reply(rig)
    assert rig.stored(DeskStay)[0].ended_at


def test_one_that_fails_while_the_dialog_is_open_refuses_the_end(rig, jana):
    texts(rig)
    seen = jana.seen(key := answered_without_a_receipt(rig, jana))
    lose_the_reply(rig)
    assert "reply has failed" in jana.refused("end", id=key, kind="EMERGENCY", **seen)
    jana.end(key)
