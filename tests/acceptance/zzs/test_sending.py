"""A dispatcher's SMS, and the automatic replies."""

from uuid import uuid4

import pytest

from gateway.smpp.codes import Status
from gateway.store.tables import OutboundSms, Submission
from tests.support.rig import new_phone
from tests.support.sessions import (
    BRNO,
    OSTRAVA,
    PRAHA,
    by_dloc,
    column,
    delivered,
    end,
    hold_session,
    limits,
    located,
    move,
    open_session,
    send,
    session_of,
    shown,
    skip,
)

pytestmark = pytest.mark.all_operators

REPLIES = {"received": "Přijato", "held": "Čekejte", "delivered": "Předáno", "accepted": "Čteme"}


def texts(rig, phone, by="O2"):
    return [text for _, text in shown(rig, phone, by)]


def reports(rig, sms_id):
    rig.settle()
    statuses = rig.taken("SendSmsStatus", smsId=sms_id)
    receipts = rig.taken("ReceiveSms", smsId=sms_id, typ="Dorucenka")
    return column(statuses, "at", "status"), column(receipts, "at", "stavDoruceni")


def test_diacritics_are_stripped_and_both_texts_are_stored(either):
    written = "„Příliš žluťoučký kůň“ – ľúbostné ďábelské ódy"
    sent = '"Prilis zlutoucky kun" - lubostne dabelske ody'
    send(either, phone := new_phone(), written, mno="O2")

    assert texts(either, phone) == [sent]
    assert either.operator.submitted[-1].message.data_coding == 0
    assert either.stored(OutboundSms, OutboundSms.c.phone == phone)[0].text == written
    assert either.stored(Submission, Submission.c.phone == phone)[0].text == sent


def test_one_character_outside_the_alphabet_keeps_the_original_text(either):
    send(either, phone := new_phone(), "Přijedeme. Чекайте", mno="O2")

    assert texts(either, phone) == ["Přijedeme. Чекайте"]
    assert either.operator.submitted[-1].message.data_coding == 8


def test_fragments_are_counted_after_stripping_and_each_gets_a_receipt(either):
    talk = open_session(either)
    sms_id = send(either, talk.phone, "ř" * 200)

    assert reports(either, sms_id) == ([(BRNO, 1)], [(BRNO, "DELIVRD")] * 2)
    receipts = either.taken("ReceiveSms", smsId=sms_id)
    assert sorted(column(receipts, "cisloFragmentu", "pocetFragmentu")) == [(1, 2), (2, 2)]


def test_the_operator_defaults_to_that_of_the_last_sms(either):
    talk = open_session(either)
    either.text(talk.phone, "Jina sit", by="TMobile")
    send(either, talk.phone, "Rozumim")

    assert texts(either, talk.phone, "TMobile") == ["Rozumim"]


def test_the_sender_is_the_number_that_was_texted_first(either):
    numbers = either.config.agency.numbers
    talk = open_session(either, to=numbers[-1])
    either.text(talk.phone, "Znovu", to=numbers[0])
    send(either, talk.phone, "V relaci")
    send(either, talk.phone, "Mimo relaci", by="praha")

    assert shown(either, talk.phone) == [(numbers[-1], "V relaci"), (numbers[0], "Mimo relaci")]


def test_reports_go_to_the_writers_region_and_another_regions_sms_stands_alone(either):
    talk = open_session(either)
    foreign = send(either, talk.phone, "Z Prahy", by="praha")
    national = send(either, talk.phone, "Z centra", by="national")
    alone = send(either, stranger := new_phone(), "Z centra", by="national", mno="O2")

    for sms_id, region in ((foreign, PRAHA), (national, BRNO), (alone, 0)):
        assert reports(either, sms_id) == ([(region, 1)], [(region, "DELIVRD")])
    assert either.sql("SELECT FROM session WHERE phone = :phone", phone=stranger) == []
    move(either, talk.id, OSTRAVA)
    history = either.pushed("ReceiveSms", 3, OSTRAVA, phoneNumber=talk.phone)
    assert column(history, "text") == ["Pomoc", "Z Prahy", "Z centra"]


def test_a_named_session_must_be_live_and_of_that_phone(either):
    talk = open_session(either)

    assert either.reply(new_phone(), "Haló", by="brno", sessionId=talk.id, mno="O2") == 1
    assert either.reply(talk.phone, "Haló", by="brno", sessionId=str(uuid4())) == 5
    end(either, talk.id)
    assert either.reply(talk.phone, "Haló", by="brno", sessionId=talk.id) == 4
    assert texts(either, talk.phone) == []


