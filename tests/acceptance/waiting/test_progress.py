"""Work goes on, or it shows that it does not."""

import os
import shutil
import subprocess
import sys
import threading

import pytest

from gateway.centre.step import Deployment
from gateway.common.errors import DatabaseUnavailable, ForeignSchema
from gateway.common.resources import SQL_DIR
from gateway.config import CONFIG_VARIABLE, parse_config
from gateway.sandbox.world import merged
from gateway.store.database import Database
from gateway.store.migrations import migrate, pending_migrations
from gateway.store.tables import Push
from gateway.worker import loop, queue_runner
from gateway.worker.courier import Courier
from gateway.worker.queue_runner import QueueRunner
from tests.support.console import http_to, other_web_half
from tests.support.rig import new_phone
from tests.support.sessions import BRNO, OSTRAVA, WAIT, by_dloc, column, located, patient, send
from tests.support.stranded import alerts, run, stranded_now, take_down, undelivered
from tests.support.waiting import eventually


def ready(rig):
    return rig.http().get("/readyz").status_code


def refuse_threads(monkeypatch, name, times):
    start, left = threading.Thread.start, iter(range(times))

    def starting(thread):
        if thread.name == name and next(left, None) is not None:
            raise RuntimeError("can't start new thread")
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", starting)


def test_an_sms_is_delivered_although_its_thread_could_not_start(start, monkeypatch):
    rig, phone = start("PCR", sources=False), new_phone()
    refuse_threads(monkeypatch, "push", times=1)
    rig.text(phone, "prvni")
    rig.text(phone, "druha")
    assert column(rig.sms_from(phone, 2), "text") == ["prvni", "druha"]
    assert ready(rig) == 200


def test_a_node_that_can_start_no_thread_is_not_ready(start, monkeypatch):
    rig = start("PCR", sources=False)
    refuse_threads(monkeypatch, "push", times=1000)
    for _ in range(3):
        rig.text(new_phone(), "Pomoc")
    eventually(lambda: ready(rig) == 503)
    monkeypatch.undo()
    rig.pushed("ReceiveSms", 3)
    eventually(lambda: ready(rig) == 200)


def test_a_node_whose_runner_fails_every_time_is_not_ready(start, monkeypatch):
    rig = start("PCR", sources=False)
    monkeypatch.setattr(loop, "STALLED_AFTER", 1)
    rig.sql("ALTER TABLE submission RENAME urgent TO other")
    eventually(lambda: ready(rig) == 503)
    with other_web_half(rig, node_name="web-only") as app:
        assert http_to(app).get("/readyz").status_code == 200
    monkeypatch.undo()
    rig.sql("ALTER TABLE submission RENAME other TO urgent")
    eventually(lambda: ready(rig) == 200)


def test_a_call_that_hangs_past_its_time_outs_loses_its_lease(start, monkeypatch):
    perform, released, hangs = Courier.perform, threading.Event(), iter([True])

    def hanging_once(courier, call):
        if next(hangs, False):
            released.wait()
        return perform(courier, call)

    monkeypatch.setattr(Courier, "perform", hanging_once)
    monkeypatch.setattr(queue_runner, "_STUCK_MARGIN_SECONDS", 0)
    rig = start("PCR", sources=False, delivery={"timeout": 0.5, "cycles": 1, "redeliver_after": 1})
    rig.text(phone := new_phone(), "Pomoc")
    try:
        assert rig.sms_from(phone)[0]["text"] == "Pomoc"
    finally:
        released.set()


def test_a_lease_is_kept_while_the_runner_waits_for_a_lock(start):
    settings = {"delivery": {"timeout": 60}, "database": {"timeout": 60}}
    rig, slow, locked = start("PCR", sources=False, **settings), new_phone(), new_phone()
    rig.dispatch.fail("stall", when=lambda call: call.arguments["phoneNumber"] == slow)
    rig.dispatch.fail("stall", path="/national/primary", when=lambda c: locked in c.request_xml)
    rig.text(slow, "Pomoc")
    rig.text(locked, "Pomoc")
    eventually(lambda: len(rig.dispatch.calls) == 2)
    with rig.deployment.step(locked):
        rig.dispatch.recover("/national/primary")
        rig.sms_from(locked)
        rig.start_worker()
        first_lease = rig.stored(Push)[0].due_at
        eventually(lambda: (rig.now() - first_lease).total_seconds() > 1)
    assert len(rig.dispatch.calls) == 2


def test_a_thread_that_hangs_in_a_step_loses_its_lock_although_its_process_lives(start):
    rig, phone = start("PCR", sources=False, database={"timeout": 2}), new_phone()

    def hang_until_the_sms_is_through():
        with rig.deployment.step(phone):
            [sent] = rig.operator.send_text(phone, "158", "Pomoc")
            eventually(lambda: rig.now() and sent.acknowledged.is_set())

    with pytest.raises(DatabaseUnavailable):
        hang_until_the_sms_is_through()


