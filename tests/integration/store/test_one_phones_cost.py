"""What a step or a claim reads does not grow with all that its phone has sent."""

import pytest
import sqlalchemy as sa

from gateway.centre.events import dispatch_answered, sms_arrived, source_answered
from gateway.dispatch import Attempt
from gateway.sms.messages import Coding, Content, Fragment
from gateway.sources import Sources
from gateway.store.queues import LOCATION_QUERIES, PUSHES, SUBMISSIONS
from gateway.store.tables import LocationQuery, Push
from tests.support.rig import new_phone
from tests.support.sessions import BRNO, by_dloc, limits, located, open_session, patient, send_aml

COPIES = 2000
FEW = COPIES // 5

_ROWS_READ = sa.text("""
    SELECT relname, seq_tup_read + coalesce(idx_tup_fetch, 0) FROM pg_stat_xact_user_tables
    WHERE schemaname = current_schema()
""")
_NEW_IDS = {"uuid": "gen_random_uuid()", "text": "gen_random_uuid()::text"}


def multiply(rig, table, where="true", **values):
    """Stores many copies of the table's rows, each with an id and a time of its own."""
    columns = rig.sql(
        """SELECT column_name, data_type FROM information_schema.columns
           WHERE table_schema = current_schema() AND table_name = :table
             AND column_default IS NULL AND is_identity = 'NO' AND is_generated = 'NEVER'""",
        table=table,
    )
    earlier = {n: f"{n} - copy * interval '1 ms'" for n in ("created_at", "received_at", "ends_at")}
    values = earlier | {"id": _NEW_IDS.get(dict(columns).get("id"))} | values
    new = {name: values.get(name, name) for name, _ in columns}
    rig.sql(f"""
        INSERT INTO {table} ({", ".join(new)}) SELECT {", ".join(new.values())}
        FROM (SELECT * FROM {table} WHERE {where}) AS row, generate_series(1, {COPIES}) AS copy
    """)


def tables_read_much(rig, phone, reads, action):
    """The statistics of a transaction also hold what earlier ones have not reported yet."""
    rig.sql("SELECT pg_stat_force_next_flush()")
    with rig.deployment.step(phone, reads=reads) as step:
        action(step)
        read = dict(step.rows(_ROWS_READ))
    assert sum(read.values()) > 0
    return {table: count for table, count in read.items() if count > FEW}


SCENES = {
    "158": ("PCR", {}),
    "an open session": ("ZZS", by_dloc()),
    "a held session": ("ZZS", by_dloc(dispatch=limits({BRNO: 1}))),
    "a session that is locating": ("ZZS", patient()),
}


@pytest.mark.parametrize("analysed", [False, True])
@pytest.mark.parametrize("scene", SCENES)
def test_the_next_sms_of_a_flood_reads_few_rows(start, scene, analysed):
    agency, settings = SCENES[scene]
    rig = start(agency, **settings)
    if scene == "a held session":
        open_session(rig)
    rig.text(phone := located(rig), "Pomoc")
    if scene != "a session that is locating":
        send_aml(rig, phone, BRNO)
    rig.settle()
    rig.stop_workers()
    own = f"phone = '{phone}'"
    for table in ("inbound_sms", "finding", *["subscription"] * (agency == "PCR")):
        multiply(rig, table, own)
    multiply(rig, "location_query", own)
    multiply(rig, "tally")
    multiply(rig, "push", f"{own} AND kind <> 'sms'", finding_id="NULL", state="'pending'")
    if analysed:
        rig.sql("ANALYZE inbound_sms, finding, subscription, location_query, tally, push")
    config, number = rig.config, rig.config.agency.numbers[0]

    # This is the first of two fragments on 158, which is passed on at once.
    parts = (7, 2) if agency == "PCR" else (None, 1)
    fragment = Fragment(phone, number, Content(Coding.ASCII, b"Jeste"), *parts, 1, None, b"")
    reads = sms_arrived.reads(config)
    assert not tables_read_much(rig, phone, reads, lambda s: sms_arrived.receive(s, "O2", fragment))

    c = LocationQuery.c
    [query] = rig.stored(LocationQuery, c.finished_at.is_(None), c.source == "DLOC")
    answer = source_answered.obtain(Sources(config), config.location, query)
    reads = source_answered.reads(config, [answer])
    assert answer.finding
    assert not tables_read_much(rig, phone, reads, lambda s: source_answered.record(s, answer))

    for push in rig.stored(Push, Push.c.kind == "sms", Push.c.state == "pending"):
        offers = [dispatch_answered.Offer(push, [Attempt("", rig.now(), 0, None)])]
        reads = dispatch_answered.reads(config, offers)
        assert not tables_read_much(
            rig, phone, reads, lambda s, offers=offers: dispatch_answered.record(s, offers)
        )


@pytest.mark.parametrize("analysed", [False, True])
@pytest.mark.parametrize(
    ("queue", "where", "values"),
    [
        (PUSHES, "kind = 'sms'", {"state": "'pending'"}),
        (PUSHES, "kind = 'sms'", {"state": "'failed'"}),
        (PUSHES, "kind = 'aml'", {"state": "'pending'", "finding_id": "NULL"}),
        (SUBMISSIONS, "true", {"state": "'pending'"}),
        (LOCATION_QUERIES, "source = 'AML'", {"finished_at": "NULL"}),
    ],
    ids=["sms", "failed sms", "positions", "replies", "aml"],
)
def test_a_claim_finds_another_phone_behind_a_flood_and_reads_few_rows(
    start, queue, where, values, analysed
):
    rig, table = start("PCR", sources=False), queue.kind.table.name
    rig.text(flooder := new_phone(), "Pomoc")
    send_aml(rig, flooder, BRNO)
    rig.reply(flooder, "Jedeme", mno="O2")
    rig.settle()
    rig.stop_workers()
    # The flood has a history too.
    multiply(rig, table, where, finding_id="NULL", created_at="clock() - interval '1 hour'")
    where += " ORDER BY created_at DESC LIMIT 1"
    multiply(rig, table, where, due_at="clock() - interval '1 minute'", **values)
    rig.sql(
        f"""UPDATE {table} SET phone = :other, due_at = clock()
            WHERE id = (SELECT id FROM {table} WHERE due_at IS NOT NULL LIMIT 1)""",
        other=(other := new_phone()),
    )
    if analysed:
        rig.sql(f"ANALYZE {table}")
    claimed = []

    def claim(step):
        claimed.append(queue.claim(step, "test", grace=0, room={}, default_room=5))

    assert [tables_read_much(rig, flooder, [], claim) for _ in range(2)] == [{}, {}]
    phones = [item.phone for item in claimed[0]]
    assert (phones.count(flooder), phones.count(other)) == (40 if "kind = 'aml'" in where else 1, 1)
    assert claimed[1] == []
