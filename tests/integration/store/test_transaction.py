from dataclasses import FrozenInstanceError
from functools import partial
from uuid import uuid4

import psycopg
import pytest
import sqlalchemy as sa

from gateway.centre.journal import raise_event
from gateway.centre.location import queries
from gateway.centre.phone_state import SESSION
from gateway.centre.step import Step
from gateway.common.errors import DatabaseUnavailable
from gateway.store.record import Record
from gateway.store.tables import InboundFragment, InboundSms, Node, Session, Tally, Timer
from gateway.store.transaction import Transaction
from gateway.worker.batches import commit_together
from tests.support.rig import new_phone


def test_records_come_back_as_they_went_in_and_in_order(start):
    rig = start("PCR", workers=0)
    awkward = "'\"\\x00 \\u0000 {a,b} :name %s 🙏\n"
    with rig.deployment.step() as step:
        common = {"operator": "O2", "receiver": "158", "reference": None, "sent_at": None}
        sms = InboundSms(
            **common, phone=awkward, fragment_count=3, missing=[2, 3], received_at=step.now
        )
        fragments = [
            InboundFragment(
                sms_id=sms.id,
                number=number,
                coding="binary",
                data=data,
                raw=data[::-1],
                received_at=step.now,
                duplicate=False,
            )
            for number, data in enumerate([bytes(range(256)), b"", b"\\x00"])
        ]
        links = {awkward: [1.5, None, {"up": True}]}
        node = Node(name="", version="null", started_at=step.now, seen_at=step.now, links=links)
        for record in (*fragments, sms, node):
            step.add(record)
    for records in (fragments, [sms], [node]):
        names = records[0].inserted
        stored = rig.stored(type(records[0]))
        assert [[getattr(each, name) for name in names] for each in stored] == [
            [getattr(each, name) for name in names] for each in records
        ]


def new_session(step, phone):
    times = {"started_at": step.now, "active_at": step.now}
    return Session(
        id=uuid4(), phone=phone, operator="O2", receiver="155", subscription_id="", **times
    )


def test_a_row_is_one_record_however_it_is_read(start):
    rig, phone = start("ZZS", workers=0), new_phone()
    with rig.deployment.step(phone) as step:
        step.add(written := new_session(step, phone))
    with rig.deployment.step(phone, reads=[SESSION]) as step:
        session = step.state_of(phone).session
        assert vars(session) == vars(written)
        step.change(session, replies=["held"])
        assert step.all(Session) == [session] == [step.get(Session, session.id)]
        step.change_where(Session, region=19)
        assert (session.replies, session.region) == (["held"], 19)


def test_a_change_leaves_the_other_columns_to_whoever_has_changed_them(start):
    rig, phone = start("ZZS", workers=0), new_phone()
    with rig.deployment.step(phone) as step:
        step.add(new_session(step, phone))
    with rig.deployment.step(phone, reads=[SESSION]) as step:
        step.change(step.state_of(phone).session, region=19)
        rig.sql("UPDATE session SET receiver = '112'")
    assert rig.sql("SELECT region, receiver FROM session") == [(19, "112")]


def test_a_session_ends_and_the_next_begins_in_one_write(start):
    rig, phone = start("ZZS", workers=0), new_phone()
    with rig.deployment.step(phone) as step:
        step.add(new_session(step, phone))
    with rig.deployment.step(phone, reads=[SESSION]) as step:
        step.change(step.state_of(phone).session, state="ended", ended_at=step.now)
        step.add(new_session(step, phone))
    assert [each.state for each in rig.stored(Session)] == ["ended", "locating"]


def test_a_record_can_be_changed_after_a_query_has_sent_it(start):
    rig = start("ZZS", workers=0)
    with rig.deployment.step() as step:
        common = {"occurred_at": step.now, "operator": "O2", "measure": "sent", "session_id": None}
        first, second = (step.add(Tally(**common, region=None)) for _ in range(2))
        assert step.all(Tally, order_by=Tally.c.id) == [first, second]
        step.change(second, region=19)
    assert [each.region for each in rig.stored(Tally)] == [None, 19]


def test_a_timer_that_is_set_again_is_one_timer(start):
    rig, subject = start("ZZS", workers=0), uuid4()
    due_at = rig.now()
    for _ in range(2):
        with rig.deployment.step() as step:
            for kind in ("route", "route", "idle"):
                step.set_timer(kind, "", subject, due_at)
    assert [timer.kind for timer in rig.stored(Timer)] == ["route", "idle"]


