import json
import threading

import psycopg
import pytest
from click.testing import CliRunner

from gateway.centre.peers import RECENT
from gateway.cli import main
from gateway.config.values import OPERATORS
from gateway.monitoring.problems import problems_of
from gateway.monitoring.reading import read_overview
from gateway.store.embedded import shared_server
from tests.support.console import (
    CONSOLE,
    QUICK,
    closed_port,
    database_at,
    http_to,
    logged_in,
    other_web_half,
    samples,
    words,
)
from tests.support.rig import Rig, new_phone
from tests.support.waiting import eventually

pytestmark = pytest.mark.all_operators


def alerts(rig):
    return {problem.alert for problem in problems_of(read_overview(rig.deployment))}


def status(rig, *options):
    return CliRunner().invoke(main, ["status", "--config", str(rig.config_path), *options])


def test_each_fault_shows_in_the_gauges_and_in_status(start):
    def limited(world):
        return [world.destination(0), world.destination(116, max_sessions=1)]

    rig = start("ZZS", sessions=QUICK, dispatch=limited, node_name="one")
    eventually(lambda: not alerts(rig))
    healthy = status(rig)
    assert (healthy.exit_code, healthy.output.splitlines()[-1]) == (0, "All is well.")

    rig.world.operators["Vodafone"].stop()
    rig.epos.fault = "http_error"
    rig.dispatch.fail("http_error")
    phones = [new_phone(), new_phone()]
    for phone in phones:
        rig.locate(phone, 116)
        rig.text(phone, "Pomoc")
    expected = {
        "IzsOperatorUnreachable",
        "IzsSourceFailing",
        "IzsDispatchUnreachable",
        "IzsDispatchUrlFailing",
        "IzsSmsUndelivered",
        "IzsSessionsHeld",
    }
    eventually(lambda: alerts(rig) == expected)
    rig.settle()
    reply = rig.http().get("/metrics")
    gauges = {
        ("izs_database_up",): 1,
        ("izs_database_synchronous_replication",): 0,
        ("izs_link_up", "one", "O2"): 1,
        ("izs_operator_links", "Vodafone"): 0,
        ("izs_source_up", "O2", "DLOC"): 1,
        ("izs_source_up", "", "EPOS"): 0,
        ("izs_source_up", "TMobile", "DLOC"): None,
        ("izs_dispatch_url_up", "116", rig.dispatch.url("/116/backup")): 0,
        ("izs_failed_deliveries", "sms", "116"): 1,
        ("izs_failed_deliveries", "sms", "0"): 0,
        ("izs_sessions", "116", "open"): 1,
        ("izs_sessions", "116", "held"): 1,
        ("izs_recent_events", "location_failed"): 2,
    }
    assert {key: samples(reply).get(key) for key in gauges} == gauges
    as_text, as_json = status(rig), status(rig, "--json")
    assert as_text.exit_code == as_json.exit_code == 1
    assert "Jihomoravský kraj: dispatch has not taken 1 SMS." in as_text.output
    assert {each["alert"] for each in json.loads(as_json.output)["problems"]} == expected
    assert not any(phone[4:] in reply.text + as_json.output for phone in phones)

    rig.stop_workers()
    assert rig.reply(phones[0], "Jedeme") == 0
    rig.advance(RECENT + 1)
    overview = read_overview(rig.deployment)
    assert overview.backlog["operator"].count == 1
    assert overview.recent_events["location_failed"] == 0
    waiting = {"IzsBacklogOld", "IzsSmsUndelivered", "IzsSessionsHeld", "IzsSenderStranded"}
    assert alerts(rig) == {"IzsNoWorker", *waiting}


def test_a_phone_without_a_position_is_no_fault_of_dloc(start):
    rig = start("PCR")
    rig.text(new_phone(), "Pomoc")
    rig.settle()
    health = {each.name: each.last_call.health for each in read_overview(rig.deployment).sources}
    assert (health["DLOC O2"], health["EPOS"]) == ("up", "up")


def test_a_dead_nodes_links_do_not_count(start):
    rig = start("PCR", workers=0, operator={"TMobile": None, "Vodafone": None})

    def report(name, age, is_up):
        links = json.dumps({"O2": {"up": is_up, "reason": "refused"}})
        seen_at = f"clock() - interval '{age} seconds'"
        rig.sql(f"INSERT INTO node VALUES ('{name}', '1', clock(), {seen_at}, :links)", links=links)

    report("dead", 60, True)
    report("unbound", -600, False)
    assert alerts(rig) == {"IzsNodeSilent", "IzsOperatorUnreachable"}
    report("bound", -600, True)
    assert alerts(rig) == {"IzsNodeSilent", "IzsLinkDown"}


def test_without_the_database_metrics_and_status_say_so(start):
    rig = start("PCR", workers=0)
    with closed_port() as port, other_web_half(rig, database=database_at(port)) as app:
        assert samples(http_to(app).get("/metrics"))["izs_database_up",] == 0
        rig.settings["database"] = database_at(port)
        result = status(rig, "--json")
    assert result.exit_code == 1
    assert json.loads(result.output)["problems"][0]["alert"] == "IzsDatabaseDown"
    assert "never-shown" not in result.output


@pytest.fixture
def own_postgres(tmp_path):
    with shared_server(tmp_path / "postgres") as url:
        yield url


def test_commits_that_wait_for_a_standby_can_be_seen(own_postgres, tmp_path):
    def require_standby(name):
        admin.execute(f"ALTER SYSTEM SET synchronous_standby_names = '{name}'")
        admin.execute("SELECT pg_reload_conf()")

    def write_until_done():
        with psycopg.connect(url, autocommit=True) as writer:
            while not done.wait(0.05):
                writer.execute("SELECT pg_logical_emit_message(true, 'test', '')")

    # An agency's role, which has no right to monitor the server.
    url, done = own_postgres.replace("//postgres:", "//agency:"), threading.Event()
    with psycopg.connect(own_postgres, autocommit=True) as admin:
        admin.execute(f"CREATE ROLE agency LOGIN PASSWORD '{admin.info.password}'")
        admin.execute("GRANT CREATE ON DATABASE postgres TO agency")
        with Rig("PCR", url, tmp_path, operators=OPERATORS, workers=0, console=CONSOLE) as rig:
            require_standby("absent")
            writing = threading.Thread(target=write_until_done)
            writing.start()
            try:
                eventually(lambda: "IzsCommitsWaitOnStandby" in alerts(rig))
                gauges = samples(rig.http().get("/metrics"))
                page = words(logged_in(rig).get("/"))
                checked = CliRunner().invoke(main, ["check", "--config", str(rig.config_path)])
            finally:
                done.set()
                require_standby("")
                writing.join()
    assert gauges["izs_database_commits_waiting",] == 1
    assert gauges["izs_database_synchronous_replication",] == 1
    assert gauges["izs_database_synchronous_standbys",] == 0
    assert "A standby holds up 1 commit" in page
    assert "failed   Replication: commits wait for a standby" in checked.output
