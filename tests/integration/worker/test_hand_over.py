"""A worker begins what it has just stored without a claim, and a step is two round trips."""

from collections import Counter

import pytest

from gateway.store import pipeline, transaction, writes
from gateway.store.queues import Queue
from gateway.store.record import metadata
from gateway.store.tables import InboundSms, LocationQuery, OutboundSms, Push
from gateway.store.transaction import Transaction
from gateway.worker.queue_runner import QueueRunner
from tests.support.rig import new_phone
from tests.support.waiting import eventually

EARLY = {"decide_early": True}


@pytest.fixture
def without_claims(monkeypatch):
    monkeypatch.setattr(Queue, "claim", lambda *_: [])


def test_an_sms_and_its_position_need_no_claim(start, without_claims, monkeypatch):
    lanes, take = {}, QueueRunner.take

    def noting_lanes(runner, calls):
        lanes.update({item.id: item.lane for call in calls for item in call})
        take(runner, calls)

    monkeypatch.setattr(QueueRunner, "take", noting_lanes)
    zzs, phone = start("ZZS", sessions=EARLY), new_phone()
    zzs.locate(phone, 116)
    zzs.text(phone, "Pomoc")
    zzs.pushed("ReceiveLocalization", PhoneNumber=phone)
    stored = [*zzs.stored(Push), *zzs.stored(LocationQuery)]
    assert lanes == {row.id: row.lane.replace("delivered", "pending") for row in stored}


def test_what_must_wait_its_turn_or_for_room_is_left_to_a_claim(start, without_claims):
    pcr = start("PCR", sources=False, delivery={"concurrency": 2, "timeout": 60})
    pcr.dispatch.fail("stall")
    first, second, third = (new_phone() for _ in range(3))
    for phone in (first, first, second, third):
        pcr.text(phone, "Pomoc")
    assert [bool(push.lease) for push in pcr.stored(Push)] == [True, False, True, False]


def test_a_located_session_is_read_and_written_once_in_each_step(
    start, without_claims, monkeypatch
):
    zzs, phone = start("ZZS", sessions=EARLY, replies={"received": "Prijato"}), new_phone()
    trips = Counter()

    execute, round_trip = Transaction.execute, pipeline.round_trip

    def counting(connection, statements):
        locks_the_phone = any(phone in str(each.values) for each in statements)
        trips[connection] += locks_the_phone or trips[connection] > 0
        return round_trip(connection, statements)

    def counting_query(tx, *arguments):
        trips[tx] += phone in tx.phones
        return execute(tx, *arguments)

    monkeypatch.setattr(transaction, "round_trip", counting)
    monkeypatch.setattr(writes, "round_trip", counting)
    monkeypatch.setattr(Transaction, "execute", counting_query)
    zzs.locate(phone, 116)
    zzs.text(phone, "Pomoc")
    eventually(lambda: [push.state for push in zzs.stored(Push)] == ["delivered"] * 2)
    assert set((+trips).values()) == {2}
    assert zzs.stored(InboundSms)[0].position < zzs.stored(OutboundSms)[0].position


@pytest.mark.parametrize("agency", ["PCR", "HZS"])
def test_a_new_column_in_every_table_changes_nothing_for_a_running_node(start, agency):
    rig = start(agency)

    def converse():
        rig.locate(phone := new_phone(), 116)
        rig.text(phone, "Pomoc")
        rig.pushed("ReceiveLocalization", PhoneNumber=phone)
        assert rig.reply(phone, "Jedeme", mno="O2") == 0
        rig.pushed("ReceiveSms", phoneNumber=phone, typ="Dorucenka")
        rig.settle()

    # psycopg prepares a statement once it has run five times.
    for _ in range(6):
        converse()
    with rig.deployment.database.connect() as connection:
        connection.autocommit = True
        for table in metadata.tables:
            connection.execute(f"ALTER TABLE {table} ADD COLUMN x integer")
    converse()
    rig.advance(4000)
    rig.settle()
