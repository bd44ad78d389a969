"""`gunicorn -c python:gateway.gunicorn_conf` runs a whole node."""

import json
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import psutil
import pytest

from gateway.config import CONFIG_VARIABLE
from gateway.sandbox.node_process import free_port
from gateway.sandbox.world import merged
from gateway.store.tables import Node, Push
from tests.support.console import samples
from tests.support.processes import processes_of
from tests.support.rig import PASSWORD, client, new_phone
from tests.support.sessions import wait_for_binds
from tests.support.stranded import alerts
from tests.support.waiting import eventually

pytestmark = pytest.mark.system


def under_gunicorn(rig, **changes):
    node, temporary = rig.new_node(**changes), rig.folder / "tmp"
    temporary.mkdir(exist_ok=True)
    node.environment = {CONFIG_VARIABLE: str(node.config_path), "TMPDIR": str(temporary)}
    node.command = [sys.executable, "-m", "gunicorn", "-c", "python:gateway.gunicorn_conf"]
    return node


@pytest.fixture
def pcr(start):
    rig = start("PCR", workers=0, sources=False, delivery={"timeout": 60})
    with ExitStack() as stack:
        rig.node = stack.enter_context(under_gunicorn(rig))
        wait_for_binds(rig, 1)
        yield rig


def children(node):
    """Returns the worker, and the web processes."""
    everyone = psutil.Process(node.process.pid).children()
    [worker] = (each for each in everyone if "gateway.node.gunicorn_parent" in each.cmdline())
    return worker, {each for each in everyone if each != worker}


def reload(rig, **changes):
    """Returns the line that it logs, once the web processes are new."""

    def logged():
        lines = map(json.loads, rig.node.log_path.read_text().splitlines())
        return [line for line in lines if line["action"] in ("reloaded", "reload_failed")]

    done, (_, old) = len(logged()), children(rig.node)
    rig.node.configure(merged(rig.settings, changes))
    rig.node.process.send_signal(signal.SIGHUP)
    eventually(lambda: logged()[done:] and not any(each.is_running() for each in old), timeout=90)
    return logged()[done]


def test_it_carries_a_conversation_and_stops_cleanly(pcr):
    pcr.text(phone := new_phone(), "Pomoc")
    pcr.sms_from(phone)
    assert pcr.reply(phone, "Jedeme", mno="O2") == 0
    pcr.on_phone(phone)
    pcr.settle()
    assert samples(pcr.http().get("/metrics"))["izs_fragments_received_total", "O2"] == 1

    pcr.dispatch.fail("stall")
    pcr.text(new_phone(), "Pomoc")
    pcr.node.process.terminate()
    eventually(lambda: pcr.operator.binds == 0, timeout=60)
    pcr.dispatch.recover()
    assert pcr.node.process.wait(60) == 0
    assert {push.state for push in pcr.stored(Push)} == {"delivered"}
    assert (pcr.stored(Node), processes_of(pcr.node)) == ([], {})
    assert list((pcr.folder / "tmp").iterdir()) == []
    levels = {json.loads(line)["level"] for line in pcr.node.log_path.read_text().splitlines()}
    assert levels == {"info"}


def test_a_reload_reaches_both_halves_and_drops_no_link_and_no_request(pcr):
    (worker, _), done = children(pcr.node), threading.Event()

    def keep_asking():
        statuses = set()
        while not done.wait(0.02):
            statuses.add(httpx.get(f"{pcr.node.url}/healthz", trust_env=False, timeout=60))
        return {reply.status_code for reply in statuses}

    changes = {"client": [client("new")], "soap": {"processes": 3}}
    with ThreadPoolExecutor() as threads:
        asking = threads.submit(keep_asking)
        try:
            line = reload(pcr, dispatch=[{"urls": [pcr.dispatch.url("/national/new")]}], **changes)
        finally:
            done.set()
    assert (line["action"], asking.result()) == ("reloaded", {200})
    assert (children(pcr.node)[0], len(children(pcr.node)[1])) == (worker, 3)
    pcr.text(phone := new_phone(), "Pomoc")
    pcr.sms_from(phone)
    assert pcr.dispatch.calls[-1].path == "/national/new"
    assert pcr.http().post("/soap").status_code == 401
    assert pcr.reply(phone, "Jedeme", by="new", mno="O2") == 0
    assert pcr.events("link_down") == []


def test_a_file_that_either_half_refuses_changes_neither(pcr):
    (pcr.folder / "bad").write_text("neither a WSDL nor a certificate")
    new = {"client": [{"name": "new", "password": PASSWORD}]}
    moved = {"urls": [pcr.dispatch.url("/national/new")]}
    for changes in (
        {"dispatch": [moved], "delivery": {"cycles": "many"}},
        {"dispatch": [moved | {"wsdl": "bad"}]},
        {"dispatch": [moved], "soap": {"tls": {"cert_file": "bad", "key_file": "bad"}}},
    ):
        assert reload(pcr, **new, **changes)["action"] == "reload_failed"
        eventually(lambda: "IzsReloadIncomplete" in alerts(pcr))
        pcr.text(phone := new_phone(), "Pomoc")
        assert pcr.reply(phone, "Jedeme", mno="O2") == 0
        pcr.settle()
    assert {call.path for call in pcr.dispatch.calls} == {"/national/primary"}


@pytest.mark.parametrize("victim", ["worker", "master"])
def test_if_either_dies_the_whole_node_goes(pcr, victim):
    os.kill(
        children(pcr.node)[0].pid if victim == "worker" else pcr.node.process.pid, signal.SIGKILL
    )
    assert pcr.node.process.wait(60) == (1 if victim == "worker" else -signal.SIGKILL)
    eventually(lambda: not processes_of(pcr.node), timeout=60)
    assert pcr.operator.binds == 0


def test_a_signal_to_all_its_processes_stops_it_cleanly_too(pcr):
    pcr.node.signal_all(signal.SIGTERM)
    assert (pcr.node.process.wait(60), pcr.stored(Node)) == (0, [])


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"delivery": {"cycles": 0}}, "delivery.cycles"),
        ({"database": {"url": f"postgresql://127.0.0.1:{free_port()}/izs"}}, "is not available"),
    ],
    ids=["a mistake", "no database"],
)
def test_one_that_cannot_start_says_why(start, changes, said):
    node = under_gunicorn(rig := start("PCR", workers=0), **changes)
    node.start()
    assert node.process.wait(100) == 1
    assert said in (log := node.log_path.read_text())
    assert ("Traceback" in log, list((rig.folder / "tmp").iterdir())) == (False, [])
