"""The sandbox's HTTP interface and its Python client, on a platform that two vendors share."""

import re
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import httpx
import pytest
from click.testing import CliRunner

from gateway.cli import main
from gateway.kit import Sandbox, SandboxError
from gateway.sandbox.dispatch.system import SimulatedDispatch
from gateway.sandbox.node_process import free_port
from tests.support.commands import running
from tests.support.sessions import BRNO, OSTRAVA

ROOT = Path(__file__).parents[3]
PLUGIN = "-p", "no:izs_sandbox", "-p", "gateway.pytest_plugin"


def pytest_in(folder, *options):
    command = [sys.executable, "-m", "pytest", "-q", *PLUGIN, *options]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=200).stdout


@pytest.mark.system
@pytest.mark.timeout(400)
def test_two_vendors_share_a_platform(tmp_path):
    port = free_port()
    with (
        SimulatedDispatch(revision=3) as brno,
        SimulatedDispatch(revision=3) as ostrava,
        running(
            *("sandbox", "--agency", "ZZS", "--revision", 3, "--port", 0, "--page-port", port),
            *("--region-url", f"{BRNO}={brno.url()}", "--region-url", f"{OSTRAVA}={ostrava.url()}"),
        ) as process,
        closing(Sandbox(f"http://127.0.0.1:{port}")) as sandbox,
    ):
        assert not sandbox.is_ready()
        process.wait_for(sandbox.is_ready)

        phone = sandbox.phone(
            "601 000 001", lat=49.2, lon=16.6, operator="vodafone", registered=True
        )
        phone.text("Pomoc <b>")
        [push] = sandbox.wait_for(lambda: phone.pushes("ReceiveSms"))
        sms = push["fields"]
        assert (push["region"], push["problem"], sms["mno"]) == (BRNO, None, "Vodafone")
        sandbox.wait_for(lambda: "Vzorová" in str(phone.pushes("ReceiveLocalization")))
        move = {"requestId": "1", "sessionId": sms["sessionId"], "kodKraj": OSTRAVA}
        assert sandbox.client_for(BRNO).service.MoveSession(**move).ErrrorCode == 0
        sandbox.wait_for(lambda: ostrava.taken("ReceiveSms", text="Pomoc <b>"))
        assert len(brno.taken("ReceiveSms")) == 1

        [example] = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
        node = sandbox.ask("GET", "ready")["wsdl"].partition("/soap")[0]
        code = re.sub(r"http://127.0.0.1:\d+", node, example)
        assert subprocess.check_output([sys.executable, "-c", code], timeout=100) == b"0\n"
        assert sandbox.wait_for(phone.received) == ["Pomoc je na ceste."]
        sandbox.wait_for(lambda: phone.pushes("SendSmsStatus"))

        for wrong, cause in {
            lambda: sandbox.phone("abc"): "400.*phone:",
            lambda: sandbox.phone(lat=49): "both lat and lon",
            lambda: sandbox.phone(region=5): "region",
            lambda: sandbox.phone().text("x", aml=True): "place the phone first",
            lambda: phone.text("x", to="158"): "must be 155",
            lambda: phone.text("x" * 3001): "3000",
            lambda: phone.text("x" * 70_000): "413",
            lambda: sandbox.fault("dloc", "melts"): "dloc has: works, ",
            lambda: sandbox.fault("moon", "fails"): "there are: .*dloc",
            lambda: sandbox.wait_for(list, 0): "still gives",
        }.items():
            with pytest.raises(SandboxError, match=cause):
                wrong()
        foreign = {"Origin": "https://evil.example"}
        assert httpx.get(f"{sandbox.url}/api/faults", headers=foreign).status_code == 403

        # A vendor's test leaves its own fault off, and another's on.
        sandbox.fault("epos", "fails")
        (tmp_path / "test_it.py").write_text(
            "def test_it(izs_sandbox): izs_sandbox.fault('dloc', 'fails')"
        )
        assert "1 passed" in pytest_in(tmp_path, "--izs-sandbox-url", sandbox.url)
        faults = sandbox.ask("GET", "faults")
        assert (faults["dloc"]["position"], faults["epos"]["position"]) == ("works", "fails")


def test_the_plugin_says_why_it_has_no_sandbox(tmp_path):
    (tmp_path / "test_it.py").write_text(
        "import pytest\n"
        "@pytest.fixture(scope='session')\n"
        "def izs_sandbox_options(): return ['--agency', 'ARMY']\n"
        "def test_it(izs_sandbox): pass\n"
    )
    assert re.search(r"did not start:.*'ARMY' is not one of", pytest_in(tmp_path), re.DOTALL)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--agency ZZS --region-url 5=http://a.example", "by its code"),
        (
            "--agency ZZS --region-url 116=http://a.example --region-url 116=http://b.example",
            "once",
        ),
        ("--agency ZZS --region-url 116=a.example", "http://"),
        ("--region-url 116=http://a.example", "PCR has no regions"),
    ],
)
def test_a_bad_region_url_is_refused(options, cause):
    result = CliRunner().invoke(main, ["sandbox", *options.split()])
    assert (result.exit_code, cause in result.output) == (2, True), result.output
