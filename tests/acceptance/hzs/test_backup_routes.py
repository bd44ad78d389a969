"""An SMS that its own operator does not deliver goes by the others."""

import pytest

from gateway.config.values import OPERATORS
from gateway.smpp.codes import Status
from tests.support.rig import Rig
from tests.support.sessions import (
    LONG,
    by_dloc,
    column,
    located,
    open_session,
    send,
    skip,
)
from tests.support.waiting import eventually

pytestmark = pytest.mark.all_operators

ROUTES = {
    "receipt_timeout": 100,
    "backup": [
        {"operator": "TMobile", "receipt_timeout": 200},
        {"operator": "Vodafone", "receipt_timeout": 100},
    ],
}


@pytest.fixture(scope="module")
def routed(postgres_url, tmp_path_factory):
    settings = by_dloc(operator={"O2": ROUTES})
    with Rig(
        "HZS", postgres_url, tmp_path_factory.mktemp("rig"), operators=OPERATORS, **settings
    ) as rig:
        yield rig


@pytest.fixture
def rig(routed):
    for operator in routed.world.operators.values():
        operator.receipt_state = "DELIVRD"
        operator.answer_submits(0)
    return routed


def behave(rig, *ways):
    """For each route: the state of its receipts, None for no receipts, or "refuse"."""
    for operator, way in zip(rig.world.operators.values(), ways, strict=True):
        if way == "refuse":
            operator.answer_submits(Status.ESME_RSUBMITFAIL)
        else:
            operator.receipt_state = way


def submitted(rig, phone):
    rig.settle()
    operators = rig.world.operators.values()
    return [[each for each in operator.submitted if each.phone == phone] for operator in operators]


def fragments(rig, phone):
    return [len(each) for each in submitted(rig, phone)]


def last_message(rig, phone):
    rig.settle()
    return rig.call("getConversation", by="brno", phoneNumber=phone)["Message"][-1]


def statuses(rig, sms_id):
    return column(rig.taken("SendSmsStatus", smsId=sms_id), "status")


def test_an_sms_is_delivered_when_its_last_fragment_is(rig):
    behave(rig, None, None, None)
    talk = open_session(rig)
    send(rig, talk.phone, LONG)
    first, second, third = submitted(rig, talk.phone)[0]
    for fragment in (first, third):
        rig.operator.send_receipt(fragment)
    assert column([last_message(rig, talk.phone)], "state", "deliveredAt") == [("SENT", None)]
    # Receipts count in minutes, so the test makes one of them later than the others.
    [(latest,)] = rig.sql(
        "UPDATE outbound_fragment SET done_at = done_at + interval '10 minutes'"
        " WHERE phone = :phone AND number = 3 RETURNING done_at",
        phone=talk.phone,
    )

    rig.operator.send_receipt(second)
    skip(rig, 1000)

    assert column([last_message(rig, talk.phone)], "state", "deliveredAt") == [
        ("DELIVERED", latest)
    ]
    assert fragments(rig, talk.phone) == [3, 0, 0]


def test_without_all_receipts_in_its_time_each_route_hands_all_fragments_on(rig):
    behave(rig, None, None, None)
    talk = open_session(rig)
    sms_id = send(rig, talk.phone, LONG)
    for fragment in submitted(rig, talk.phone)[0][:2]:
        rig.operator.send_receipt(fragment)

    for seconds, expected in ((60, [3, 0, 0]), (40, [3, 3, 0]), (150, [3, 3, 0]), (50, [3, 3, 3])):
        skip(rig, seconds)
        assert fragments(rig, talk.phone) == expected
    overdue = len(rig.events("receipt_overdue"))
    skip(rig, 100)

    assert fragments(rig, talk.phone) == [3, 3, 3]
    assert len(rig.events("receipt_overdue")) == overdue + 1
    assert statuses(rig, sms_id) == [1]
    assert [(sms.sender, sms.text) for sms in rig.on_phone(talk.phone, by="Vodafone")] == [
        ("112", LONG)
    ]

    rig.operator.send_receipt(submitted(rig, talk.phone)[0][2])
    assert last_message(rig, talk.phone)["state"] == "DELIVERED"


@pytest.mark.parametrize(
    ("ways", "sent", "status", "state"),
    [
        (("refuse", "DELIVRD", "DELIVRD"), [0, 1, 0], 1, "DELIVERED"),
        (("UNDELIV", "DELIVRD", "DELIVRD"), [1, 1, 0], 1, "DELIVERED"),
        (("EXPIRED", "refuse", "DELIVRD"), [1, 0, 1], 1, "DELIVERED"),
        (("ENROUTE", "DELIVRD", "DELIVRD"), [1, 0, 0], 1, "SENT"),
        (("UNDELIV", "UNDELIV", "UNDELIV"), [1, 1, 1], 1, "UNDELIVERED"),
        (("UNDELIV", "refuse", "refuse"), [1, 0, 0], 1, "UNDELIVERED"),
        (("refuse", "refuse", "refuse"), [0, 0, 0], 10, "FAILED"),
    ],
)
def test_a_failure_tries_the_next_route_at_once_with_one_status(rig, ways, sent, status, state):
    behave(rig, *ways)
    talk = open_session(rig)

    sms_id = send(rig, talk.phone, "Jedeme")

    assert fragments(rig, talk.phone) == sent
    assert statuses(rig, sms_id) == [status]
    assert last_message(rig, talk.phone)["state"] == state


def test_a_failed_receipt_after_the_backups_refused_makes_it_undelivered(rig):
    behave(rig, None, "refuse", "refuse")
    talk = open_session(rig)
    send(rig, talk.phone, "Jedeme")
    skip(rig, 100)
    assert last_message(rig, talk.phone)["state"] == "SENT"

    rig.operator.send_receipt(submitted(rig, talk.phone)[0][0], "EXPIRED")

    assert last_message(rig, talk.phone)["state"] == "UNDELIVERED"


def test_a_link_that_stays_down_hands_the_sms_on(rig):
    talk = open_session(rig)
    rig.operator.stop()
    try:
        eventually(lambda: rig.events("link_down"))
        sms_id = send(rig, talk.phone, "Jedeme")
        rig.advance(61)
        assert rig.on_phone(talk.phone, by="TMobile")[0].text == "Jedeme"
    finally:
        rig.operator.start()
    eventually(lambda: rig.operator.binds)

    assert fragments(rig, talk.phone) == [0, 1, 0]
    assert statuses(rig, sms_id) == [1]


def test_on_a_backup_route_too_a_dispatcher_does_not_wait_behind_automatic_replies(start):
    operators = {"O2": ROUTES, "TMobile": {"smpp": {"rate": 4, "window": 1}}}
    rig = start("HZS", **by_dloc(operator=operators, replies={"received": "Prijato"}))
    backup, rig.operator.receipt_state = rig.world.operators["TMobile"], None
    phones = [located(rig) for _ in range(60)]
    for phone in phones:
        rig.operator.send_text(phone, "112", "Pomoc")
    rig.sms_from(phones[-1])
    send(rig, phones[-1], "Jedeme")
    rig.settle()

    rig.advance(100)

    assert [sms.text for sms in rig.on_phone(phones[-1], 2, "TMobile")] == ["Prijato", "Jedeme"]
    assert [each.text for each in backup.submitted].index("Jedeme") < 40
