"""Accepting, moving and ending a session, and its time-out."""

from datetime import timedelta
from uuid import uuid4

import pytest

from tests.support.sessions import (
    BRNO,
    OSTRAVA,
    PRAHA,
    column,
    delivered,
    end,
    events_of,
    move,
    open_session,
    send,
    send_aml,
    session_of,
    shown,
    skip,
)
from tests.support.waiting import eventually

pytestmark = pytest.mark.all_operators

HOUR = 3600
OPERATIONS = {"AcceptSession": {}, "EndSession": {}, "MoveSession": {"kodKraj": PRAHA}}


def positions(rig, phone, region):
    rig.settle()
    return sorted(
        source
        for operation in ("ReceiveLocalization", "ReceiveAml")
        for item in rig.taken(operation, region, PhoneNumber=phone)
        for source in ("Aml", "DLOC", "EPOS")
        if item.get(source)
    )


def test_a_number_stays_with_its_region_until_the_session_ends(either):
    talk = open_session(either)
    either.locate(talk.phone, PRAHA)
    either.text(talk.phone, "Jsem jinde", by="TMobile")
    either.settle()
    end(either, talk.id.upper(), by="brno")
    either.text(talk.phone, "Znovu")

    taken = delivered(either, talk.phone)
    assert column(taken, "at") == [BRNO, BRNO, PRAHA]
    for name in ("sessionId", "subscriptionId"):
        first, second, third = column(taken, name)
        assert first == second != third


def test_the_subscription_ends_with_the_session(either):
    talk = open_session(either)
    either.settle()
    end(either, talk.id)
    send_aml(either, talk.phone, BRNO)

    assert positions(either, talk.phone, BRNO) == ["DLOC"]


@pytest.mark.parametrize("operation", OPERATIONS)
def test_only_a_live_session_of_ones_own_can_be_changed(either, operation):
    talk = open_session(either)

    def code(by, session_id):
        return either.code(operation, by=by, sessionId=session_id, **OPERATIONS[operation])

    assert code("brno", str(uuid4())) == code("brno", "no GUID") == 5
    assert code("ostrava", talk.id) == 6
    session = session_of(either, talk.phone)
    assert (session.state, session.region, session.accepted_at) == ("open", BRNO, None)
    end(either, talk.id)
    assert code("brno", talk.id) == 4


def test_a_move_hands_over_both_directions_in_order_and_all_positions(either):
    talk = open_session(either)
    either.epos.register(talk.phone, BRNO)
    question = send(either, talk.phone, "Kde přesně?")
    either.text(talk.phone, "U nadrazi")
    send_aml(either, talk.phone, OSTRAVA)
    before = delivered(either, talk.phone)

    move(either, talk.id, OSTRAVA, by="brno")

    assert positions(either, talk.phone, OSTRAVA) == ["Aml", "DLOC", "DLOC", "EPOS"]
    history = either.taken("ReceiveSms", OSTRAVA, phoneNumber=talk.phone)
    assert column(history, "typ", "text", "smsId") == [
        ("Sms", "Pomoc", before[0]["smsId"]),
        ("Odchozi", "Kde přesně?", question),
        ("Sms", "U nadrazi", before[1]["smsId"]),
    ]
    assert set(column(history, "sessionId", "kodKraj", "zdrojKraje")) == {
        (talk.id, OSTRAVA, "MOVE")
    }
    assert not set(column(history, "requestId")) & set(column(before, "requestId"))


def test_after_a_move_only_the_new_region_hears_and_writes(either):
    talk = open_session(either)
    either.settle()
    move(either, talk.id, OSTRAVA)
    either.text(talk.phone, "Haló")

    assert either.reply(talk.phone, "Z Brna", by="brno", sessionId=talk.id) == 6
    send(either, talk.phone, "Z Ostravy", by="ostrava", sessionId=talk.id)
    assert [text for _, text in shown(either, talk.phone)] == ["Z Ostravy"]
    assert column(delivered(either, talk.phone, BRNO), "text") == ["Pomoc"]
    assert column(delivered(either, talk.phone, OSTRAVA), "text") == ["Pomoc", "Haló"]
    assert positions(either, talk.phone, BRNO) == ["DLOC"]


