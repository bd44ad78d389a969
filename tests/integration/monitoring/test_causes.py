"""The real cause of each alert shows alike in `status`, in the console and in Prometheus."""

import json
import shutil
import subprocess
import threading
from contextlib import ExitStack
from pathlib import Path

import httpx
import psycopg
import pytest

from gateway.config.values import OPERATORS
from gateway.monitoring.exposition import Exposition
from gateway.monitoring.problems import ALERTS, OF_SCRAPING
from gateway.sandbox.exchange.process import SimulatedExchange
from gateway.sandbox.node_process import free_port
from gateway.sandbox.sources.places import TOWNS, aml_text
from gateway.sandbox.world import merged
from gateway.smpp.codes import Status
from gateway.sources import region_finder
from gateway.store.embedded import shared_server
from gateway.worker import loop
from tests.support.certificates import expiring_in
from tests.support.console import (
    CONSOLE,
    closed_port,
    database_at,
    http_to,
    logged_in,
    other_web_half,
    tree,
)
from tests.support.desk import AtDesk
from tests.support.faults import break_inserts
from tests.support.rig import Rig, new_phone
from tests.support.sessions import BRNO, by_dloc, hold_session, open_session, send
from tests.support.stranded import alerts, destinations, run, take_down, undelivered
from tests.support.waiting import eventually

pytestmark = pytest.mark.all_operators

RULES_PATH = Path(__file__).parents[3] / "deploy/alerts.yml"
CAUSES = {}


def cause(*expected, **settings):
    """Of the first of these alerts, which brings the others with it."""
    return lambda provoke: CAUSES.update({expected[0]: (set(expected), settings, provoke)})


@cause("All is well")
def _(rig, stack):
    send(rig, open_session(rig).phone, "Jedeme")


@cause("IzsSenderStranded", watchdog={"dispatcher_silent": 900})
def _(rig, stack):
    open_session(rig)
    rig.settle()
    rig.advance(181)


@cause("IzsDispatcherSilent")
def _(rig, stack):
    open_session(rig)
    rig.settle()
    rig.advance(121)


def dead_service(world):
    return [{"agency": "HZS", "urls": ["http://127.0.0.1:1/"], "telephone": "150"}]


@cause("IzsIncidentUntaken", "IzsServiceUnreachable", service=dead_service)
def _(rig, stack):
    admin = AtDesk(rig, "oncall")
    key = admin.do("begin", phone=new_phone())["id"]
    admin.do("record", id=key, event="Hoří")
    admin.do("field", id=key, name="services", text="HZS")
    admin.do("pass", id=key)
    admin.do("end", id=key, kind="EMERGENCY", untaken="on", **admin.seen(key))
    rig.settle()
    rig.advance(31)


@cause("IzsServiceUnreachable", service=dead_service)
def _(rig, stack):
    rig.reconfigure(probe={"interval": 1})


def require_standby(rig, name):
    with psycopg.connect(rig.deployment.database.url, autocommit=True) as admin:
        admin.execute(f"ALTER SYSTEM SET synchronous_standby_names = '{name}'")
        admin.execute("SELECT pg_reload_conf()")


@cause("IzsCommitsWaitOnStandby", own_database=True)
def _(rig, stack):
    def write_until_done():
        with psycopg.connect(rig.deployment.database.url, autocommit=True) as writer:
            while not done.wait(0.05):
                writer.execute("SELECT pg_logical_emit_message(true, 'test', '')")

    require_standby(rig, "absent")
    done, writing = threading.Event(), threading.Thread(target=write_until_done)
    writing.start()
    stack.callback(writing.join)
    stack.callback(require_standby, rig, "")
    stack.callback(done.set)


@cause("IzsNoSynchronousStandby", own_database=True)
def _(rig, stack):
    require_standby(rig, "absent")
    with psycopg.connect(rig.deployment.database.url, autocommit=True) as reader:
        noted = f"SELECT FROM {rig.config.schema_name}.deployment WHERE had_standby"
        eventually(lambda: reader.execute(noted).rowcount)
    require_standby(rig, "")


@cause("IzsNoWorker")
def _(rig, stack):
    rig.stop_workers()


def other_worker(rig, stack, **changes):
    node = rig.new_node(**changes)
    node.start("--only", "worker")
    stack.callback(node.kill)
    eventually(lambda: rig.sql("SELECT FROM node WHERE name = :n", n=node.name), timeout=60)
    return node


@cause("IzsNodeSilent")
def _(rig, stack):
    other_worker(rig, stack).kill()
    rig.advance(16)


