"""`serve` as a supervisor sees it, and a database that goes away."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack

import httpx
import psutil
import pytest

from gateway.sandbox.dispatch.dispatcher import Dispatcher
from gateway.sandbox.node_process import NodeProcess, free_port
from gateway.sandbox.world import World
from gateway.smpp.codes import Status
from gateway.store.embedded import EmbeddedPostgres
from gateway.store.tables import Node, OutboundSms, Push
from tests.support.processes import processes_of
from tests.support.rig import Rig, new_phone, run_command
from tests.support.waiting import eventually


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def test_with_the_database_stopped_nothing_is_acknowledged_and_then_the_node_carries_on(tmp_path):
    postgres, phone = EmbeddedPostgres(tmp_path / "postgres"), new_phone()
    with ExitStack() as stack:
        postgres.start()
        stack.callback(postgres.stop)
        pcr = stack.enter_context(Rig("PCR", postgres.url, tmp_path, real=True))
        http = stack.enter_context(pcr.http())
        pcr.text(phone, "before")
        pcr.sms_from(phone)
        pcr.settle()

        postgres.stop()
        [kept] = pcr.operator.send_text(phone, "158", "during")
        assert set(eventually(lambda: kept.statuses)) == {Status.ESME_RX_T_APPN}
        assert pcr.reply(phone, "lost?", mno="O2") == 90
        assert pcr.code("getLocalization", phoneNumber=phone, typDat=1) == 90
        assert (http.get("/healthz").status_code, http.get("/readyz").status_code) == (200, 503)

        postgres.start()
        assert [each["text"] for each in pcr.sms_from(phone, 2)] == ["before", "during"]
        assert pcr.reply(phone, "after", mno="O2") == 0
        assert [each.text for each in pcr.on_phone(phone)] == ["after"]
        assert http.get("/readyz").status_code == 200


def test_sigterm_finishes_what_is_in_hand(start):
    pcr, phone = start("PCR", real=True, sources=False, delivery={"timeout": 60}), new_phone()
    pcr.dispatch.fail("stall")
    pcr.text(phone, "Pomoc")
    eventually(lambda: pcr.dispatch.calls)
    pcr.node.process.terminate()
    eventually(lambda: pcr.operator.binds == 0)
    pcr.dispatch.recover()
    assert pcr.node.process.wait(40) == 0
    assert [push.state for push in pcr.stored(Push)] == ["delivered"]
    assert pcr.stored(Node) == []
    assert processes_of(pcr.node) == {}


@pytest.mark.system
@pytest.mark.parametrize("half", ["web", "worker"])
def test_if_one_half_dies_the_whole_node_goes(start, half):
    node = start("PCR", real=True).node
    [gunicorn] = [pid for pid, parent in processes_of(node).items() if parent == node.process.pid]
    os.kill(gunicorn if half == "web" else node.process.pid, signal.SIGKILL)
    assert node.process.wait(40) != 0
    eventually(lambda: not processes_of(node), timeout=40)


@pytest.mark.system
@pytest.mark.parametrize("pinned", [True, False])
def test_the_worker_alone_keeps_to_one_core(start, pinned):
    node = start("PCR", real=True, pin_worker=pinned).node
    cores = {pid: len(os.sched_getaffinity(pid)) for pid in processes_of(node)}
    everywhere = len(os.sched_getaffinity(0))
    assert cores.pop(node.process.pid) == (1 if pinned else everywhere)
    assert set(cores.values()) == {everywhere}


@pytest.mark.system
@pytest.mark.parametrize(("sources", "expected"), [(False, [10]), (True, [])])
def test_a_call_to_dispatch_stands_back_only_where_nobody_is_located(start, sources, expected):
    pcr, phone = start("PCR", real=True, sources=sources), new_phone()
    pcr.text(phone, "Pomoc")
    eventually(lambda: pcr.taken("ReceiveSms", phoneNumber=phone))

    threads = psutil.Process(pcr.node.process.pid).threads()
    lower = [os.getpriority(os.PRIO_PROCESS, each.id) - os.nice(0) for each in threads]
    assert [each for each in lower if each] == expected


@pytest.mark.system
def test_the_web_threads_of_a_burst_end_and_every_request_is_answered(start):
    node = start("PCR", real=True, soap={"processes": 1}).node
    [_gunicorn, web] = psutil.Process(node.process.pid).children(recursive=True)
    with ExitStack() as stack:
        peers = [socket.create_connection(("127.0.0.1", node.port), 30) for _ in range(30)]
        for peer in peers:
            stack.enter_context(peer).sendall(b"GET /healthz HTTP/1.1\r\nHost: gateway.example\r\n")
        eventually(lambda: web.num_threads() > 30, what="a thread for each request")
        for peer in peers:
            peer.sendall(b"\r\n")
        assert {peer.recv(12) for peer in peers} == {b"HTTP/1.1 200"}

    # The pool may have been replaced as the burst began, and the next turn is 30 s after that.
    eventually(lambda: web.num_threads() <= 8, timeout=50, what="the spare threads to end")
    assert httpx.get(f"http://127.0.0.1:{node.port}/healthz").status_code == 200


@pytest.mark.system
def test_the_halves_run_apart_and_the_web_half_under_a_bare_gunicorn(start):
    pcr, phone = start("PCR", workers=0), new_phone()
    worker, port = pcr.new_node(), free_port()
    command = [sys.executable, "-m", "gunicorn", "--no-control-socket", "-b", f"127.0.0.1:{port}"]
    environment = os.environ | {
        "IZS_GATEWAY_CONFIG": str(pcr.config_path),
        "TMPDIR": str(pcr.folder),
    }
    with ExitStack() as stack:
        web = stack.enter_context(
            subprocess.Popen([*command, "gateway.wsgi:application"], env=environment)
        )
        stack.callback(web.terminate)
        eventually(lambda: is_listening(port), timeout=60)
        dispatcher = Dispatcher("PCR", f"http://127.0.0.1:{port}")
        stack.callback(dispatcher.close)
        assert dispatcher.send_sms(phone, "Jedeme", mno="O2")["ErrrorCode"] == 0
        assert [sms.state for sms in pcr.stored(OutboundSms)] == ["pending"]
        worker.start("--only", "worker")
        stack.callback(worker.stop)
        eventually(lambda: pcr.operator.texts_to(phone), timeout=60)
        assert not is_listening(worker.port)


@pytest.mark.system
def test_an_embedded_database_runs_as_long_as_its_node(tmp_path):
    with World() as world:
        node = NodeProcess(world.settings("PCR") | {"database": {"embedded": "data"}}, tmp_path)
        node.start("--only", "web")
        try:
            node.wait_until_ready()
            assert "up to date" in run_command("migrate", "--config", node.config_path).stdout
            assert httpx.get(f"{node.url}/readyz", trust_env=False).status_code == 200
            assert world.operators["O2"].binds == 0
        finally:
            assert node.stop() == 0
    assert not EmbeddedPostgres(tmp_path / "data").is_running


@pytest.mark.system
def test_a_node_that_cannot_start_says_why(start):
    pcr = start("PCR", workers=0)
    node = pcr.new_node()
    with socket.create_server(("127.0.0.1", node.port)):
        taken = run_command("serve", "--config", node.config_path)
    node = pcr.new_node(database={"url": f"postgresql://x:hush@127.0.0.1:{free_port()}/izs"})
    away = run_command("serve", "--config", node.config_path)
    assert (taken.returncode, away.returncode) == (1, 1)
    assert "soap.listen: cannot listen" in taken.stderr
    assert "the database is not available" in away.stderr
    assert "hush" not in away.stderr


def test_clients_that_close_late_hold_up_no_other_request(start):
    rig = start("PCR", real=True, sources=False, soap={"processes": 1})
    with ExitStack() as stack:
        address = "127.0.0.1", httpx.URL(rig.node.url).port
        # Lingering for each in turn would take longer than any of them waits.
        late = [stack.enter_context(socket.create_connection(address, 30)) for _ in range(40)]
        for each in late:
            each.sendall(b"GET /healthz HTTP/1.0\r\n\r\n")
        assert all(each.makefile("rb").read().endswith(b"alive\n") for each in late[::-1])
        assert rig.reply(new_phone(), "Jedeme", mno="O2") == 0
