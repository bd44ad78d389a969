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
from tests.support.bare_gunicorn import exchange, is_listening
from tests.support.console import CONSOLE
from tests.support.processes import processes_of
from tests.support.rig import Rig, new_phone, run_command
from tests.support.waiting import eventually

CORES = sorted(os.sched_getaffinity(0))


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
@pytest.mark.parametrize(
    ("agency", "setting", "expected"),
    [
        ("PCR", True, {CORES[0]}),
        ("ZZS", True, {CORES[1 % len(CORES)]}),
        ("PCR", CORES[-1], {CORES[-1]}),
        ("PCR", False, set(CORES)),
        ("PCR", 8000, set(CORES)),
    ],
)
def test_the_worker_alone_keeps_to_its_core(start, agency, setting, expected):
    node = start(agency, real=True, pin_worker=setting).node
    eventually(lambda: '"serving"' in node.log_path.read_text())
    cores = {pid: os.sched_getaffinity(pid) for pid in processes_of(node)}
    assert cores.pop(node.process.pid) == expected
    assert all(each == set(CORES) for each in cores.values())
    assert ("worker_not_pinned" in node.log_path.read_text()) == (setting == 8000)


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
        log = stack.enter_context((log_path := pcr.folder / "web.log").open("w"))
        web = stack.enter_context(
            subprocess.Popen([*command, "gateway.wsgi:application"], env=environment, stderr=log)
        )
        stack.callback(web.terminate)
        eventually(lambda: is_listening(port), timeout=60)
        dispatcher = Dispatcher("PCR", f"http://127.0.0.1:{port}")
        stack.callback(dispatcher.close)
        assert dispatcher.send_sms(phone, "Jedeme", mno="O2")["ErrrorCode"] == 0
        assert [sms.state for sms in pcr.stored(OutboundSms)] == ["pending"]
        eventually(lambda: '"critical", "action": "no_worker"' in log_path.read_text())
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


def test_a_body_far_over_the_limit_is_answered_at_once_and_leaves_no_connection(start):
    rig = start("PCR", real=True, sources=False, console=CONSOLE, soap={"processes": 1})
    [_gunicorn, web] = psutil.Process(rig.node.process.pid).children(recursive=True)
    # A SOAP fault has status 500.
    for path, status in [("/soap", 500), ("/console/login", 413), ("/nowhere", 404)] * 4:
        head = f"POST {path} HTTP/1.1\r\nHost: gateway.example\r\nContent-Length: 5000000\r\n\r\n"
        answer = exchange(rig.node.port, head.encode() + b"x" * 5_000_000, timeout=9)
        assert answer.startswith(b"HTTP/1.1 %d" % status)
    eventually(
        lambda: rig.node.port not in [c.laddr.port for c in web.net_connections() if c.raddr]
    )