@cause("IzsLinkDown", "IzsConfigurationsDiffer")
def _(rig, stack):
    other_worker(rig, stack, operator={"O2": {"smpp": {"password": "wrong"}}})


@cause("IzsWorkStalled")
def _(rig, stack):
    stack.enter_context(pytest.MonkeyPatch.context()).setattr(loop, "STALLED_AFTER", 2)
    rig.sql("ALTER TABLE timer RENAME subject TO other")


@cause("IzsItemsSetAside")
def _(rig, stack):
    break_inserts(rig, "finding")
    rig.text(new_phone(), aml_text(TOWNS[BRNO]))


@cause("IzsConfigurationsDiffer")
def _(rig, stack):
    other_worker(rig, stack, delivery={"timeout": 6})


@cause("IzsReloadIncomplete")
def _(rig, stack):
    rig.stop_workers()
    rig.start_worker().report_reload("a restart is needed for database")


@cause("IzsNoRegions")
def _(rig, stack):
    patch = stack.enter_context(pytest.MonkeyPatch.context())
    patch.setattr(region_finder, "embedded_boundaries", lambda: None)
    rig.stop_workers()
    rig.start_worker()


@cause("IzsOperatorUnreachable")
def _(rig, stack):
    rig.operator.stop()


@cause("IzsLinkQuiet", operator={"O2": {"quiet_after": 600}, "TMobile": {"quiet_after": 600}})
def _(rig, stack):
    rig.advance(601)
    rig.text(new_phone(), 'A"ML=1;pm=N', by="TMobile")
    eventually(lambda: "TMobile is bound, but" not in run(rig, "status").output)


@cause("IzsOperatorRefusing", "IzsRepliesFailing")
def _(rig, stack):
    rig.operator.answer_submits(Status.ESME_RINVSRCADR)
    send(rig, new_phone(), "Jedeme", mno="O2")


@cause("IzsRepliesFailing")
def _(rig, stack):
    rig.operator.answer_submits(Status.ESME_RINVDSTADR)
    send(rig, new_phone(), "Jedeme", mno="O2")


@cause("IzsTestSmsFailed", probe={"phone": "+420601999999"})
def _(rig, stack):
    rig.on_phone("+420601999999")
    rig.settle()
    rig.operator.receipt_state = "UNDELIV"
    rig.advance(3601)


@cause("IzsBacklogOld", "IzsOperatorUnreachable")
def _(rig, stack):
    rig.operator.stop()
    send(rig, new_phone(), "Jedeme", mno="O2")
    rig.advance(31)


@cause("IzsSmsUndelivered", "IzsDispatchUnreachable", "IzsDispatchUrlFailing")
def _(rig, stack):
    take_down(rig, BRNO)
    undelivered(rig, BRNO)


@cause("IzsDeliveriesFailed", "IzsDispatchUrlFailing")
def _(rig, stack):
    rig.dispatch.fail("refuse", operation="ReceiveLocalization")
    open_session(rig)


@cause("IzsDispatchUnreachable", "IzsDispatchUrlFailing", probe={"interval": 60})
def _(rig, stack):
    rig.dispatch.stop()
    rig.advance(61)


@cause("IzsDispatchUrlFailing")
def _(rig, stack):
    rig.dispatch.fail("http_error", path=f"/{BRNO}/primary")
    open_session(rig)


@cause("IzsSourceFailing")
def _(rig, stack):
    rig.epos.fault = "http_error"
    open_session(rig)


@cause("IzsSessionsHeld", dispatch=destinations({BRNO: {"max_sessions": 1}}))
def _(rig, stack):
    open_session(rig)
    hold_session(rig)


@cause("IzsLoginsRefused")
def _(rig, stack):
    for _ in range(21):
        assert rig.http().post("/soap", auth=("brno", "old")).status_code == 401


@cause("IzsSettingsIgnored")
def _(rig, stack):
    assert run(rig, "settings", "set", "inbound.fragment_wait", "150").exit_code == 0
    rig.reconfigure(sessions={"deadline": 100})


@cause("IzsCertificateExpired")
def _(rig, stack):
    rig.reconfigure(epos={"tls": expiring_in(-1, rig.folder / "epos.pem")})


@cause("IzsCertificateExpiring")
def _(rig, stack):
    rig.reconfigure(epos={"tls": expiring_in(29, rig.folder / "epos.pem")})


@cause("IzsChannelFailing", "IzsLoginsRefused")
def _(rig, stack):
    rig.reconfigure(notify=[{"url": "nonsense://", "level": "warning"}])
    for _ in range(21):
        rig.http().post("/soap", auth=("brno", "old"))


