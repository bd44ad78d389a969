"""The limit of open sessions in a region."""

import pytest

from tests.support.rig import new_phone
from tests.support.sessions import (
    BRNO,
    LONG,
    PRAHA,
    Floor,
    by_dloc,
    column,
    delivered,
    end,
    events_of,
    flood,
    hold_session,
    limits,
    move,
    open_session,
    send,
    session_of,
    skip,
)


def states(rig, phones):
    rig.settle()
    return [session_of(rig, phone).state for phone in phones]


def test_senders_beyond_the_limit_wait_their_turn_and_come_with_everything(start):
    rig = start("ZZS", **by_dloc(dispatch=limits({BRNO: 1, PRAHA: 1})))
    talk = open_session(rig)
    first, second, third = (hold_session(rig) for _ in range(3))
    rig.text(third, "Haló")
    rig.text(first, LONG)
    rig.text(talk.phone, "Dalsi")
    open_session(rig, PRAHA)

    assert len(delivered(rig, talk.phone)) == 2
    assert delivered(rig, first) == rig.taken("ReceiveLocalization", PhoneNumber=first) == []
    held_id = str(session_of(rig, first).id)
    assert len(events_of(rig, "session_held", held_id)) == 1
    # Ending a session that nobody has seen would lose its SMS.
    assert rig.code("EndSession", by="brno", sessionId=held_id) == 1
    assert rig.code("AcceptSession", by="brno", sessionId=held_id) == 1
    assert rig.code("MoveSession", by="brno", sessionId=held_id, kodKraj=PRAHA) == 1

    end(rig, talk.id)
    assert column(rig.sms_from(first, 2), "text") == ["Pomoc", LONG]
    rig.pushed("ReceiveLocalization", 2, BRNO, PhoneNumber=first)
    assert states(rig, [second, third]) == ["held", "held"]

    # A move makes room too, and is accepted although Prague is at its limit.
    move(rig, held_id, PRAHA)
    rig.sms_from(first, 2, PRAHA)
    rig.sms_from(second)
    assert states(rig, [third]) == ["held"]

    # So does a time-out, which spares the one that has waited all this time.
    skip(rig, 5 * 3600)
    assert column(rig.sms_from(third, 2), "text") == ["Pomoc", "Haló"]
    assert states(rig, [second, third]) == ["ended", "open"]


@pytest.mark.parametrize(
    ("senders", "limit"),
    [(30, 5), pytest.param(2000, 20, marks=[pytest.mark.trial, pytest.mark.timeout(1200)])],
)
def test_a_flood_loses_nothing_and_leaves_an_open_conversation_flowing(start, senders, limit):
    settings = by_dloc(sessions={"default_region": BRNO}, dispatch=limits({BRNO: limit}))
    rig = start("ZZS", workers=3, sources=False, **settings)
    floor = Floor(rig)
    talk = open_session(rig)
    phones = [new_phone() for _ in range(senders)]
    insistent = phones[::10]

    flood(rig, phones, "Jedna")
    flood(rig, insistent, "Dva")
    rig.text(talk.phone, "Nemuze dychat")
    send(rig, talk.phone, "Jedeme")

    rig.sms_from(talk.phone, 2)
    rig.on_phone(talk.phone)
    rig.settle()
    assert len(floor.texts) == limit

    floor.work_off(phones, keep=talk.id)

    assert floor.peak_in == {BRNO: limit}
    expected = {phone: ["Jedna"] for phone in phones} | {p: ["Jedna", "Dva"] for p in insistent}
    assert {phone: floor.texts_from(phone) for phone in phones} == expected
