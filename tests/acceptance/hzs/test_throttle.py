"""Open sessions occupy at most a share of the active dispatchers."""

import pytest

from tests.support.rig import new_phone
from tests.support.sessions import (
    BRNO,
    OSTRAVA,
    PRAHA,
    Floor,
    by_dloc,
    end,
    flood,
    hold_session,
    open_session,
    patient,
    send,
    session_of,
    skip,
)


def report(rig, count, by="national"):
    assert rig.code("SetActiveDispatchers", by=by, count=count) == 0


def held(rig, phones):
    rig.settle()
    return [phone for phone in phones if session_of(rig, phone).state == "held"]


def test_one_national_queue_follows_the_number_of_dispatchers(start):
    rig = start("HZS", **by_dloc(throttle={"percent": 30}))
    assert rig.code("SetActiveDispatchers", by="brno", count=-1) == 1

    # One session is always allowed.
    for name in ("brno", "praha", "ostrava"):
        report(rig, 0, by=name)
    talk = open_session(rig)
    line = [hold_session(rig, region) for region in (OSTRAVA, PRAHA, BRNO, PRAHA, OSTRAVA)]

    # The regions' reports add up, and 30 % of 9 is rounded down.
    report(rig, 5, by="brno")
    report(rig, 4, by="praha")
    rig.sms_from(line[0])
    assert held(rig, line) == line[1:]

    # A national report counts in their place.
    report(rig, 10)
    rig.sms_from(line[1])
    assert held(rig, line) == line[2:]

    # Fewer dispatchers end no session, but an ended one is not replaced.
    report(rig, 7)
    end(rig, talk.id)
    rig.text(line[0], "Haló")
    rig.sms_from(line[0], 2)
    assert held(rig, line) == line[2:]

    # With no fresh report there is no limit.
    skip(rig, 301)
    for phone in line:
        rig.sms_from(phone)


def test_everybody_is_released_when_the_report_lapses_in_a_flood(start):
    settings = {"sessions": {"order": []}, "replies": {"received": ""}, "throttle": {"percent": 50}}
    rig = start("HZS", sources=False, **patient(**settings))
    report(rig, 2)
    flood(rig, [new_phone() for _ in range(70)], "Pomoc")
    rig.settle()
    assert len(rig.taken("ReceiveSms")) == 1

    rig.advance(301)

    rig.pushed("ReceiveSms", 70, timeout=60)


@pytest.mark.parametrize(
    ("numbers", "dispatchers"),
    [(30, 25), pytest.param(5000, 100, marks=[pytest.mark.trial, pytest.mark.timeout(1800)])],
)
def test_an_attack_keeps_to_the_share_and_loses_nothing(start, numbers, dispatchers):
    throttle = {"percent": 20, "report_valid_for": 3600}
    settings = patient(sessions={"order": [], "default_region": BRNO}, throttle=throttle)
    rig = start("HZS", workers=3, sources=False, **settings)
    floor = Floor(rig)
    report(rig, dispatchers)
    talk = open_session(rig)
    phones = [new_phone() for _ in range(numbers)]

    flood(rig, phones, "Utok")
    rig.text(talk.phone, "Hori i strecha")
    send(rig, talk.phone, "Jedeme")

    rig.sms_from(talk.phone, 2)
    assert rig.on_phone(talk.phone, 2)[1].text == "Jedeme"
    rig.settle()
    assert len(floor.texts) == dispatchers // 5

    floor.work_off(phones, keep=talk.id)

    assert floor.peak == dispatchers // 5
    assert [phone for phone in phones if floor.texts_from(phone) != ["Utok"]] == []
