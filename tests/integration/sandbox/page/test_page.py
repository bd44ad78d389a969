"""The page's server among the simulated parties. Pushes come from the gateway's own client."""

import re
import subprocess
import sys
from contextlib import closing, contextmanager
from dataclasses import replace
from uuid import uuid4

import pytest

from gateway.common.agencies import AGENCIES
from gateway.config import parse_config
from gateway.dispatch import DispatchClient
from gateway.sandbox.actors import Actors, Phone
from gateway.sandbox.dispatch.relay import Relay
from gateway.sandbox.http_server import HttpServer, Reply
from gateway.sandbox.node_process import free_port
from gateway.sandbox.page import create_page
from gateway.sandbox.traffic import MAX_LISTED, Message
from gateway.sandbox.world import World
from tests.support.soap import dispatch_response

PHONE = "+420601000001"
SMS = {"phone": PHONE, "text": "Pomoc!", "operator": "O2", "to": "155"}


class Sandbox:
    def __init__(self, world, client, config):
        self.world = world
        self.actors = Actors(AGENCIES["ZZS"], world, f"http://127.0.0.1:{free_port()}")
        self.page = create_page(self.actors).test_client()
        self._client, self._destination = client, config.destination_for(116)

    def push(self, operation, arguments):
        """The error of each attempt."""
        return [each.error for each in self._client.push(self._destination, operation, arguments)]

    def push_sms(self, **changes):
        names = ("requestId", "fragmentId", "smsId", "sessionId")
        sms = {name: str(uuid4()) for name in names} | {
            "text": "Pomoc!",
            "phoneNumber": PHONE,
            "mno": "O2",
            "pocetFragmentu": 1,
            "cisloFragmentu": 0,
            "receiverNumber": "155",
            "typ": "Sms",
            "casPrijeti": "2026-01-31T17:05:09Z",
        }
        return self.push("ReceiveSms", sms | changes)

    def state(self):
        return self.page.get("/state", query_string={"phone": "601 000 001"}).json


@contextmanager
def opened(dispatch=None):
    with World(dispatch) as world:
        config = parse_config(world.settings("ZZS") | {"database": {"url": "postgresql:///unused"}})
        with closing(DispatchClient(config)) as client:
            yield Sandbox(world, client, config)


@pytest.fixture
def sandbox():
    with opened() as sandbox:
        yield sandbox


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://localhost"}, 200),
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "http://localhost:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Host": "other.example"}, 400),
        ({"Host": "other.example", "Origin": "http://other.example"}, 400),
    ],
)
def test_only_its_own_page_may_call(sandbox, headers, status):
    assert sandbox.page.get("/state", headers=headers).status_code == status
    assert sandbox.page.post("/sms", json=SMS, headers=headers).status_code == status
    assert sandbox.world.operators["O2"].unacknowledged == (status == 200)


def test_foreign_host_and_plain_form_are_refused(sandbox):
    assert sandbox.page.get("/", headers={"Host": "other.example"}).status_code == 400
    assert sandbox.page.post("/sms", data=SMS).status_code == 415
    assert "default-src 'self'" in sandbox.page.get("/").headers["Content-Security-Policy"]


