"""A vendor's own dispatch service and own `serve`, with the sandbox around them."""

import shlex
import socket
import tomllib
from contextlib import closing

import httpx
import pytest
import tomli_w
from click.testing import CliRunner

from gateway.cli import main
from gateway.sandbox.dispatch.dispatcher import Dispatcher
from gateway.sandbox.dispatch.system import SimulatedDispatch
from gateway.sandbox.node_process import NodeProcess
from tests.support.commands import running
from tests.support.waiting import eventually

PHONE = "+420601000001"


@pytest.mark.system
@pytest.mark.timeout(400)
def test_own_node_pushes_to_own_service_and_the_page_shows_it(postgres_url, tmp_path):
    config = tmp_path / "written.toml"
    options = "--agency", "ZZS", "--port", 0, "--page-port", 0, "--write-config", config
    with (
        SimulatedDispatch() as vendor,
        running("sandbox", *options, "--dispatch-url", vendor.url("/own")) as sandbox,
    ):
        lines = sandbox.addresses()
        assert shlex.split(lines["Now run"])[-3:] == ["serve", "--config", str(config)]
        settings = tomllib.loads(config.read_text())
        settings["database"] = {"url": postgres_url, "schema": "own_node"}
        config.write_text(tomli_w.dumps(settings))
        port = httpx.URL(lines["WSDL"]).port
        with (
            NodeProcess(settings, tmp_path, port=port) as node,
            httpx.Client(base_url=lines["Sandbox page"], trust_env=False, timeout=60) as page,
            closing(Dispatcher("ZZS", node.url, login=("national", "sandbox"))) as national,
            closing(Dispatcher("ZZS", node.url, login=("kraj-19", "sandbox"))) as praha,
        ):

            def state():
                return page.get("state", params={"phone": PHONE}).json()

            sms = {"phone": PHONE, "text": "Pomoc!", "operator": "O2", "to": "155", "place": 116}
            page.post("sms", json=sms).raise_for_status()
            [taken] = eventually(lambda: vendor.taken("ReceiveSms", "/own", typ="Sms"), timeout=60)
            assert taken["text"] == "Pomoc!"
            desk = eventually(lambda: state()["desk"])
            assert (desk["session_id"], desk["region"]) == (taken["sessionId"], taken["kodKraj"])

            # Some toolkits send their login only when they are asked for it.
            challenge = httpx.post(f"{node.url}/soap", trust_env=False)
            assert (challenge.status_code, challenge.headers["WWW-Authenticate"][:5]) == (
                401,
                "Basic",
            )

            session = {"sessionId": taken["sessionId"]}
            assert national.call("MoveSession", kodKraj=78, **session)["ErrrorCode"] == 0
            assert praha.call("AcceptSession", **session)["ErrrorCode"] == 6
            assert national.send_sms(PHONE, "Jedeme.")["ErrrorCode"] == 0
            eventually(lambda: state()["screen"][-1]["text"] == "Jedeme.", timeout=60)

            # The vendor's own calls do not pass the sandbox, and yet its page follows them.
            reply = state()["desk"]["bubbles"][-1]
            assert (reply["incoming"], reply["text"]) == (False, "Jedeme.")
            eventually(lambda: "DELIVRD" in state()["desk"]["bubbles"][-1]["note"], timeout=60)
            assert {row["phone"] for row in state()["messages"]} == {PHONE}
            page.post("reply", json={"phone": PHONE, "text": "Vydržte."}).raise_for_status()
            texts = [bubble["text"] for bubble in state()["desk"]["bubbles"]]
            assert texts == ["Pomoc!", "Jedeme.", "Vydržte."]
            for operation, shown in (("AcceptSession", "accepted"), ("EndSession", "ended")):
                assert national.call(operation, **session)["ErrrorCode"] == 0
                assert (state()["desk"]["state"], state()["desk"]["region"]) == (shown, 78)

            vendor.stop()
            page.post("sms", json=sms | {"text": "Haló?"}).raise_for_status()

            def refused():
                rows = [row for row in state()["messages"] if not row["has_envelopes"]]
                return {(row["phone"], row["summary"], row["problem"]) for row in rows}

            row = PHONE, "Haló?", "backup URL: connection refused"
            eventually(lambda: row in refused(), timeout=60)
            assert "connection refused" in node.log_path.read_text()
            assert "HTTP 502" not in node.log_path.read_text()
            vendor.start()
            eventually(lambda: vendor.taken("ReceiveSms", text="Haló?"), timeout=60)

        sandbox.process.terminate()
        assert sandbox.exit_status() == 0


def sandbox(*arguments):
    return CliRunner().invoke(main, ["sandbox", *map(str, arguments)])


def test_somebody_elses_file_is_not_overwritten(tmp_path):
    path = tmp_path / "production.toml"
    path.write_text('agency = "ZZS"\n')
    result = sandbox("--write-config", path)
    assert result.exit_code == 1
    assert "exists and is not the sandbox's" in result.output
    assert path.read_text() == 'agency = "ZZS"\n'


def test_file_that_cannot_be_written_is_named(tmp_path):
    result = sandbox("--write-config", tmp_path / "no/such.toml")
    assert result.exit_code == 1
    assert "such.toml: cannot be written" in result.output


@pytest.mark.parametrize("option", ["--port", "--page-port"])
def test_taken_port_is_named(option):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = sandbox(option, port)
    assert result.exit_code == 1
    assert f"cannot listen on port {port}" in result.output


def test_dispatch_url_must_be_one():
    result = sandbox("--dispatch-url", "dispatch.example/sms")
    assert result.exit_code == 2
    assert "must be an http:// or https:// URL" in result.output
