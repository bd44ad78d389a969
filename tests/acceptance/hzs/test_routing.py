"""Which region gets a new session on 112, the confirmation, and calls from the same number."""

import pytest

from tests.support.rig import new_phone
from tests.support.sessions import (
    BRNO,
    OSTRAVA,
    PRAHA,
    WAIT,
    column,
    delivered,
    end,
    located,
    move,
    open_session,
    send,
    send_aml,
    shown,
    skip,
)


def routes(rig, phone):
    return column(delivered(rig, phone), "at", "kodKraj", "zdrojKraje")


def test_dloc_decides_then_epos_then_aml_from_satellites(rig):
    by_dloc, by_epos, by_aml = located(rig, BRNO), new_phone(), new_phone()
    for phone in (by_dloc, by_epos):
        rig.epos.register(phone, OSTRAVA)
    for phone in (by_dloc, by_epos, by_aml):
        send_aml(rig, phone, PRAHA)
        rig.settle()
        rig.text(phone, "Hori")

    assert routes(rig, by_dloc) == [(BRNO, BRNO, "DLOC")]
    assert routes(rig, by_epos) == [(OSTRAVA, OSTRAVA, "EPOS")]
    assert routes(rig, by_aml) == [(PRAHA, PRAHA, "AML")]


def test_other_aml_is_passed_on_but_leaves_the_sender_to_the_default_destination(rig):
    rig.text(phone := new_phone(), "Hori")
    send_aml(rig, phone, PRAHA, method="W")
    assert routes(rig, phone) == []
    skip(rig, WAIT)

    assert routes(rig, phone) == [(0, None, "DEFAULT")]
    assert column(rig.taken("ReceiveAml", PhoneNumber=phone), "at") == [0]
    session_id = delivered(rig, phone)[0]["sessionId"]
    assert rig.code("AcceptSession", by="praha", sessionId=session_id) == 6
    move(rig, session_id, PRAHA, by="national")
    assert routes(rig, phone)[1:] == [(PRAHA, PRAHA, "MOVE")]


@pytest.mark.parametrize(("first", "other"), [("112", "150"), ("150", "112")])
def test_only_a_sessions_first_sms_is_confirmed_from_the_number_texted(rig, first, other):
    confirmation = rig.config.replies.received
    talk = open_session(rig, to=first)
    rig.text(talk.phone, "Haló", to=other)
    assert shown(rig, talk.phone) == [(first, confirmation)]

    end(rig, talk.id)
    rig.text(talk.phone, "Znovu", to=other)

    assert shown(rig, talk.phone) == [(first, confirmation), (other, confirmation)]


def test_the_region_that_takes_a_call_may_read_for_a_while_but_never_write(rig):
    talk = open_session(rig)
    sms_id = send(rig, talk.phone, "Co hoří?")
    rig.text(talk.phone, "Stodola")
    rig.settle()

    def read(by):
        return rig.call("getConversation", by=by, phoneNumber=talk.phone)

    assert (read("praha")["ErrrorCode"], read("praha")["Message"]) == (6, [])
    assert rig.code("AnnounceCall", by="praha", phoneNumber=talk.phone) == 0

    seen = read("praha")
    assert column([seen["Session"]], "sessionId", "state", "kodKraj") == [(talk.id, "OPEN", BRNO)]
    assert column(seen["Message"], "typ", "text", "state") == [
        ("Sms", "Pomoc", None),
        ("Odchozi", rig.config.replies.received, "DELIVERED"),
        ("Odchozi", "Co hoří?", "DELIVERED"),
        ("Sms", "Stodola", None),
    ]
    assert seen["Message"][2]["smsId"] == sms_id
    assert rig.code("getSearchArea", by="praha", sessionId=talk.id) == 0
    assert rig.reply(talk.phone, "Z Prahy", by="praha", sessionId=talk.id) == 6
    assert rig.code("SendTemplate", by="praha", sessionId=talk.id, smsId="1", code="A") == 6
    assert rig.code("EndSession", by="praha", sessionId=talk.id) == 6
    assert read("ostrava")["ErrrorCode"] == 6
    rig.text(talk.phone, "Haló")
    assert column(delivered(rig, talk.phone), "at") == [BRNO] * 3

    skip(rig, 901)
    assert [read(by)["ErrrorCode"] for by in ("praha", "brno", "national")] == [6, 0, 0]


def test_an_sms_follows_an_announced_call_without_waiting_for_location(rig):
    lapsed, phone = located(rig, BRNO), located(rig, BRNO)
    assert rig.code("AnnounceCall", by="praha", phoneNumber=lapsed) == 0
    skip(rig, 901)
    assert rig.code("AnnounceCall", by="praha", phoneNumber=phone) == 0
    assert rig.code("AnnounceCall", by="national", phoneNumber=phone[4:], kodKraj=OSTRAVA) == 0

    rig.dloc.fault = "stall"
    try:
        rig.text(phone, "Nemohu mluvit")
        assert column(rig.sms_from(phone), "at", "zdrojKraje") == [(OSTRAVA, "CALL")]
    finally:
        rig.dloc.fault = None
        rig.dloc.release()

    rig.pushed("ReceiveLocalization", 1, OSTRAVA, PhoneNumber=phone)
    rig.text(lapsed, "Hori")
    assert routes(rig, lapsed) == [(BRNO, BRNO, "DLOC")]


def test_a_call_announced_while_the_sender_is_being_located_decides(rig):
    rig.text(phone := new_phone(), "Hori")
    assert routes(rig, phone) == []

    assert rig.code("AnnounceCall", by="praha", phoneNumber=phone) == 0

    assert routes(rig, phone) == [(PRAHA, PRAHA, "CALL")]


@pytest.mark.parametrize(
    ("by", "region", "code"), [("national", None, 1), ("national", 20, 1), ("praha", BRNO, 6)]
)
def test_a_call_needs_a_region_that_the_client_acts_for(rig, by, region, code):
    assert rig.code("AnnounceCall", by=by, phoneNumber=new_phone(), kodKraj=region) == code
