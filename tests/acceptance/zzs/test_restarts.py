"""A restart while sessions are being located, joined and held."""

import pytest

from gateway.config import parse_config
from gateway.sandbox.world import merged
from tests.support.sessions import (
    BRNO,
    GAP,
    LONG,
    OSTRAVA,
    PRAHA,
    WAIT,
    A,
    B,
    by_dloc,
    column,
    end,
    hold_session,
    limits,
    located,
    open_session,
    patient,
    skip,
)
from tests.support.waiting import eventually


@pytest.mark.system
def test_a_killed_node_carries_on_locating_joining_and_holding(start):
    rig = start("ZZS", real=True, **by_dloc(dispatch=limits({PRAHA: 1})))
    blocker = open_session(rig, PRAHA)
    held = hold_session(rig, PRAHA)
    rig.text(joining := located(rig, OSTRAVA), LONG, reference=1, only=[1, 3])
    rig.settle()
    rig.dloc.fault, asked = "stall", len(rig.dloc.requests)
    rig.text(locating := located(rig, BRNO), "Pomoc")
    eventually(lambda: len(rig.dloc.requests) > asked)

    rig.node.kill()
    rig.dloc.fault = None
    rig.node.start()
    rig.node.wait_until_ready()

    assert column(rig.sms_from(locating), "at", "zdrojKraje") == [(BRNO, "DLOC")]
    rig.text(joining, LONG, reference=1, only=[2])
    assert column(rig.sms_from(joining), "at", "text") == [(OSTRAVA, LONG)]
    assert rig.taken("ReceiveSms", phoneNumber=held) == []
    assert rig.code("AcceptSession", by="praha", sessionId=blocker.id) == 0
    move = {"sessionId": blocker.id, "kodKraj": BRNO}
    assert rig.code("MoveSession", by="praha", **move) == 0
    assert column(rig.sms_from(held), "at") == [PRAHA]
    rig.sms_from(blocker.phone, 1, BRNO)
    assert rig.reply(blocker.phone, "Jedeme", by="brno", sessionId=blocker.id) == 0
    assert rig.on_phone(blocker.phone)[0].sender == "155"
    end(rig, blocker.id, by="brno")


def test_deadlines_that_passed_during_the_downtime_fire_at_the_start(start):
    rig = start("ZZS", **patient())
    rig.text(phone := located(rig), LONG, only=[1, 2])
    rig.settle()
    rig.stop_workers()
    rig.advance(WAIT)

    rig.start_worker()

    assert column(rig.sms_from(phone), "at", "text") == [(BRNO, A + B + GAP)]


def test_waits_that_were_lengthened_at_a_restart_still_end(start):
    rig = start("HZS", **patient(sessions={"order": ["AML", "DLOC"]}))
    rig.text(talking := located(rig), "Pomoc")
    skip(rig, WAIT)
    rig.text(talking, LONG, only=[1, 2])
    rig.text(locating := located(rig), "Pomoc")
    rig.settle()
    rig.stop_workers()
    longer = {"sessions": {"deadline": 2 * WAIT}, "watchdog": {"dispatcher_silent": 2 * WAIT}}
    rig.config = parse_config(merged(rig.settings, longer), rig.folder)
    rig.start_worker()

    skip(rig, WAIT)
    assert len(rig.taken("ReceiveSms")) == 1
    assert rig.events("watchdog") == []
    skip(rig, WAIT)

    assert column(rig.sms_from(locating), "at") == [BRNO]
    assert column(rig.sms_from(talking, 2), "text") == ["Pomoc", A + B + GAP]
    assert len(rig.events("watchdog")) == 1