@pytest.mark.parametrize("other_node", [False, True])
def test_an_answer_that_waits_for_the_database_is_not_overruled(start, monkeypatch, other_node):
    rig = start("ZZS", **by_dloc(sessions={"order": ["DLOC", "EPOS"]}))
    rig.dloc.fault = rig.epos.fault = "stall"
    rig.text(phone := located(rig, BRNO), "Pomoc")
    rig.epos.register(phone, OSTRAVA)
    eventually(lambda: rig.dloc.requests and rig.epos.requests)
    if other_node:
        rig.start_worker()
    connection, is_away, waiting = Database.connection, True, set()

    def unless_away(database, **options):
        if is_away and database is not rig.deployment.database:
            raise DatabaseUnavailable("away")
        return connection(database, **options)

    def noting_answers(a_runner, record=QueueRunner._record_finished):
        waiting.update(each.item.source for each in list(a_runner._finished))
        return record(a_runner)

    monkeypatch.setattr(Database, "connection", unless_away)
    monkeypatch.setattr(QueueRunner, "_record_finished", noting_answers)
    for name, source in (("EPOS", rig.epos), ("DLOC", rig.dloc)):
        source.fault = None
        source.release()
        eventually(lambda name=name: name in waiting)
    rig.advance(WAIT + 1)
    monkeypatch.setattr(QueueRunner, "_record_finished", noting_answers.__defaults__[0])
    is_away = False
    assert column(rig.sms_from(phone), "at", "zdrojKraje") == [(BRNO, "DLOC")]


def test_everything_goes_on_when_the_databases_clock_is_set_back(start):
    rig = start("ZZS", delivery={"redeliver_after": 20}, **patient(sessions={"order": ["DLOC"]}))
    take_down(rig, OSTRAVA)
    failed = undelivered(rig, OSTRAVA)
    rig.dloc.fault = "stall"
    rig.text(locating := located(rig, BRNO), "Pomoc")
    rig.advance(-3600)
    eventually(lambda: rig.events("clock_set_back"))

    rig.advance(31)
    assert stranded_now(rig) == [(OSTRAVA, "undelivered")]
    rig.dispatch.recover()
    rig.dloc.fault = None
    rig.dloc.release()
    assert rig.sms_from(locating)[0]["at"] == BRNO
    rig.pushed("ReceiveLocalization", PhoneNumber=locating)
    send(rig, locating, "Jedeme")
    rig.on_phone(locating)
    rig.settle()
    rig.advance(31)
    rig.sms_from(failed)
    assert len(rig.events("clock_set_back")) == 1
    assert "IzsBacklogOld" not in alerts(rig)


def as_police(rig):
    rig.settings = merged(rig.settings, {"agency": "PCR"})
    return parse_config(rig.settings, rig.folder)


@pytest.mark.system
def test_a_node_refuses_another_agencys_schema(start):
    rig = start("ZZS", workers=0)
    as_police(rig)
    cause = "belongs to agency ZZS, not PCR"
    served = rig.command("serve")
    assert (served.returncode, cause in served.stderr) == (1, True)
    web = subprocess.run(
        [sys.executable, "-c", "import gateway.wsgi"],
        env=os.environ | {CONFIG_VARIABLE: str(rig.config_path)},
        capture_output=True,
        text=True,
        timeout=100,
    )
    assert (web.returncode, cause in web.stderr) == (3, True)
    for command in (["migrate"], ["check"], ["status"], ["sessions", "list"]):
        result = run(rig, *command)
        assert (result.exit_code, cause in result.output) == (1, True), command
    with other_web_half(rig) as app:
        assert http_to(app).get("/readyz").status_code == 503


def test_a_released_schema_is_known_by_the_number_that_was_texted(start, tmp_path):
    rig = start("ZZS", workers=0)
    rig.settings["database"]["schema"] += "_released"
    ignore = shutil.ignore_patterns("000[6-9]*", "00[1-9]*")
    released = shutil.copytree(SQL_DIR, tmp_path / "sql", ignore=ignore)
    old = Database(*rig.settings["database"].values(), timeout=20, pool_size=1)
    migrate(old, released)
    with old.connect() as connection:
        connection.execute("""
            INSERT INTO inbound_sms (id, operator, phone, receiver, fragment_count, missing, text,
                                     is_aml, received_at, owed, version)
            VALUES (gen_random_uuid(), 'O2', '+420601000001', '155', 1, '{}', '', false, now(),
                    false, 1)
        """)
    ambulance = parse_config(rig.settings, rig.folder)
    with Deployment.open(as_police(rig)) as police, pytest.raises(ForeignSchema, match="ZZS"):
        migrate(police.database)
    missing = pending_migrations(old)
    with Deployment.open(ambulance) as deployment:
        assert migrate(deployment.database) == missing != []
