"""What a node under gunicorn logs and counts, through a run in which everything goes wrong."""

import base64
import json
import re
from contextlib import contextmanager
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
from zeep.exceptions import Fault

from gateway.config.values import OPERATORS
from gateway.geo.positions import Position, coord
from gateway.sandbox.http_server import Reply
from gateway.sandbox.sources.places import TOWNS
from gateway.store.tables import Push
from tests.support.bare_gunicorn import exchange
from tests.support.rig import PASSWORD, Rig, client
from tests.support.soap import envelope, send_sms_call
from tests.support.waiting import eventually

PHONE, UNLUCKY, UNSTORED = "+420739182641", "+420739182642", "+420739182643"
TEXT = "Tajemstvi"
AML = 'A"ML=1;lt=+49.19513;lg=+016.60687;rd=12;top=20260131170509;lc=68;pm=G;si=230019876543210'
URL_SECRET, SMPP_SECRET = "url-secret", "smppword"


def with_secrets(url):
    return url.replace("//", f"//gateway:{URL_SECRET}@") + f"?key={URL_SECRET}"


def operators(world):
    world.operators["O2"].password = SMPP_SECRET
    o2 = {"smpp": {"password": SMPP_SECRET}, "dloc_url": with_secrets(world.dloc["O2"].endpoint)}
    return {"O2": o2, "Vodafone": {"smpp": {"password": SMPP_SECRET}}}


@pytest.fixture(scope="module")
def run(postgres_url, tmp_path_factory):
    with Rig(
        "ZZS",
        postgres_url,
        tmp_path_factory.mktemp("privacy"),
        operators=OPERATORS,
        real=True,
        client=[client("brno")],
        log={"level": "debug"},
        sessions={"order": ["DLOC"], "default_region": 19},
        operator=operators,
        epos=lambda world: {"url": with_secrets(world.epos.endpoint)},
        dispatch=lambda world: [{"urls": [with_secrets(world.dispatch.url("/national/"))]}],
    ) as rig:
        sms = converse(rig)
        send_malformed_requests(rig)
        fail_sources_and_dispatch(rig)
        fail_inside(rig)
        with rig.http() as http:
            metrics = http.get("/metrics", auth=("brno", PASSWORD))
    log = rig.node.log_path.read_text()
    secrets = [PASSWORD, URL_SECRET, SMPP_SECRET, urlsplit(postgres_url).password]
    secrets += [base64.b64encode(f"brno:{PASSWORD}".encode()).decode().rstrip("=")]
    personal = ["73918264", TEXT, TEXT.encode().hex(), "Vzorov", "SLUCH", "230019876543210"]
    personal += ["49.19513", "16.60687", *coord(Position(TOWNS[116].lon, TOWNS[116].lat)).values()]
    return SimpleNamespace(sms=sms, log=log, metrics=metrics, forbidden=secrets + personal)


def converse(rig):
    rig.locate(PHONE, 116)
    rig.epos.register(PHONE, 116)
    for text in (AML, AML.replace("lt=", f"lt={TEXT}"), TEXT):
        rig.text(PHONE, text)
    [sms] = rig.sms_from(PHONE)
    assert rig.reply(PHONE, TEXT, by="brno", requestId=PHONE, smsId=TEXT) == 0
    rig.pushed("ReceiveSms", typ="Dorucenka")
    rig.pushed("ReceiveAml")
    rig.pushed("ReceiveLocalization", 2)
    return sms


def send_malformed_requests(rig):
    good = envelope(send_sms_call(TEXT, phoneNumber=PHONE))
    with rig.http() as http:
        for body in (good[:-30], good.replace("smsId", TEXT), good.replace("SendSms", TEXT), TEXT):
            assert http.post("/soap", content=body, auth=("brno", PASSWORD)).status_code == 500
        for header in ({"Content-Encoding": TEXT}, {"Content-Type": f"text/xml; charset={TEXT}"}):
            reply = http.post("/soap", content=good, auth=("brno", PASSWORD), headers=header)
            assert reply.status_code == 500
        assert http.post("/soap", content=good, auth=(PASSWORD, TEXT)).status_code == 401
        assert http.get(f"/{PHONE}?text={TEXT}").status_code == 404
    for request in (f"{good}\r\n\r\n", f"GET /soap?{PHONE} HTTP/1.1\r\n{TEXT}\r\n\r\n"):
        assert b" 400 " in exchange(rig.node.port, request.encode())
    assert rig.reply(PHONE + TEXT, TEXT, by="brno") == 1


