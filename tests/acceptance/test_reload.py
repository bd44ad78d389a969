"""SIGHUP, on a real node."""

import json
import os
import signal
import ssl
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress

import httpx
import psutil
import pytest
import sqlalchemy as sa
import trustme

from gateway.geo.regions import NATIONAL
from gateway.sandbox.dispatch.system import SimulatedDispatch
from gateway.sandbox.world import merged
from tests.support.accounts import audited, succeeding
from tests.support.boundaries import feature, rectangle, write_boundaries
from tests.support.processes import processes_of
from tests.support.rig import PASSWORD, client, new_phone
from tests.support.sessions import BRNO, OSTRAVA, by_dloc, located, open_session, shown
from tests.support.stranded import alerts, status
from tests.support.waiting import eventually

pytestmark = pytest.mark.all_operators


def logged(node, *actions):
    lines = map(json.loads, node.log_path.read_text().splitlines())
    return [line for line in lines if line["action"] in actions]


def edit(rig, **changes):
    rig.settings = merged(rig.settings, changes)
    rig.node.configure(rig.settings)


def reload(node):
    """Returns the line that it logs."""
    done = len(logged(node, "reloaded", "reload_failed"))
    node.process.send_signal(signal.SIGHUP)
    return eventually(lambda: logged(node, "reloaded", "reload_failed")[done:], timeout=90)[0]


def problems(rig):
    return {each["alert"]: each["text"] for each in status(rig)["problems"]}


def test_a_file_that_clashes_with_a_setting_on_screen_is_refused(start):
    rig = start("ZZS", real=True)
    succeeding(rig, "settings", "set", "inbound.fragment_wait", "8")
    edit(rig, sessions={"deadline": 5})
    line = reload(rig.node)
    assert line["action"] == "reload_failed"
    assert "inbound.fragment_wait = 8" in line["cause"]
    assert "must not exceed sessions.deadline" in line["cause"]
    assert audited(rig, "change configuration") == []
    succeeding(rig, "settings", "reset", "inbound.fragment_wait")
    assert reload(rig.node)["action"] == "reloaded"
    assert eventually(lambda: audited(rig, "change configuration"))[0][1].endswith(": sessions")


def test_it_takes_up_destinations_texts_users_clients_and_boundaries(start, tmp_path):
    rig = start("ZZS", real=True, **by_dloc())
    talk = open_session(rig)
    write_boundaries(tmp_path, [feature(rectangle(12, 48.5, 19, 51), kod=OSTRAVA)])
    edit(
        rig,
        dispatch=[{"urls": [rig.dispatch.url("/national/new")]}],
        replies={"received": "Prijato"},
        client=[client("newcomer")],
        console={"user": [{"name": "eva", "password": PASSWORD}]},
        location={"boundaries": "kraje.geojson"},
    )
    assert alerts(rig) == {"IzsConfigurationsDiffer"}
    assert rig.dispatch.url("/116/primary") in [each["url"] for each in status(rig)["urls"]]
    assert not any("/new" in each["url"] for each in status(rig)["urls"])

    [old_server] = psutil.Process(rig.node.process.pid).children()
    assert reload(rig.node)["action"] == "reloaded"
    eventually(lambda: not old_server.is_running(), timeout=60)
    eventually(lambda: not alerts(rig))
    assert [each["url"] for each in status(rig)["urls"]] == [rig.dispatch.url("/national/new")]

    rig.text(phone := located(rig, BRNO), "Pomoc")
    [sms] = rig.sms_from(phone)
    assert (sms["at"], sms["kodKraj"], shown(rig, phone)) == (
        NATIONAL,
        OSTRAVA,
        [("155", "Prijato")],
    )
    assert rig.reply(talk.phone, "Jedeme", by="newcomer") == 0
    with rig.http() as http:
        assert http.post("/soap", auth=("brno", PASSWORD)).status_code == 401
        assert http.get("/console/login").status_code == 200
    [server] = psutil.Process(rig.node.process.pid).children()
    assert os.sched_getaffinity(server.pid) == os.sched_getaffinity(0)


@pytest.mark.system
def test_no_link_and_no_request_is_dropped(start):
    rig, stopping = start("PCR", real=True, location={"dloc_timeout": 100}), threading.Event()
    eventually(lambda: len(logged(rig.node, "link_up")) == 3)
    rig.locate(waiting := new_phone(), BRNO)
    rig.dloc.fault = "stall"
    rig.dispatcher()._http.timeout = 100

    def talk():
        phones = []
        while not stopping.is_set():
            rig.text(phone := new_phone(), "Pomoc", by="Vodafone")
            assert rig.reply(phone, "Jedeme", mno="Vodafone") == 0
            phones.append(phone)
        return phones

    with ThreadPoolExecutor() as pool:
        slow = pool.submit(rig.call, "getLocalization", phoneNumber=waiting, mno="O2", typDat=1)
        eventually(lambda: rig.dloc.requests)
        talking = pool.submit(talk)
        try:
            for timeout in (6, 7):
                edit(rig, delivery={"timeout": timeout})
                assert reload(rig.node)["action"] == "reloaded"
        finally:
            stopping.set()
            rig.dloc.fault = None
            rig.dloc.release()
    assert slow.result()["DLOC"]["CircularArea"][0]["kodKraj"] == BRNO
    rig.settle()
    assert talking.result()
    for phone in talking.result():
        assert len(rig.sms_from(phone)) == len(rig.on_phone(phone, by="Vodafone")) == 1
    assert logged(rig.node, "link_down") == []


