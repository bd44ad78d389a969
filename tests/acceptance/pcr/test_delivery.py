"""The outbox: cycles, the failed state, redelivery, order and isolation."""

import pytest

from gateway.store.tables import AuditEntry, Push, PushAttempt
from tests.support.rig import new_phone
from tests.support.waiting import eventually

PRIMARY, BACKUP = "/national/primary", "/national/backup"


def failed(pcr, count=1):
    def enough():
        found = pcr.stored(Push, Push.c.state == "failed", Push.c.lease.is_(None))
        return found if len(found) >= count else None

    return eventually(enough)


def with_text(text):
    return lambda call: call.arguments.get("text") == text


def test_a_refusing_destination_is_called_a_b_a_b_and_gets_the_sms_once_it_is_back(start):
    pcr, phone = start("PCR", sources=False), new_phone()
    pcr.dispatch.fail("refuse")
    pcr.text(phone, "Pomoc")
    [push] = failed(pcr)
    assert [call.path for call in pcr.dispatch.calls] == [PRIMARY, BACKUP, PRIMARY, BACKUP]
    assert [(each.url, each.error) for each in pcr.stored(PushAttempt)] == [
        (pcr.dispatch.url(path), "ErrrorCode 90") for path in (PRIMARY, BACKUP) * 2
    ]
    assert [event.sms_id for event in pcr.events("delivery_failed")] == [push.sms_id]
    pcr.dispatch.recover()
    pcr.advance(30)
    pcr.sms_from(phone)
    assert {call.arguments["requestId"] for call in pcr.dispatch.calls} == {push.request_id}
    pcr.settle()
    assert [each.state for each in pcr.stored(Push)] == ["delivered"]


def test_every_kind_of_error_leads_to_the_next_url(start):
    pcr = start("PCR", sources=False, delivery={"timeout": 1})
    modes = ["http_error", "soap_fault", "refuse", "wrong_reply", "stall", "trickle", "disconnect"]
    for mode in modes:
        pcr.dispatch.fail(mode, path=PRIMARY, when=with_text(mode))
        pcr.text(new_phone(), mode)
    eventually(
        lambda: {each["text"] for each in pcr.dispatch.taken("ReceiveSms", BACKUP)} == {*modes}
    )
    assert pcr.dispatch.taken("ReceiveSms", PRIMARY) == []


@pytest.mark.system
def test_an_sms_is_offered_for_ever_but_a_status_only_for_a_time_and_then_by_hand(start):
    pcr, phone = start("PCR", sources=False, delivery={"redeliver_after": 3000}), new_phone()
    pcr.operator.receipt_state = None
    pcr.dispatch.fail("http_error")
    pcr.text(phone, "Pomoc")
    pcr.reply(phone, "Jedeme", mno="O2")
    failed(pcr, 2)
    pcr.advance(3600)
    pcr.settle()
    sms, status = failed(pcr, 2)
    assert sms.due_at
    assert status.due_at is None
    assert len(pcr.events("delivery_failed")) == 2

    listing = pcr.command("deliveries", "list").stdout
    assert "only by hand" in listing
    assert "2 of 2" in listing
    shown = pcr.command("deliveries", "show", sms.id).stdout
    assert shown.count("HTTP 503") == 8
    assert phone not in listing + shown
    assert "Pomoc" in pcr.command("deliveries", "show", sms.id, "--content").stdout
    audited = [(each.action, each.phone) for each in pcr.stored(AuditEntry)]
    assert audited == [("SendSms", phone), ("show delivery", phone)]

    pcr.dispatch.recover()
    assert "no failed delivery 99" in pcr.command("deliveries", "retry", 99).stderr
    assert "Offered again: 1" in pcr.command("deliveries", "retry", status.id).stdout
    pcr.pushed("SendSmsStatus")
    assert pcr.taken("ReceiveSms") == []


def test_one_phones_sms_arrive_in_order_from_several_nodes(start):
    pcr, phone = start("PCR", sources=False, workers=3), new_phone()
    pcr.dispatch.fail("http_error", path=PRIMARY, when=lambda c: int(c.arguments["text"]) % 3 == 0)
    for number in range(25):
        pcr.text(phone, str(number))
    assert [int(each["text"]) for each in pcr.sms_from(phone, 25)] == list(range(25))


def test_a_slow_sms_delays_only_its_own_phone(start):
    pcr, slow, other = start("PCR", delivery={"timeout": 60}), new_phone(), new_phone()
    pcr.dispatch.fail("stall", when=with_text("first"))
    pcr.text(slow, "first")
    pcr.text(slow, "second")
    pcr.text(other, "other")
    pcr.sms_from(other)
    assert pcr.taken("ReceiveSms", phoneNumber=slow) == []
    pcr.dispatch.recover()
    assert [each["text"] for each in pcr.sms_from(slow, 2)] == ["first", "second"]


def test_a_failed_sms_does_not_hold_back_the_next(start):
    pcr, phone = start("PCR"), new_phone()
    pcr.dispatch.fail("soap_fault", when=with_text("first"))
    pcr.text(phone, "first")
    pcr.text(phone, "second")
    assert [each["text"] for each in pcr.sms_from(phone)] == ["second"]


def test_an_sms_never_waits_behind_a_status_a_receipt_or_location_data(start):
    pcr, phone = start("PCR", delivery={"timeout": 60, "concurrency": 1}), new_phone()
    pcr.locate(phone, 19)
    pcr.dispatch.fail("stall", when=lambda call: call.arguments.get("typ") != "Sms")
    pcr.text(phone, "first")
    pcr.reply(phone, "Jedeme", mno="O2")
    eventually(lambda: len({call.operation for call in pcr.dispatch.calls}) == 3)
    pcr.text(phone, "second")
    assert len(pcr.sms_from(phone, 2)) == 2


@pytest.mark.parametrize("under_way", [False, True])
def test_what_was_not_delivered_goes_after_a_restart(start, under_way):
    pcr, phone = start("PCR", sources=False, delivery={"timeout": 60}), new_phone()
    pcr.dispatch.fail("stall" if under_way else "http_error")
    pcr.text(phone, "Pomoc")
    eventually(lambda: pcr.dispatch.calls if under_way else failed(pcr))
    pcr.stop_workers()
    pcr.dispatch.stop()
    pcr.dispatch.recover()
    pcr.dispatch.calls[1:] = []
    pcr.dispatch.start()
    pcr.advance(0 if under_way else 30)
    pcr.start_worker()
    [sms] = pcr.sms_from(phone)
    assert sms["requestId"] == pcr.dispatch.calls[0].arguments["requestId"]
    assert len(pcr.dispatch.calls) == 2


def test_an_operation_may_have_urls_of_its_own(start):
    def destinations(world):
        own = {"SendSmsStatus": [world.dispatch.url("/status")]}
        return [world.destination(0, operation_urls=own)]

    pcr = start("PCR", dispatch=destinations)
    pcr.reply(new_phone(), "Jedeme", mno="O2")
    pcr.pushed("ReceiveSms")
    assert [call.path for call in pcr.dispatch.calls] == ["/status", PRIMARY]