@pytest.mark.parametrize(("adds_work", "expected"), [(False, "off"), (True, "on")])
def test_a_step_that_adds_work_is_durable(start, adds_work, expected):
    rig = start("PCR", workers=0)
    rig.sql("""
        CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            UPDATE event SET detail = current_setting('synchronous_commit'); RETURN NULL;
        END $$;
        CREATE CONSTRAINT TRIGGER at_commit AFTER INSERT ON event INITIALLY DEFERRED
        FOR EACH ROW EXECUTE FUNCTION note()
    """)
    with rig.deployment.step(durable=False) as step:
        raise_event(step, "link_up", "")
        if adds_work:
            queries.ask(step, new_phone(), operator="O2")
    assert rig.events("link_up")[0].detail == expected


def test_a_write_that_fails_commits_nothing_and_spoils_no_later_step(start):
    rig, phone = start("ZZS", workers=0, database={"pool_size": 1}), new_phone()

    def add_sessions(count):
        with rig.deployment.step(phone) as step:
            raise_event(step, "link_up", "")
            for _ in range(count):
                step.add(new_session(step, phone))

    with pytest.raises(psycopg.errors.UniqueViolation):
        add_sessions(2)
    add_sessions(1)
    assert (len(rig.stored(Session)), len(rig.events("link_up"))) == (1, 1)


def test_a_step_far_larger_than_the_sockets_buffers_goes_through(start):
    rig = start("ZZS", workers=0, database={"timeout": 60})
    with rig.deployment.step() as step:
        raise_event(step, "link_up", "ž" * 10_000_000)
    assert rig.sql("SELECT length(detail) FROM event") == [(10_000_000,)]


def test_a_timer_that_is_removed_and_set_again_in_one_step_is_left(start):
    rig, subject = start("ZZS", workers=0), uuid4()
    due_at = rig.now()
    for _ in range(2):
        with rig.deployment.step() as step:
            for timer in step.all(Timer):
                step.remove(timer)
            step.set_timer("route", "", subject, due_at)
    assert [timer.id for timer in rig.stored(Timer)] == [2]


def test_a_record_that_is_added_and_removed_in_one_step_is_not_stored(start):
    rig = start("ZZS", workers=0)
    with rig.deployment.step() as step:
        step.remove(step.add(new_session(step, new_phone())))
    assert rig.stored(Session) == []


def test_a_change_that_would_not_be_stored_is_an_error(start):
    rig = start("ZZS", workers=0)
    with rig.deployment.step() as step:
        session = step.add(new_session(step, new_phone()))
        for column in ("regoin", "id", "position"):
            with pytest.raises(TypeError, match=f"session has no column {column}"):
                step.change(session, **{column: 19})
        with pytest.raises(FrozenInstanceError):
            session.region = 19
    with pytest.raises(RuntimeError, match="has ended"):
        step.change(session, region=19)


def test_an_action_that_fails_after_the_commit_stops_no_other_and_repeats_nothing(start):
    rig, done = start("ZZS", workers=0), []

    def store(step, phones):
        step.on_commit(lambda: 1 / 0)
        for phone in phones:
            step.add(new_session(step, phone))
            step.on_commit(partial(done.append, phone))

    phones = [new_phone(), new_phone()]
    assert commit_together(rig.deployment, phones, str, lambda _: [], store) == [None, None]
    assert [each.phone for each in rig.stored(Session)] == done == phones


def test_a_table_is_written_after_those_that_it_refers_to(start):
    references = start("ZZS", workers=0).sql("""
        SELECT conrelid::regclass::text, confrelid::regclass::text FROM pg_constraint
        WHERE contype = 'f' AND connamespace = current_schema()::regnamespace
    """)
    rank = {kind.table.name: kind.rank for kind in Record.__subclasses__()}
    assert len(references) > 5
    assert [(child, parent) for child, parent in references if rank[child] < rank[parent]] == []


@pytest.mark.parametrize("fails_in", ["lock", "flow"])
def test_a_connection_lost_after_a_step_has_failed_logs_no_fault(
    start, monkeypatch, caplog, fails_in
):
    rig = start("PCR", workers=0)

    def fail_and_lose_connection(step):
        pid = step.execute(sa.select(sa.func.pg_backend_pid())).scalar_one()
        with rig.deployment.database.connect() as other:
            other.execute("SELECT pg_terminate_backend(%s, 10000)", [pid])
        raise psycopg.errors.QueryCanceled("timed out")

    def begin(step, *arguments):
        Transaction.begin(step, *arguments)
        fail_and_lose_connection(step)

    with monkeypatch.context() as patched:
        if fails_in == "lock":
            patched.setattr(Step, "begin", begin)
        with pytest.raises(DatabaseUnavailable, match="timed out"), rig.deployment.step() as step:
            fail_and_lose_connection(step)
    assert [each for each in caplog.records if each.name.startswith("sqlalchemy")] == []
    assert rig.stored(Timer) == []
