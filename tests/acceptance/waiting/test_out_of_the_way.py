"""A node that cannot work unbinds, and exits if it does not recover. It waits for a database."""

import threading

import pytest

from gateway.common.errors import DatabaseUnavailable
from gateway.store.database import Database
from gateway.store.tables import Node
from gateway.worker import self_check
from tests.support.console import CONSOLE, logged_in, words
from tests.support.faults import break_inserts, mend_inserts, run_at_start
from tests.support.processes import processes_of
from tests.support.rig import new_phone
from tests.support.sessions import wait_for_binds
from tests.support.stranded import alerts
from tests.support.waiting import eventually

pytestmark = pytest.mark.all_operators

HANGING = """
import sys, threading
if "serve" in sys.orig_argv:
    from gateway.centre.events import sms_arrived
    from gateway.worker import self_check
    self_check.UNBIND_AFTER, self_check.GIVE_UP_AFTER = 1, 12
    sms_arrived.receive = lambda *_: threading.Event().wait()
"""


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setattr(self_check, "UNBIND_AFTER", 2)
    monkeypatch.setattr(self_check, "GIVE_UP_AFTER", 3)


def let_it_check_itself(rig, worker):
    """Waits for longer than the worker would need to give up."""
    loop = worker._self_check.loop
    enough = loop.sound_turns + 10
    # A process that holds a lock in silence would be taken for frozen.
    eventually(lambda: rig.now() and loop.sound_turns > enough)


@pytest.mark.parametrize("connector", [False, True])
def test_an_intake_that_can_store_nothing_unbinds_and_binds_again_once_it_can(start, connector):
    pcr, tables = (
        start("PCR", sources=False, connector=connector),
        ("inbound_sms", "set_aside_item"),
    )
    other_operator = pcr.world.operators["TMobile"]
    eventually(lambda: other_operator.binds == 1)
    for table in tables:
        break_inserts(pcr, table)
    [sent] = pcr.operator.send_text(phone := new_phone(), "158", "Pomoc")
    eventually(lambda: other_operator.binds == 0)
    eventually(lambda: pcr.events("node_unbound") and "IzsWorkStalled" in alerts(pcr))
    assert (sent.acknowledged.is_set(), pcr.http().get("/readyz").status_code) == (False, 503)

    for table in tables:
        mend_inserts(pcr, table)
    assert pcr.sms_from(phone)[0]["text"] == "Pomoc"
    pcr.acknowledged(sent)
    eventually(lambda: not alerts(pcr))
    eventually(lambda: sum(t.name == "connector-O2" for t in threading.enumerate()) == connector)


@pytest.mark.system
def test_a_node_whose_intake_hangs_leaves_the_sms_to_another_and_exits(start):
    pcr = start("PCR", workers=0, sources=False)
    run_at_start(stuck := pcr.new_node(), HANGING)
    with stuck:
        wait_for_binds(pcr, 1)
        pcr.operator.send_text(phone := new_phone(), "158", "Pomoc")
        wait_for_binds(pcr, 0)
        assert stuck.is_running
        pcr.start_worker()
        assert [sms["text"] for sms in pcr.sms_from(phone)] == ["Pomoc"]
        assert stuck.process.wait(60) == 1
        assert processes_of(stuck) == {}
    assert pcr.events("node_gave_up")[0].detail == f"{stuck.name}: intake"
    assert stuck.name in [node.name for node in pcr.stored(Node)]


def test_with_another_task_stuck_it_takes_sms_until_it_gives_up(start):
    pcr = start("PCR", workers=0, sources=False)
    worker = pcr.start_worker()
    pcr.sql("ALTER TABLE submission RENAME urgent TO other")
    assert eventually(lambda: worker.given_up_on) == ["submission"]
    pcr.text(phone := new_phone(), "Pomoc")
    assert len(pcr.sms_from(phone)) == 1


def test_a_database_that_is_away_is_no_reason(start, monkeypatch):
    pcr = start("PCR", workers=0, sources=False)
    worker = pcr.start_worker()
    wait_for_binds(pcr, 1)

    def away(database, connection=Database.connection, **options):
        if database is not pcr.deployment.database:
            raise DatabaseUnavailable("away")
        return connection(database, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Database, "connection", away)
        pcr.operator.send_text(new_phone(), "158", "Pomoc")
        let_it_check_itself(pcr, worker)
    assert (worker.given_up_on, pcr.events("node_unbound")) == ([], [])


def test_nor_is_one_that_is_slow_to_answer(start):
    pcr = start("PCR", workers=0, sources=False, database={"timeout": 60})
    worker, phone = pcr.start_worker(), new_phone()
    with pcr.deployment.step(phone):
        pcr.operator.send_text(phone, "158", "Pomoc")
        eventually(lambda: worker._intake.loop.is_waiting_for_database)
        let_it_check_itself(pcr, worker)
    assert len(pcr.sms_from(phone)) == 1
    assert (worker.given_up_on, pcr.events("node_unbound")) == ([], [])


def test_without_a_worker_every_page_says_so(start):
    zzs = start("ZZS", workers=0, console=CONSOLE)
    visitor, said = logged_in(zzs), "No worker is running, so no SMS moves."
    paths = (
        "/",
        "/lookup",
        "/conversations",
        "/sessions",
        "/deliveries",
        "/set-aside",
        "/templates",
    )

    def pages():
        desk = visitor.http.post("/desk/poll", data={"token": visitor.form_token()})
        return [desk.json()["list"]["html"], *(words(visitor.get(path)) for path in paths)]

    assert [page.count(said) for page in pages()] == [1] * 8
    zzs.start_worker()
    eventually(lambda: not any(said in page for page in pages()))