def test_bad_input_names_its_cause(sandbox):
    for path, body, cause in [
        ("/sms", SMS | {"phone": "abc"}, "phone: "),
        ("/sms", SMS | {"text": ""}, "text: "),
        ("/sms", SMS | {"text": "x" * 3001}, "text: "),
        ("/sms", SMS | {"text": "\ud83d"}, "Invalid JSON"),
        ("/sms", SMS | {"text": "x" * 70_000}, "exceeds"),
        ("/sms", SMS | {"operator": "Eurotel"}, "operator: "),
        ("/sms", SMS | {"place": 1}, "place: must be a RÚIAN region code"),
        ("/sms", SMS | {"to": "158"}, "to: must be 155"),
        ("/sms", [], "object"),
        ("/reply", {"phone": PHONE, "text": "Jedeme."}, "no SMS from this number"),
        ("/fault", {"name": "dloc", "position": "explodes"}, "no such fault"),
    ]:
        reply = sandbox.page.post(path, json=body)
        assert (reply.status_code // 100, cause in reply.json["error"]) == (4, True), reply.json
    assert sandbox.actors.traffic.messages() == []


def test_reply_without_a_node_says_so(sandbox):
    sandbox.push_sms()
    reply = sandbox.page.post("/reply", json={"phone": PHONE, "text": "Jedeme."})
    assert "SendSms: no answer from http://127.0.0.1:" in reply.json["error"]


def test_dispatch_faults(sandbox):
    for position, errors in {
        "primary URL down": ["HTTP 503", None],
        "both URLs down": ["HTTP 503"] * 4,
        "refuses": ["ErrrorCode 90"] * 4,
        "SOAP fault": ["SOAP fault Server"] * 4,
        "works": [None],
    }.items():
        sandbox.page.post("/fault", json={"name": "dispatch", "position": position})
        assert sandbox.push_sms(text=position) == errors
        assert sandbox.state()["faults"]["dispatch"] == position
    texts = [bubble["text"] for bubble in sandbox.state()["desk"]["bubbles"]]
    assert texts == ["primary URL down", "works"]


def test_desk_shows_the_last_version_and_the_newest_position(sandbox):
    sandbox.push_sms(smsId="one", text="Jsem […]", verze=1)
    sandbox.push_sms(smsId="one", text="Jsem doma", verze=2)
    for minute, lat in (("06", 50.0), ("05", 49.0)):
        aml = {"casPrijeti": f"2026-01-31T17:{minute}:00Z", "lat": lat, "lon": 16.0, "raw": "x"}
        item = {"RequestId": "r", "Id": minute, "PhoneNumber": PHONE, "Aml": aml}
        assert sandbox.push("ReceiveAml", {"incomingaml": {"IncomingAml": [item]}}) == [None]
    desk = sandbox.state()["desk"]
    assert [bubble["text"] for bubble in desk["bubbles"]] == ["Jsem doma"]
    assert desk["locations"] == {"AML": "50.00000, 16.00000"}


def test_page_offers_a_number_that_nobody_has_used(sandbox):
    for ending in range(999):
        phone = f"+420601000{ending:03}"
        sandbox.actors.traffic.add(
            Message(sender="phone", receiver="gateway", name="AML", phone=phone)
        )
    assert re.search('name="phone" value="(.*?)"', sandbox.page.get("/").text)[1] == "+420601000999"


def test_retries_trim_only_the_message_list(sandbox):
    sandbox.actors.text(Phone(PHONE, "O2"), "Pomoc!")
    sandbox.push_sms()
    before = sandbox.state()
    sandbox.world.dispatch.fail("http_error")
    for _ in range(MAX_LISTED // 4 + 1):
        sandbox.push_sms(phoneNumber="+420603000002")
    [retry, *_] = sandbox.actors.traffic.listed()
    for number in range(3000):
        sandbox.actors.traffic.add(replace(retry, number=-1 - number))
    after = sandbox.state()
    assert (len(before["screen"]), len(before["desk"]["bubbles"])) == (1, 1)
    assert (after["screen"], after["desk"]) == (before["screen"], before["desk"])
    assert len(after["messages"]) == len(sandbox.world.dispatch.calls) == MAX_LISTED
    assert len(sandbox.actors.traffic.messages()) == MAX_LISTED + 2


def test_failed_row_names_the_phone_even_if_the_message_does_not(sandbox):
    sandbox.push_sms()
    sandbox.page.post("/session", json={"phone": PHONE, "operation": "AcceptSession"})
    sandbox.world.dispatch.fail("refuse")
    sandbox.push_sms(phoneNumber="+420603000002")
    failed = {(row["name"], row["phone"]) for row in sandbox.state()["messages"] if row["problem"]}
    assert failed == {("ReceiveSms", "+420603000002"), ("AcceptSession", PHONE)}


def test_dispatch_fault_is_gone_once_sms_ring_at_the_desk(sandbox):
    assert 'name="dispatch"' in sandbox.page.get("/").text
    sandbox.actors.is_at_desk = True
    assert 'name="dispatch"' not in sandbox.page.get("/").text
    assert set(sandbox.state()["faults"]) == {"service", "link", "dloc", "epos", "receipts"}
    refused = sandbox.page.post("/fault", json={"name": "dispatch", "position": "refuses"})
    assert refused.status_code == 400


class Vendor(HttpServer):
    def handle(self, request):
        self.request = request
        return self.reply


def answer(code):
    result = f"<RequestId>theirs</RequestId><ErrrorCode>{code}</ErrrorCode>"
    return Reply(dispatch_response("ReceiveSms", result))


@pytest.mark.parametrize(
    ("reply", "problem", "shown"),
    [
        (answer(0), "", "\n        <RequestId>theirs</RequestId>\n"),
        (answer(7), "backup URL: ErrrorCode 7", "<ErrrorCode>7</ErrrorCode>"),
        (Reply(b"Chyb\xed <b>", 404, "text/html"), "backup URL: HTTP 404", "Chyb� <b>"),
        ([], "backup URL: the reply is missing, cut short or not HTTP", ""),
    ],
)
def test_page_shows_what_the_vendor_got_and_answered(reply, problem, shown):
    with Vendor() as vendor, opened(Relay(f"{vendor.url}/own")) as sandbox:
        vendor.reply = reply
        errors = sandbox.push_sms()
        newest = sandbox.state()["messages"][0]
        envelopes = sandbox.page.get(f"/messages/{newest['number']}").json
    assert (errors[-1] is None, newest["problem"]) == (not problem, problem)
    assert vendor.request.path == "/own"
    assert vendor.request.headers["soapaction"] == '"urn:izs:dispatch:1/ReceiveSms"'
    assert vendor.request.body.decode() == sandbox.world.dispatch.calls[-1].request_xml
    assert "text>Pomoc!</" in envelopes["request"]
    assert shown in envelopes["response"]


def test_a_node_does_not_even_load_the_sandbox_or_the_exchange():
    code = (
        "import sys, gateway.cli.serve, gateway.node.web_server, gateway.web.app;"
        "import gateway.worker, gateway.monitoring.checks;"
        "unwanted = 'gateway.sandbox', 'gateway.exchange', 'sippy';"
        "print([name for name in sys.modules if name.startswith(unwanted)])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=110)
    assert (done.stdout, done.stderr) == ("[]\n", "")
