"""Notifications and the heartbeat, by a real SMTP server and a webhook."""

import json
from contextlib import ExitStack

import pytest

from gateway.store.embedded import EmbeddedPostgres
from tests.chaos.cluster import lasting_ports
from tests.support.accounts import audited, failing, succeeding, visiting
from tests.support.certificates import expiring_in
from tests.support.channels import mailbox, webhook
from tests.support.console import words
from tests.support.desk import STAFF
from tests.support.rig import Rig
from tests.support.sessions import BRNO, OSTRAVA, by_dloc, open_session, send
from tests.support.stranded import alerts, run, status
from tests.support.waiting import eventually

STRANDED = "IzsSenderStranded"
# A sender whom dispatch does not answer is stranded at once.
SETTINGS = by_dloc(console={"user": STAFF}, escalation={"unanswered": 1})


@pytest.fixture
def box():
    with mailbox() as box:
        yield box


@pytest.fixture
def hook():
    with webhook() as hook:
        yield hook


@pytest.mark.system
@pytest.mark.timeout(400)
def test_three_nodes_send_one_message_a_repeat_and_the_end_and_each_reports_the_database(
    tmp_path, box, hook
):
    server = EmbeddedPostgres(tmp_path / "postgres")
    server.folder.mkdir()
    (server.folder / "port").write_text(str(lasting_ports(1)[0]))
    server.start()
    notify = [{"url": each.url, "repeat": 20} for each in (box, hook)]
    with ExitStack() as stack:
        stack.callback(server.stop, "immediate")
        rig = stack.enter_context(
            Rig("ZZS", server.url, tmp_path, real=True, notify=notify, **SETTINGS)
        )
        nodes = [rig.node, *(stack.enter_context(rig.new_node()) for _ in range(2))]
        talk = open_session(rig, text="Nedýchá")
        for inbox in (box, hook):
            inbox.wait_for(f"Still: {STRANDED}", timeout=60)
        send(rig, talk.phone, "Jedeme")
        for inbox in (box, hook):
            inbox.wait_for(f"Ended: {STRANDED}")

        server.stop("immediate")
        for inbox in (box, hook):
            for node in nodes:
                inbox.wait_for(f"Node {node.name} cannot use the database.")
        server.start()
        for inbox in (box, hook):
            inbox.wait_for("Ended: IzsDatabaseDown", 3)
            first, again, ended = inbox.saying(STRANDED)
            assert first.title == f"SMS 155: CRITICAL: {STRANDED}"
            assert "What to do: Answer the sender" in again.body
            assert ended.title == f"SMS 155: Ended: {STRANDED}"
            assert len(inbox.saying("New: IzsDatabaseDown")) == 3
            assert not inbox.saying("Nedýchá") + inbox.saying(talk.phone[4:])


@pytest.mark.system
def test_a_channel_that_hangs_delays_no_sms_and_no_other_and_is_a_problem(start, box, hook):
    hook.answers.clear()
    rig = start("ZZS", notify=[{"url": f"{hook.url}?rto=60"}, {"url": box.url}], **SETTINGS)
    open_session(rig)
    eventually(lambda: hook.calls)
    box.wait_for(f"New: {STRANDED}")
    open_session(rig, OSTRAVA)
    assert "IzsChannelFailing" not in alerts(rig)
    told = box.wait_for("notify[1] (json) takes no message: no answer within 15 s")
    assert "s3cret" not in told.body + json.dumps(status(rig))
    hook.answers.set()
    hook.wait_for(f"New: {STRANDED}")
    box.wait_for("Ended: IzsChannelFailing")