def test_a_repeated_request_sends_once_even_after_the_session_has_ended(either):
    talk = open_session(either)
    request = {"by": "brno", "requestId": str(uuid4()), "smsId": "1", "sessionId": talk.id}
    assert either.reply(talk.phone, "Jedeme", **request) == 0
    end(either, talk.id)

    assert either.reply(talk.phone, "Jedeme", **request) == 0
    assert either.reply(talk.phone, "Nejedeme", **request) == 3
    assert texts(either, talk.phone) == ["Jedeme"]


def test_with_no_backup_route_a_failure_is_reported_and_nothing_is_resent(either):
    phone, operator = new_phone(), either.world.operators["Vodafone"]
    operator.answer_submits(Status.ESME_RINVDSTADR, times=1)
    assert reports(either, send(either, phone, "Jedna", mno="Vodafone")) == ([(BRNO, 10)], [])

    operator.receipt_state = "UNDELIV"
    sms_id = send(either, phone, "Dva", mno="Vodafone")
    skip(either, 600)

    assert reports(either, sms_id) == ([(BRNO, 1)], [(BRNO, "UNDELIV")])
    assert [each.text for each in operator.submitted] == ["Dva"]


def test_an_agencys_own_table_and_default_operator(start, tmp_path):
    (tmp_path / "table.csv").write_bytes("znak;náhrada\r\nž;zh\r\n".encode("windows-1250"))
    outbound = {"diacritics_table": "table.csv", "default_operator": "TMobile"}
    rig = start("ZZS", **by_dloc(outbound=outbound))
    send(rig, phone := new_phone(), "život")
    send(rig, phone, "žába")

    assert texts(rig, phone, "TMobile") == ["zhivot", "žába"]


def test_each_automatic_reply_fires_once_in_a_session_at_its_moment(start):
    rig = start("ZZS", **by_dloc(replies=REPLIES, dispatch=limits({BRNO: 1})))
    first = open_session(rig)
    assert texts(rig, first.phone) == ["Prijato", "Predano"]

    rig.text(phone := hold_session(rig), "Haló")
    assert texts(rig, phone) == ["Prijato", "Cekejte"]
    rig.dispatch.fail("refuse")
    end(rig, first.id)
    assert texts(rig, phone) == ["Prijato", "Cekejte"]
    rig.dispatch.recover()
    while len(delivered(rig, phone)) < 2:
        skip(rig, 31)

    session_id = str(session_of(rig, phone).id)
    assert rig.code("AcceptSession", by="brno", sessionId=session_id) == 0
    move(rig, session_id, OSTRAVA)
    assert rig.code("AcceptSession", by="ostrava", sessionId=session_id) == 0

    assert texts(rig, phone) == ["Prijato", "Cekejte", "Predano", "Cteme"]
    history = rig.taken("ReceiveSms", OSTRAVA, typ="Odchozi")
    assert column(history, "text") == list(REPLIES.values())
    # Their statuses and receipts are only recorded.
    assert {sms.state for sms in rig.stored(OutboundSms)} == {"delivered"}
    assert rig.taken("SendSmsStatus") == rig.taken("ReceiveSms", typ="Dorucenka") == []

    rig.text("Alarm", "Pad osoby")
    rig.text(first.phone, "Znovu")
    assert texts(rig, first.phone) == ["Prijato", "Predano"] * 2
    assert rig.stored(OutboundSms, OutboundSms.c.phone == "Alarm") == []


def test_a_dispatchers_sms_does_not_wait_behind_automatic_replies_to_others(start):
    slow = {"O2": {"smpp": {"rate": 4, "window": 1}}}
    rig = start("ZZS", **by_dloc(replies={"received": "Prijato"}, operator=slow))
    phones = [located(rig) for _ in range(60)]
    rig.acknowledged(*(rig.operator.send_text(phone, "155", "Pomoc")[0] for phone in phones))

    send(rig, phones[-1], "Jedeme")
    before = len(rig.operator.submitted)

    assert [sms.text for sms in rig.on_phone(phones[-1], 2)] == ["Prijato", "Jedeme"]
    place = [each.text for each in rig.operator.submitted].index("Jedeme")
    assert place < min(before + 12, len(phones))