@cause("IzsHeartbeatFailing")
def _(rig, stack):
    port = stack.enter_context(closed_port())
    rig.reconfigure(heartbeat={"url": f"http://127.0.0.1:{port}/", "interval": 1})


@cause("IzsExchangeDown", agency="HZS")
def _(rig, stack):
    rig.reconfigure(exchange=SimulatedExchange().settings(BRNO))


def test_every_alert_has_a_cause_here():
    others = {"IzsDatabaseDown", *(alert.name for alert in OF_SCRAPING)}
    assert CAUSES.keys() | others == {"All is well", *(alert.name for alert in ALERTS)}


@pytest.fixture(params=CAUSES)
def provoked(request, postgres_url, tmp_path):
    """A deployment, and the alerts that `status` has come to show for it."""
    expected, settings, provoke = CAUSES[request.param]
    expected, settings = expected - {"All is well"}, by_dloc(console=CONSOLE, **settings)
    with ExitStack() as stack:
        if settings.pop("own_database", False):
            postgres_url = stack.enter_context(shared_server(tmp_path / "postgres"))
        agency = settings.pop("agency", "ZZS")
        rig = stack.enter_context(
            Rig(agency, postgres_url, tmp_path, operators=OPERATORS, **settings)
        )
        eventually(lambda: not alerts(rig))
        provoke(rig, stack)
        eventually(lambda: alerts(rig) == expected, what=expected)
        yield rig, expected


@pytest.mark.system
def test_status_the_console_and_prometheus_show_it(provoked, tmp_path):
    rig, expected = provoked
    visitor = logged_in(rig)

    def banner():
        return tree(visitor.get("/")).xpath("//*[contains(@class, 'verdict')]")[0]

    def scrape():
        before, text = alerts(rig), Exposition(rig.deployment).text().decode()
        return before == expected == alerts(rig) and text

    eventually(lambda: set(banner().xpath(".//code/text()")) == expected)
    assert ("All is well" in banner().text_content()) == (not expected)
    assert run(rig, "status").exit_code == bool(expected)
    assert_prometheus_fires(expected, [eventually(scrape)] * 2, tmp_path)


def assert_prometheus_fires(expected, scrapes, folder):
    """`scrapes` has each node's /metrics, or None if it does not answer."""
    promtool = shutil.which("promtool")
    assert promtool, "install promtool, from Debian's prometheus"
    series = []
    for number, text in enumerate(scrapes):
        lines = [line for line in (text or "").splitlines() if line.startswith("izs_")]
        for line in [f"up {int(text is not None)}", *lines]:
            name, _, value = line.rpartition(" ")
            name, _, labels = name.removesuffix("}").partition("{")
            target = f'{name}{{job="izs-zzs",instance="node{number}",{labels}}}'
            series.append({"series": target, "values": f"{float(value):f}+0x7"})
    firing = {
        "expr": 'group by (alertname) (ALERTS{alertstate="firing"})',
        "eval_time": "6m",
        "exp_samples": [{"labels": f'{{alertname="{name}"}}', "value": 1} for name in expected],
    }
    test = {"interval": "1m", "input_series": series, "promql_expr_test": [firing]}
    cases = folder / "cases.json"
    cases.write_text(json.dumps({"rule_files": [str(RULES_PATH)], "tests": [test]}))
    command = [promtool, "test", "rules", cases]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.system
def test_prometheus_fires_for_a_node_without_its_database(start, tmp_path):
    rig = start("PCR", workers=0)
    with closed_port() as port, other_web_half(rig, database=database_at(port)) as app:
        text = http_to(app).get("/metrics").text
        rig.settings = merged(rig.settings, {"database": database_at(port)})
        assert alerts(rig) == {"IzsDatabaseDown"}
    assert_prometheus_fires({"IzsDatabaseDown"}, [text], tmp_path)


@pytest.mark.system
def test_prometheus_fires_for_nodes_that_do_not_answer(start, tmp_path):
    def scrape(url):
        try:
            return httpx.get(f"{url}/metrics", timeout=20, trust_env=False).text
        except httpx.ConnectError:
            return None

    rig = start("PCR", real=True)
    urls = [rig.node.url, f"http://127.0.0.1:{free_port()}"]
    eventually(lambda: not alerts(rig))
    assert_prometheus_fires({"IzsNodeUnreachable"}, list(map(scrape, urls)), tmp_path)
    rig.node.stop()
    both = {alert.name for alert in OF_SCRAPING}
    assert_prometheus_fires(both, list(map(scrape, urls)), tmp_path)