@pytest.mark.system
def test_an_acknowledgement_stops_the_repeats_until_one_more_is_stranded(start, hook):
    rig = start("ZZS", notify=[{"url": hook.url, "region": BRNO}], **SETTINGS)
    open_session(rig, OSTRAVA)
    open_session(rig)
    assert "Jihomoravský" in hook.wait_for(STRANDED).body
    ours, theirs = (f"{STRANDED}/{region}/unanswered" for region in (BRNO, OSTRAVA))
    supervisor = visiting(rig, "vedouci")
    assert supervisor.post("/acknowledge", problem=theirs).status_code == 400
    assert "vedouci is on it." in words(supervisor.post("/acknowledge", problem=ours))
    assert audited(rig, "acknowledge problem") == [("console (vedouci)", ours)]
    rig.sql("UPDATE notice SET sent_at = sent_at - interval '1 hour'")
    eventually(lambda: rig.sql("SELECT FROM channel WHERE busy_until < clock() - interval '2 s'"))
    assert len(hook.messages) == 1
    open_session(rig)
    assert "2 senders" in hook.wait_for(f"Still: {STRANDED}").body
    assert hook.saying("Moravskoslezský") == []


@pytest.mark.system
def test_a_central_monitor_gets_each_event_once(start, hook):
    rig = start("ZZS", workers=2, notify=[{"url": hook.url, "events": True}], **by_dloc())
    eventually(lambda: rig.sql("SELECT FROM channel"))
    rig.epos.fault = "http_error"
    for count in (1, 2):
        open_session(rig)
        hook.wait_for("location_failed", count)
    assert sum(each.body.count("location_failed") for each in hook.messages) == 2


def test_the_heartbeat_stops_while_something_is_critical(start, hook):
    rig = start("ZZS", heartbeat={"url": hook.ping_url, "interval": 1}, **SETTINGS)
    eventually(lambda: hook.pings >= 2)
    talk = open_session(rig)
    is_overdue = "SELECT FROM channel WHERE busy_until < clock() - interval '2 s'"
    eventually(lambda: rig.sql("SELECT FROM problem WHERE is_critical") and rig.sql(is_overdue))
    pings = hook.pings
    send(rig, talk.phone, "Jedeme")
    eventually(lambda: hook.pings > pings)


def test_notify_test_tries_each_channel(start, box, hook):
    hook.status = 500
    channels = [{"url": box.url}, {"url": hook.url}, {"url": "s3cret"}]
    rig = start("PCR", workers=0, notify=channels, heartbeat={"url": hook.ping_url})
    result = rig.command("notify", "test")
    assert result.returncode == 1
    assert [line.partition(":")[0].split(None, 1) for line in result.stdout.splitlines()] == [
        ["ok", "notify[1] (mailto)"],
        ["failed", "notify[2] (json)"],
        ["failed", "notify[3] (no URL)"],
        ["failed", "heartbeat"],
    ]
    assert "s3cret" not in result.stdout + result.stderr
    assert [each.title for each in box.messages] == ["SMS 158: test"]
    assert "failed   notify[3] (no URL)" in run(rig, "check").output


def test_status_for_one_region_and_only_for_what_is_critical(start, tmp_path):
    rig = start("ZZS", **SETTINGS, epos={"tls": expiring_in(29, tmp_path / "epos.pem")})
    open_session(rig, OSTRAVA)
    eventually(lambda: alerts(rig) == {STRANDED, "IzsCertificateExpiring"})
    said = failing(rig, "status", "--region", BRNO)
    assert ("IzsCertificateExpiring" in said, "Moravskoslezský" in said) == (True, False)
    succeeding(rig, "status", "--region", BRNO, "--critical")
    assert STRANDED in failing(rig, "status", "--region", OSTRAVA, "--critical")


def test_an_expired_certificate_fails_check_and_is_critical_until_the_node_has_the_new_one(
    start, tmp_path
):
    rig = start("PCR", epos={"tls": expiring_in(-1, path := tmp_path / "epos.pem")})
    assert "failed   Certificate epos.tls.cert_file: expired on" in failing(rig, "check")
    rig.link("O2")
    expiring_in(31, path)
    assert "Certificate" not in run(rig, "check").output
    assert "IzsCertificateExpired" in alerts(rig)
    rig.reconfigure()
    eventually(lambda: not alerts(rig))