def test_a_move_back_sends_everything_again_and_a_move_in_place_nothing(either):
    talk = open_session(either)
    for region in (BRNO, OSTRAVA, BRNO, BRNO):
        either.settle()
        move(either, talk.id, region)

    assert either.code("MoveSession", by="brno", sessionId=talk.id, kodKraj=20) == 1
    assert column(delivered(either, talk.phone), "at") == [BRNO, OSTRAVA, BRNO]
    assert positions(either, talk.phone, BRNO) == ["DLOC", "DLOC"]


def test_a_move_that_ends_the_session_still_hands_everything_over(either):
    talk = open_session(either)
    either.settle()
    move(either, talk.id, OSTRAVA, by="brno", endSession=True)

    assert positions(either, talk.phone, OSTRAVA) == ["DLOC"]
    assert column(delivered(either, talk.phone, OSTRAVA), "text") == ["Pomoc"]
    assert either.code("AcceptSession", by="ostrava", sessionId=talk.id) == 4


def test_a_move_hands_over_positions_from_before_a_changed_interval(either):
    talk = open_session(either)
    skip(either, 60)
    now = either.now()
    changed = either.code(
        "LocalizationRequest",
        by="brno",
        requestId=talk.first["subscriptionId"],
        phoneNumber=talk.phone,
        dtFrom=now,
        dtTo=now + timedelta(hours=1),
        requesterName="JMK",
    )
    move(either, talk.id, OSTRAVA)

    assert changed == 0
    assert positions(either, talk.phone, OSTRAVA) == ["DLOC"]


def test_what_the_old_region_has_not_taken_goes_to_the_new_one_alone(either):
    talk = open_session(either)
    either.settle()
    either.dispatch.fail("http_error", when=lambda call: call.path.startswith("/116/"))
    try:
        either.text(talk.phone, "Nikdo neodpovida")
        sms_id = send(either, talk.phone, "Vydrzte")
        either.settle()
        move(either, talk.id, OSTRAVA)
    finally:
        either.dispatch.recover()
    skip(either, 31)

    assert column(delivered(either, talk.phone, BRNO), "text") == ["Pomoc"]
    assert column(delivered(either, talk.phone, OSTRAVA), "text") == ["Pomoc", "Nikdo neodpovida"]
    assert column(either.taken("SendSmsStatus", smsId=sms_id), "at") == [OSTRAVA]


def test_a_session_times_out_only_without_traffic_either_way(either):
    talk = open_session(either)
    skip(either, HOUR - 300)
    either.text(talk.phone, "Jsem tu")
    skip(either, HOUR - 300)
    send(either, talk.phone, "Jedeme")
    skip(either, HOUR - 300)
    assert session_of(either, talk.phone).state == "open"

    skip(either, 300)

    assert either.code("AcceptSession", by="brno", sessionId=talk.id) == 4
    assert len(events_of(either, "session_timed_out", talk.id)) == 1


def test_a_session_does_not_time_out_while_dispatch_has_not_taken_its_sms(either):
    talk = open_session(either)
    either.dispatch.fail("refuse", when=lambda call: call.arguments.get("text") == "Haló")
    try:
        either.text(talk.phone, "Haló")
        skip(either, 2 * HOUR)
    finally:
        either.dispatch.recover()
    skip(either, 31)

    assert column(delivered(either, talk.phone), "text") == ["Pomoc", "Haló"]
    assert either.code("AcceptSession", by="brno", sessionId=talk.id) == 0


def test_a_conversation_that_outlasts_its_subscription_gets_a_new_one(either):
    talk = open_session(either)
    for _ in range(4):
        skip(either, HOUR - 300)
        assert either.code("AcceptSession", by="brno", sessionId=talk.id) == 0
    either.text(talk.phone, "Porad cekam")

    _, later = delivered(either, talk.phone)
    assert later["sessionId"] == talk.id
    assert later["subscriptionId"] != talk.first["subscriptionId"]
    eventually(lambda: either.taken("ReceiveLocalization", BRNO, RequestId=later["subscriptionId"]))