# A node that stops gives a request 6 s with these.
BRIEF_GRACE = {"location": {"dloc_timeout": 1, "epos_timeout": 1}, "database": {"timeout": 200}}


@contextmanager
def held_request(rig):
    """A `SendSms` that waits for its phone's lock until the block ends."""
    waiting = sa.text("SELECT FROM pg_locks WHERE pg_backend_pid() = ANY(pg_blocking_pids(pid))")
    rig.dispatcher()._http.timeout = 200
    with ThreadPoolExecutor() as pool, rig.deployment.step(phone := new_phone()) as step:
        # Under its own name, the nodes would end it as the transaction of a frozen one.
        step.execute(sa.text("SET LOCAL application_name = 'no node'"))
        answer = pool.submit(rig.reply, phone, "Jedeme", mno="O2")
        eventually(lambda: step.execute(waiting).rowcount)
        yield answer


@pytest.mark.system
def test_a_request_may_outlast_a_reload_by_more_than_a_stop_would_allow(start):
    rig = start("PCR", real=True, **BRIEF_GRACE)
    with held_request(rig) as answer:
        assert reload(rig.node)["action"] == "reloaded"
        assert not wait([answer], timeout=10).done
    assert answer.result() == 0


@pytest.mark.system
def test_a_stop_does_not_wait_for_what_a_reload_has_left_running(start):
    rig = start("PCR", real=True, **BRIEF_GRACE)
    with held_request(rig):
        assert reload(rig.node)["action"] == "reloaded"
        rig.node.process.terminate()
        assert rig.node.process.wait(60) == 0
        eventually(lambda: not processes_of(rig.node))


@pytest.mark.system
def test_a_bad_file_changes_nothing_and_a_key_that_needs_a_restart_is_named(start, tmp_path):
    rig = start("PCR", real=True)
    good, new_url = rig.settings, {"dispatch": [{"urls": [rig.dispatch.url("/national/new")]}]}
    (tmp_path / "bad").write_text("nonsense")

    def path_of_a_push():
        rig.text(phone := new_phone(), "Pomoc")
        rig.sms_from(phone)
        assert rig.reply(phone, "Jedeme", mno="O2") == 0
        return next(c.path for c in rig.dispatch.calls if c.arguments.get("phoneNumber") == phone)

    for cause, mistake in {
        "delivery.timeot: unknown key": {"delivery": {"timeot": 1}},
        "is not JSON": {"location": {"boundaries": "bad"}},
        "soap.tls: not usable": {"soap": {"tls": {"cert_file": "bad", "key_file": "bad"}}},
        "this node serves PCR": {"agency": "ZZS"},
    }.items():
        rig.node.configure(merged(good | new_url, mistake))
        assert cause in reload(rig.node)["cause"]
        eventually(lambda cause=cause: cause in problems(rig).get("IzsReloadIncomplete", ""))
    assert path_of_a_push() == "/national/primary"

    edit(rig, database={"pool_size": 3}, operator={"O2": {"smpp": {"port": 1}}}, **new_url)
    assert reload(rig.node)["needs_restart"] == ["database", "operator.O2.smpp"]
    eventually(lambda: "database, operator.O2.smpp" in problems(rig)["IzsReloadIncomplete"])
    assert path_of_a_push() == "/national/new"

    rig.settings = good
    edit(rig)
    assert "needs_restart" not in reload(rig.node)
    eventually(lambda: not alerts(rig))


@pytest.mark.system
def test_renewed_certificates_are_taken_up(start, tmp_path):
    rig, old, new = start("PCR", workers=0), trustme.CA(), trustme.CA()
    own, trusted = tmp_path / "own.pem", tmp_path / "ca.pem"
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    new.issue_cert("127.0.0.1").configure_cert(context)

    def install(authority):
        authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(own)
        authority.cert_pem.write_to_path(trusted)

    def is_served_under(authority):
        authority.configure_trust(verify := ssl.create_default_context())
        url = f"https://127.0.0.1:{node.port}/healthz"
        with suppress(httpx.TransportError):
            return httpx.get(url, verify=verify, trust_env=False).is_success

    install(old)
    with SimulatedDispatch(tls=context) as dispatch:
        node = rig.new_node(
            soap={"tls": {"cert_file": str(own), "key_file": str(own)}},
            dispatch=[{"urls": [dispatch.url("/")], "tls": {"ca_file": str(trusted)}}],
            delivery={"redeliver_after": 0.2},
        )
        node.start()
        try:
            rig.text(new_phone(), "Pomoc")
            eventually(lambda: logged(node, "delivery_failed"))
            own.write_text("half written")
            assert reload(node)["action"] == "reload_failed"
            assert is_served_under(old)
            install(new)
            assert reload(node)["action"] == "reloaded"
            eventually(lambda: dispatch.taken("ReceiveSms"))
            assert is_served_under(new)
        finally:
            assert node.stop() == 0
