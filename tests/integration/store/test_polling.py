"""What a node asks every second must cost the same after years, whatever the planner believes."""

import pytest

from bench.history import store_messages
from gateway.centre.conversations import stranded
from gateway.centre.events import timer_due
from gateway.centre.reading.board import read_board
from gateway.monitoring.reading import read_overview
from gateway.store.queues import QUEUES
from gateway.worker import sweeps
from tests.support.rig import new_phone

STORED = 5000
_USES_UNTIL_A_PLAN_IS_KEPT = 12

_RECEIPTS = f"""
    INSERT INTO receipt (operator, phone, message_id, state, received_at, raw, fragment_id)
    SELECT 'O2', '', n, 'DELIVRD', clock(), '', gen_random_uuid()
    FROM generate_series(1, {STORED}) n
"""
_ONE_THAT_WAITS = "INSERT INTO waiting_receipt SELECT max(id), '{unknown}' FROM receipt"
_OWING = "UPDATE push SET due_at = {0}; UPDATE location_query SET due_at = {0}"
_ANALYSE = "ANALYZE push, location_query, session, receipt, waiting_receipt"
_UPKEEP = {
    "at rest": [_ANALYSE],
    "during an outage": [_OWING.format("clock()"), _ANALYSE, _OWING.format("NULL")],
}
# Live rows only, since the transactions of other tests decide when dead ones go.
_ROWS_READ = """
    SELECT relname, seq_tup_read + coalesce(idx_tup_fetch, 0) FROM pg_stat_user_tables
    WHERE schemaname = current_schema()
"""


@pytest.mark.parametrize("planned", ["while empty", "blind", "at rest", "during an outage"])
def test_polls_do_not_read_what_is_finished(start, planned):
    rig = start("ZZS")
    rig.locate(phone := new_phone(), 19)
    rig.text(phone, "Pomoc")
    rig.advance(30)
    rig.sms_from(phone)
    rig.settle()
    rig.stop_workers()
    for _ in range(_USES_UNTIL_A_PLAN_IS_KEPT if planned == "while empty" else 0):
        poll(rig.deployment)
    with rig.deployment.database.connect() as database:
        database.autocommit = True
        store_messages(database, STORED)
        database.execute(_RECEIPTS)
        database.execute(_ONE_THAT_WAITS)
        for statement in _UPKEEP.get(planned, []):
            database.execute(statement)
        database.execute("SELECT pg_stat_force_next_flush()")

    before = rows_read(rig.deployment)
    poll(rig.deployment)
    read = {table: count - before[table] for table, count in rows_read(rig.deployment).items()}

    assert read["session"] > 0
    assert {table: count for table, count in read.items() if count > STORED / 10} == {}


def poll(deployment):
    read_overview(deployment)
    sweeps.match_receipts(deployment)
    sweeps.admit_held(deployment)
    sweeps.follow_up(deployment)
    sweeps.tend_conversations(deployment)
    with deployment.step(durable=False) as step:
        stranded.sweep(step, deployment.config, limit=10)
        timer_due.due(step, 10)
        read_board(step)
        for queue in QUEUES:
            queue.release_orphans(step)
            queue.claim(step, "test", grace=0, room={}, default_room=10)


def rows_read(deployment):
    """One thread always gets the same connection, so this counts all of its polls."""
    with deployment.database.connection(durable=False) as connection:
        connection.exec_driver_sql("SELECT pg_stat_force_next_flush()")
        return dict(connection.exec_driver_sql(_ROWS_READ).all())
