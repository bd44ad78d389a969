"""A training number must neither raise an alarm nor hide a real emergency."""

import json

import pytest

from gateway.store.tables import Conversation
from tests.support.accounts import failing, succeeding, visiting
from tests.support.console import words
from tests.support.desk import POLICE, AtDesk, pass_time, texts, with_desks
from tests.support.sessions import BRNO, located
from tests.support.spreadsheets import csv_rows
from tests.support.stranded import alerts
from tests.support.waiting import eventually

OF_SENDERS = {"IzsSenderStranded", "IzsDispatcherSilent"}


def train(rig, text="Cvičení"):
    phone = located(rig)
    succeeding(rig, "settings", "set", "training.numbers", json.dumps([phone]))
    rig.reconfigure()
    rig.text(phone, text)
    rig.settle()
    return phone


def rows(rig, report):
    path = rig.folder / "report.csv"
    succeeding(
        rig,
        "stats",
        "--report",
        report,
        "--from",
        "2020-01-01",
        "--to",
        "2099-01-01",
        "--out",
        path,
    )
    return len(csv_rows(path.read_bytes())) - 1


@pytest.mark.parametrize("agency", ["PCR", "HZS"])
def test_it_is_marked_and_alarms_nobody_until_one_key_makes_it_real(start, agency):
    police = {"console": POLICE, "dispatch": [{"desk": True}]}
    rig = start(
        agency, **police if agency == "PCR" else with_desks(BRNO), escalation={"undelivered": 1}
    )
    phone = train(rig)
    pass_time(rig, 300)
    eventually(lambda: rig.sql("SELECT FROM stranding"))
    assert (OF_SENDERS & set(alerts(rig)), rig.events("sender_stranded")) == (set(), [])

    jana = AtDesk(rig, "jana")
    assert "TRAINING" in jana.listed
    key = jana.take_next()
    assert "TRAINING" in jana.part(key, "warnings")
    assert "TRAINING" in words(jana.http.get(f"/desk/timeline/{key}"))
    reports = ["dispatchers"] + ["statistics", "sessions"] * (agency == "HZS")
    assert [rows(rig, each) for each in reports] == [0] * len(reports)

    jana.do("real", id=key)
    jana.do("real", id=key)

    assert "TRAINING" not in jana.part(key, "warnings") + jana.listed
    assert "No longer training" in words(jana.http.get(f"/desk/timeline/{key}"))
    assert [rows(rig, each) for each in reports] == [1] * len(reports)
    assert "IzsDispatcherSilent" in alerts(rig)
    assert phone[4:7] not in words(visiting(rig, "oncall").get("/training"))


def test_a_number_lapses_and_its_next_sms_is_real(start):
    rig = start("ZZS", **with_desks(BRNO))
    phone, jana = train(rig), AtDesk(rig, "jana")
    key = jana.take_next()
    pass_time(rig, 11 * 3600, "jana")
    # Listing it again along with another number does not renew it.
    succeeding(rig, "settings", "set", "training.numbers", f"{phone}, 601 999 999")
    pass_time(rig, 3600, "jana")
    rig.text(phone, "Teď doopravdy")
    assert [each.is_training for each in rig.stored(Conversation)] == [False]
    assert "TRAINING" not in jana.part(key, "warnings")
    assert "+420601999999" in succeeding(rig, "settings", "list")
    assert "12345: the number" in failing(rig, "settings", "set", "training.numbers", "12345")


def test_a_conversation_that_was_going_on_stays_real(start):
    rig = start("ZZS", **with_desks(BRNO))
    phone = texts(rig)
    visiting(rig, "oncall").post("/training", numbers=phone)
    rig.reconfigure()
    rig.text(phone, "Ještě")
    assert [each.is_training for each in rig.stored(Conversation)] == [False]


def test_training_takes_no_room_from_a_real_sender(start):
    rig = start("ZZS", **with_desks(BRNO, region={str(BRNO): {"max_sessions": 1}}))
    jana = AtDesk(rig, "jana")
    train(rig)
    exercise = jana.take_next()
    train(rig)
    texts(rig, "Hoří")
    real = jana.take_next()
    assert (real != exercise, jana.chat(real)) == (True, ["Hoří"])
