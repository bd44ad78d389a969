"""Moments too short for the fault run to hit reliably, each brought about on purpose."""

from contextlib import ExitStack, closing
from uuid import uuid4

import psycopg
import pytest

from gateway.store.database import Database
from gateway.store.embedded import EmbeddedPostgres
from gateway.store.tables import OutboundSms, StoredFinding
from tests.chaos.cluster import lasting_ports
from tests.support.rig import Rig, new_phone
from tests.support.waiting import eventually


class LonePrimary(EmbeddedPostgres):
    def ask(self, statement):
        with psycopg.connect(self.url, autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def await_standby(self, name):
        """No standby ever comes, so every durable commit waits until the name is empty again."""
        self.ask(f"ALTER SYSTEM SET synchronous_standby_names = '{name}'")
        self.ask("SELECT pg_reload_conf()")
        eventually(lambda: self.ask("SHOW synchronous_standby_names") == [(name,)])
        # The checkpointer is the process that puts this setting into force.
        self.ask("CHECKPOINT")

    def has_waiting_commit(self):
        return bool(self.ask("SELECT 1 FROM pg_stat_activity WHERE wait_event = 'SyncRep'"))


@pytest.fixture(scope="module")
def primary(tmp_path_factory):
    server = LonePrimary(tmp_path_factory.mktemp("primary"))
    (server.folder / "port").write_text(str(lasting_ports(1)[0]))
    server.start()
    yield server
    server.stop("immediate")


@pytest.mark.system
def test_a_repeated_send_is_not_confirmed_by_a_row_that_no_standby_has(primary, tmp_path):
    with Rig("PCR", primary.url, tmp_path, workers=0, database={"timeout": 2}) as rig:
        phone, same = new_phone(), {"requestId": str(uuid4()), "smsId": "1", "mno": "O2"}
        primary.await_standby("absent")
        assert rig.reply(phone, "Jedeme", **same) == 90
        # After a restart the commit no longer waits, and all can see it.
        primary.stop("immediate")
        primary.start()
        assert len(rig.stored(OutboundSms)) == 1
        repeated = rig.reply(phone, "Jedeme", **same)
        primary.await_standby("")
        assert repeated == 90
        assert rig.reply(phone, "Jedeme", **same) == 0
        assert len(rig.stored(OutboundSms)) == 1


@pytest.mark.system
def test_a_position_is_not_pushed_from_a_row_that_no_standby_has(primary, tmp_path):
    """A failover would lose the row, and give its number to another push."""
    with Rig("PCR", primary.url, tmp_path, epos=None, delivery={"timeout": 60}) as rig:
        rig.locate(phone := new_phone(), 116)
        rig.dispatch.fail("stall")
        rig.text(phone, "Pomoc")
        eventually(lambda: rig.stored(StoredFinding) and rig.dispatch.calls)
        primary.await_standby("absent")
        rig.dispatch.recover()
        eventually(lambda: primary.has_waiting_commit() or rig.taken("ReceiveLocalization"))
        too_early = rig.taken("ReceiveLocalization")
        primary.await_standby("")
        assert too_early == []
        rig.pushed("ReceiveLocalization")


def test_a_node_frozen_in_the_middle_of_a_batch_loses_its_locks(start):
    """PostgreSQL has no time-out for a client that stops between the statements of a pipeline."""
    rig, phone = start("PCR", sources=False), new_phone()
    frozen = rig.deployment.database.connect()
    try:
        frozen.execute("SELECT lock_names(%s)", [[phone]])
        frozen.pgconn.enter_pipeline_mode()
        frozen.pgconn.send_query_params(b"SELECT 1", None)
        frozen.pgconn.send_flush_request()
        frozen.pgconn.flush()
        rig.operator.send_text(phone, "158", "Pomoc")
        assert rig.sms_from(phone)[0]["text"] == "Pomoc"
    finally:
        frozen.close()


def test_a_frozen_node_loses_a_lock_that_passes_from_one_of_its_connections_to_the_next(start):
    rig, phone = start("PCR", sources=False), new_phone()
    # With these time-outs, PostgreSQL would end none of them during the test.
    node = Database(rig.deployment.database.url, rig.config.schema_name, timeout=600, pool_size=1)
    with ExitStack() as stack:
        for _ in range(3):
            frozen = stack.enter_context(closing(node.connect()))
            frozen.pgconn.send_query(f"BEGIN; SELECT lock_names('{{{phone}}}')".encode())
            frozen.pgconn.flush()
        waiting = "SELECT FROM pg_stat_activity WHERE application_name = :name AND state <> 'idle'"
        rig.operator.send_text(phone, "158", "Pomoc")
        assert rig.sms_from(phone)[0]["text"] == "Pomoc"
        eventually(lambda: not rig.sql(waiting, name=node.holder))