def fail_sources_and_dispatch(rig):
    rig.dloc.place(UNLUCKY, f"<Point><coord><X>49.19513 {TEXT}</X><Y>16.60687</Y></coord></Point>")
    rig.epos.answer_with(UNLUCKY, Reply(f"<Response>Vzorová {UNLUCKY}</{TEXT}>".encode()))
    rig.dispatch.fail("soap_fault")
    rig.text(UNLUCKY, TEXT)
    eventually(lambda: rig.stored(Push, Push.c.state == "failed"))
    rig.dispatch.recover()
    rig.dloc.fault, rig.epos.fault = "disconnect", "http_error"
    assert rig.code("getLocalization", by="brno", phoneNumber=UNLUCKY, typDat=3) == 21


def fail_inside(rig):
    """PostgreSQL's own errors quote the row, and Python's the value."""
    with refusing(rig, "inbound_sms"), refusing(rig, "outbound_sms"):
        with pytest.raises(Fault, match=r"^internal error$"):
            rig.reply(UNSTORED, TEXT, by="brno", mno="O2")
        sent = rig.operator.send_text(UNSTORED, "155", TEXT)
        eventually(lambda: "item_not_stored" in rig.node.log_path.read_text())
    rig.acknowledged(*sent)
    damaged = json.dumps({"raw": TEXT, "casPrijeti": PHONE, "lat": TEXT})
    rig.sql("UPDATE finding SET content = :damaged WHERE source = 'AML'", damaged=damaged)
    interval = {"dtFrom": "2000-01-01T00:00:00Z", "dtTo": "2100-01-01T00:00:00Z"}
    with pytest.raises(Fault, match=r"^internal error$"):
        rig.call("getAml", by="brno", phoneNumber=PHONE, **interval)
    rig.sql("ALTER TABLE outbound_sms RENAME TO away")
    assert rig.reply(PHONE, TEXT, by="brno") == 90


@contextmanager
def refusing(rig, table):
    rig.sql(f"ALTER TABLE {table} ADD CONSTRAINT broken CHECK (phone <> '{UNSTORED}')")
    yield
    rig.sql(f"ALTER TABLE {table} DROP CONSTRAINT broken")


def lines_of(run):
    return [json.loads(line) for line in run.log.splitlines()]


def leaks(run, text):
    return [each for each in run.forbidden if each.lower() in text.lower()]


def test_the_log_tells_of_every_failure(run):
    lines = lines_of(run)
    assert {line["action"] for line in lines} >= {
        "aml_unreadable",
        "database_unavailable",
        "delivery_failed",
        "item_not_stored",
        "library_message",
        "location_failed",
        "login_refused",
        "push_attempt_failed",
        "soap_request_refused",
    }
    failures = [line for line in lines if line["action"] == "soap_request_failed"]
    assert [line.get("sqlstate") for line in failures] == ["23514", None]
    assert all(line["error"] and line["stack"] for line in failures)


def test_the_log_holds_no_personal_data_and_no_secret(run):
    assert leaks(run, re.sub('"time": "[^"]*"', "", run.log)) == []


def test_the_metrics_hold_no_personal_data_and_no_secret(run):
    assert "izs_fragments_received_total" in run.metrics.text
    assert leaks(run, run.metrics.text) == []


def test_one_identifier_follows_an_sms_through_the_log(run):
    actions = [line["action"] for line in lines_of(run) if line.get("sms_id") == run.sms["smsId"]]
    assert actions[:2] == ["fragment_received", "sms_in_session"]
    assert actions.count("location_answered") == 2
    assert "delivered" in actions
