"""The purge of personal data."""

from datetime import timedelta

from gateway.centre import retention
from gateway.store.record import metadata
from gateway.store.tables import Event, InboundSms, Push, Session, Submission, Tally
from tests.support.rig import new_phone
from tests.support.waiting import eventually

DAY = 86400
AML = 'A"ML=1;lt=+49.19510;lg=+016.60680;rd=12;top=20260131170509;lc=68;pm=G'
QUIET = {"sessions": {"order": ["DLOC"]}, "retention_days": 30}


def tables_naming(rig, phone):
    return {
        name
        for name in metadata.tables
        if rig.sql(f"SELECT 1 FROM {name} AS t WHERE strpos(t::text, :n) > 0", n=phone[1:])
    }


def purge_after(rig, days):
    rig.stop_workers()
    rig.advance(days * DAY)
    while retention.purge(rig.deployment):
        pass


def texting(rig):
    phone = new_phone()
    rig.locate(phone, 116)
    rig.text(phone, "Pomoc")
    return phone


def test_all_of_a_finished_conversation_goes_but_the_statistics_and_the_blacklist(start):
    rig = start("HZS", **QUIET)
    phone = texting(rig)
    [sms] = rig.sms_from(phone)
    rig.text(phone, AML)
    assert rig.reply(phone, "Jedeme") == 0
    rig.pushed("ReceiveSms", typ="Dorucenka")
    rig.call("AnnounceCall", phoneNumber=phone, kodKraj=116)
    rig.call("EndSession", sessionId=sms["sessionId"], kind="MALICIOUS")
    rig.call("AddToBlacklist", phoneNumber=phone, level=1, dispatcher="D1")
    rig.settle()
    rig.advance(DAY)
    rig.settle()
    before, counted = tables_naming(rig, phone), len(rig.stored(Tally))
    assert len(before) == 14

    purge_after(rig, 28.9)
    assert tables_naming(rig, phone) == before
    purge_after(rig, 0.2)
    assert tables_naming(rig, phone) == {"blacklist_entry"}
    assert rig.sql("SELECT 1 FROM inbound_fragment UNION SELECT 1 FROM push_attempt") == []
    assert len(rig.stored(Tally)) == counted > 0


def test_nothing_is_purged_unless_that_is_set(start):
    rig = start("PCR", sources=False)
    rig.sms_from(texting(rig))
    purge_after(rig, 10_000)
    assert len(rig.stored(InboundSms)) == 1


def test_an_undelivered_sms_stays_and_is_delivered_with_its_position(start):
    rig = start("PCR", retention_days=30)
    rig.dispatch.fail("http_error")
    phone = texting(rig)
    eventually(lambda: rig.stored(Push, Push.c.state == "failed"))
    rig.settle()
    purge_after(rig, 31)
    rig.dispatch.recover()
    rig.start_worker()
    assert rig.sms_from(phone)[0]["text"] == "Pomoc"
    rig.pushed("ReceiveLocalization", PhoneNumber=phone)


def test_a_held_session_keeps_its_position(start):
    rig = start("ZZS", dispatch=lambda world: [world.destination(0, max_sessions=1)], **QUIET)
    rig.sms_from(texting(rig))
    held = texting(rig)
    eventually(lambda: rig.events("session_held"))
    rig.settle()
    before = tables_naming(rig, held)
    purge_after(rig, 31)
    assert tables_naming(rig, held) == before >= {"finding", "location_query", "inbound_sms"}
    rig.start_worker()
    assert rig.sms_from(held)[0]["text"] == "Pomoc"


def test_an_unsent_reply_keeps_its_session_and_gets_its_status(start):
    rig = start("ZZS", **QUIET)
    phone = texting(rig)
    [sms] = rig.sms_from(phone)
    rig.settle()
    rig.stop_workers()
    assert rig.reply(phone, "Jedeme", smsId="late") == 0
    rig.call("EndSession", sessionId=sms["sessionId"])
    purge_after(rig, 31)
    assert len(rig.stored(Submission)) == len(rig.stored(Session)) == 1
    rig.start_worker()
    rig.pushed("SendSmsStatus", region=116, smsId="late")


def test_a_worker_purges_a_backlog_by_itself(start):
    rig = start("PCR", workers=0, retention_days=1)
    rig.sql(
        "INSERT INTO event (occurred_at, kind, detail)"
        " SELECT :old, 'watchdog', '' FROM generate_series(1, 12000)",
        old=rig.now() - timedelta(days=2),
    )
    rig.sql("INSERT INTO event (occurred_at, kind, detail) VALUES (clock(), 'link_down', 'young')")
    rig.start_worker()
    eventually(lambda: not rig.sql("SELECT 1 FROM event WHERE kind = 'watchdog' LIMIT 1"))
    assert rig.stored(Event, Event.c.detail == "young")
