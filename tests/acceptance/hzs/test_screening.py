"""The blacklist and registered-only mode."""

import pytest

from gateway.store.tables import InboundSms
from tests.support.rig import Rig
from tests.support.sessions import (
    BRNO,
    LONG,
    WAIT,
    column,
    delivered,
    end,
    located,
    open_session,
    patient,
    shown,
    skip,
)
from tests.support.waiting import eventually

DAY = 86400


def add(rig, phone, level, dispatcher="Dispečer 7", **more):
    entry = {"phoneNumber": phone, "level": level, "dispatcher": dispatcher}
    return rig.code("AddToBlacklist", by="brno", **entry, **more)


def malicious(rig):
    talk = open_session(rig)
    end(rig, talk.id, kind="MALICIOUS")
    return talk.phone


def listed(rig, phone):
    return rig.call("getBlacklist", by="praha", phoneNumber=phone)["Entry"]


def stored(rig, phone):
    return [(sms.text, sms.refusal) for sms in rig.stored(InboundSms, InboundSms.c.phone == phone)]


def test_only_a_malicious_number_can_be_listed_and_listing_sends_nothing(rig):
    talk = open_session(rig)
    assert add(rig, talk.phone, 1) == 1
    end(rig, talk.id, kind="CANCELLED")
    assert add(rig, talk.phone, 1) == 1

    phone = malicious(rig)
    assert [add(rig, phone, 0), add(rig, phone, 3), add(rig, phone, 2, "x" * 201)] == [1, 1, 1]
    assert listed(rig, phone) == listed(rig, talk.phone) == []
    assert add(rig, phone[4:], 2, reason="Plané <poplachy>") == 0

    assert column(
        listed(rig, phone), "phoneNumber", "level", "kodKraj", "dispatcher", "reason"
    ) == [(phone, 2, BRNO, "Dispečer 7", "Plané <poplachy>")]
    assert [text for _, text in shown(rig, phone)] == [rig.config.replies.received]


def test_a_level_can_be_changed_after_its_session_was_purged(rig):
    phone = malicious(rig)
    assert add(rig, phone, 2) == 0
    rig.settle()
    rig.sql("DELETE FROM session WHERE phone = :phone", phone=phone)

    assert add(rig, phone, 1) == 0
    assert column(listed(rig, phone), "level") == [1]


def test_level_1_is_passed_on_with_a_flag(rig):
    phone = malicious(rig)
    assert add(rig, phone, 1) == 0
    rig.text(phone, "Zase hori", to="150")

    assert column(delivered(rig, phone), "blacklist") == [None, 1]
    sessions = rig.call("getSessions", by="brno")["Session"]
    assert [each["blacklist"] for each in sessions if each["phoneNumber"] == phone] == [1]


def test_level_2_is_stored_and_refused_once_in_a_period_on_both_numbers(rig):
    phone = malicious(rig)
    assert add(rig, phone, 2) == 0
    refusal = rig.config.blacklist.refusal
    rig.text(phone, LONG, to="150")
    rig.text(phone, "Dva", to="112")
    skip(rig, DAY - 600)
    rig.text(phone, "Tri", to="112")
    assert shown(rig, phone)[1:] == [("TCTV150", refusal)]

    skip(rig, 600)
    rig.text(phone, "Ctyri", to="112")

    assert shown(rig, phone)[1:] == [("TCTV150", refusal), ("TCTV112", refusal)]
    assert column(delivered(rig, phone), "text") == ["Pomoc"]
    assert stored(rig, phone)[1:] == [(t, "blacklist") for t in (LONG, "Dva", "Tri", "Ctyri")]

    assert rig.code("RemoveFromBlacklist", by="praha", phoneNumber=phone, dispatcher="D2") == 0
    rig.text(phone, "Pet")
    assert column(delivered(rig, phone), "text", "blacklist") == [("Pomoc", None), ("Pet", None)]


@pytest.fixture(scope="module")
def strict(postgres_url, tmp_path_factory):
    settings = patient(registered_only={"enabled": True})
    with Rig("HZS", postgres_url, tmp_path_factory.mktemp("rig"), **settings) as rig:
        yield rig


def test_an_unregistered_sender_is_refused_once_in_its_own_period(strict):
    phone, refusal = located(strict), strict.config.registered_only.refusal
    for text, pause in (("Jedna", 3000), (LONG, 601), ("Tri", WAIT)):
        strict.text(phone, text, to="150")
        skip(strict, pause)

    assert shown(strict, phone) == [("TCTV150", refusal)] * 2
    assert stored(strict, phone) == [(text, "unregistered") for text in ("Jedna", LONG, "Tri")]
    assert delivered(strict, phone) == strict.taken("ReceiveLocalization", PhoneNumber=phone) == []

    strict.epos.register(phone)
    strict.text(phone, "Ctyri")
    assert column(delivered(strict, phone), "text", "at") == [("Ctyri", BRNO)]
    assert shown(strict, phone)[2:] == [("112", strict.config.replies.received)]


def test_a_foreign_number_is_let_through_as_epos_cannot_be_asked(strict):
    strict.locate(phone := "+421905000001", BRNO)
    strict.text(phone, "Hori")

    assert column(delivered(strict, phone), "at") == [BRNO]


def test_a_sender_whose_call_was_announced_is_let_through(strict):
    phone = located(strict)
    assert strict.code("AnnounceCall", by="brno", phoneNumber=phone) == 0
    strict.text(phone, "Nemohu mluvit")

    assert column(delivered(strict, phone), "zdrojKraje") == ["CALL"]


def test_the_sms_is_let_through_when_epos_fails_or_is_too_late(strict):
    try:
        strict.epos.fault = "http_error"
        strict.text(failed := located(strict), "Hori")
        assert column(delivered(strict, failed), "at") == [BRNO]

        strict.epos.fault = "stall"
        strict.text(phone := located(strict), "Hori")
        eventually(lambda: strict.sql("SELECT FROM finding WHERE phone = :phone", phone=phone))
        assert strict.sql("SELECT FROM push WHERE phone = :phone", phone=phone) == []
        strict.advance(WAIT)
        strict.sms_from(phone)
    finally:
        strict.epos.fault = None
        strict.epos.release()

    # EPOS now says that it does not know the sender, but the conversation has begun.
    strict.settle()
    strict.text(phone, "Haló")
    assert len(delivered(strict, phone)) == 2
    assert shown(strict, phone) == [("112", strict.config.replies.received)]


def test_listing_a_number_again_starts_the_period_of_its_refusal_anew(rig):
    phone = malicious(rig)
    for refusals in (1, 2):
        assert add(rig, phone, 2) == 0
        rig.text(phone, "Haha")
        rig.text(phone, "Hihi")
        assert [sender for sender, _ in shown(rig, phone)].count("TCTV112") == refusals
        assert rig.code("RemoveFromBlacklist", by="brno", phoneNumber=phone, dispatcher="7") == 0
