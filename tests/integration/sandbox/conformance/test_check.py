import pytest
from click.testing import CliRunner
from lxml import etree

from gateway.cli.conformance import conformance
from gateway.common.agencies import PCR
from gateway.common.errors import SetupError
from gateway.config.sections import Destination
from gateway.sandbox.conformance.check import check_receiver
from gateway.sandbox.dispatch.system import SimulatedDispatch
from gateway.sandbox.http_server import Reply
from tests.support.http import ScriptedServer, mutual_tls
from tests.support.soap import body_of, dispatch_response, envelope


@pytest.fixture
def dispatch():
    with SimulatedDispatch() as dispatch:
        yield dispatch


def run(*arguments):
    runner = CliRunner(env={"COLUMNS": "1000"}, catch_exceptions=False)
    return runner.invoke(conformance, ["--timeout", "100", *map(str, arguments)])


def accept(request, *, echo=True, namespace="urn:izs:dispatch:1"):
    call = body_of(request.body)
    request_id = call.findtext("{*}requestId")
    result = f"<RequestId>{request_id.upper() if request_id and echo else 'x'}</RequestId>"
    result = f"{result}<ErrrorCode>0</ErrrorCode>" if request_id else "true"
    return Reply(dispatch_response(call.tag.rpartition("}")[2], result, namespace))


@pytest.mark.parametrize(
    ("agency", "number", "kinds"),
    [
        ("PCR", "158", {"Sms", "Dorucenka"}),
        ("zzs", "155", {"Sms", "Dorucenka", "Odchozi"}),
        ("HZS", "112", {"Sms", "Dorucenka", "Odchozi"}),
    ],
)
def test_good_receiver_passes(dispatch, agency, number, kinds):
    result = run(dispatch.url(), "--agency", agency)
    assert result.exit_code == 0
    assert result.output.endswith(f"\npassed: {len(dispatch.calls)}\n")
    messages = dispatch.taken("ReceiveSms")
    assert {each["typ"] for each in messages} == kinds
    assert {each["receiverNumber"] for each in messages} == {number}
    assert {0, 2000} < {len(each["text"]) for each in messages}
    assert all("TEST" in each["text"] for each in messages if each["text"])
    assert {each["status"] for each in dispatch.taken("SendSmsStatus")} == {1, 10}


def test_second_run_is_no_repeat_of_the_first(dispatch):
    run(dispatch.url())
    run(dispatch.url())
    identifiers = [each["requestId"] for each in dispatch.taken("ReceiveSms")]
    assert len(identifiers) - len(set(identifiers)) == 2


def test_refused_kind_is_named_with_its_fix(dispatch):
    dispatch.fail("soap_fault", when=lambda call: "🚒" in call.arguments.get("text", ""))
    result = run(dispatch.url())
    assert result.exit_code == 1
    assert "Failed: SOAP fault Server: simulated fault" in result.output
    assert "In: SMS with emoji and markup" in result.output
    assert "Fix: Store the text as full Unicode" in result.output
    assert result.output.endswith("failed: 1\n")


def test_receiver_that_refuses_a_repeat_fails(dispatch):
    dispatch.fail("refuse", when=lambda call: call.arguments in dispatch.taken("ReceiveSms"))
    result = run(dispatch.url())
    assert result.exit_code == 1
    assert "ErrrorCode 90: simulated refusal" in result.output
    assert "In: The same SMS again" in result.output


@pytest.mark.parametrize(
    ("answer", "problem", "fix"),
    [
        (lambda r: accept(r, namespace="urn:x"), "{urn:x}ReceiveSmsResponse", "Dispatch.wsdl"),
        (lambda r: Reply(b"<html><title>No page</title><p>", 404), "404: No page", "the path"),
        (lambda r: Reply(b"", 202), "HTTP 202", "one-way"),
        (lambda r: Reply(b"Who?", 401), "HTTP 401: Who?", "login"),
        (lambda r: Reply(b"", 301, headers={"Location": "/new"}), "HTTP 301: /new", "final URL"),
        (lambda r: Reply(accept(r).body, 500), "HTTP 500", "with HTTP 200"),
        (lambda r: Reply(b"Notice: x" + accept(r).body), "not well-formed", "Dispatch.wsdl"),
        (lambda r: Reply(accept(r).body.replace(b"rrr", b"rr")), "}ErrorCode", "its names"),
        (lambda r: Reply(envelope("<s:Fault/>").encode(), 500), "SOAP fault", "service's log"),
    ],
)
def test_mistake_is_explained(answer, problem, fix):
    with ScriptedServer(answer) as server:
        result = run(server.url)
    lines = result.output.splitlines()
    assert result.exit_code == 1
    assert any("Failed: " in line and problem in line for line in lines)
    assert any("Fix: " in line and fix in line for line in lines)


def test_receivers_text_stays_text():
    with ScriptedServer(lambda request: Reply(b"[/red] :fire: \x1b[2J", 500)) as server:
        assert "HTTP 500: [/red] :fire: [2J" in run(server.url).output


@pytest.mark.parametrize("echo", [True, False])
def test_wrong_request_id_is_a_warning_and_letter_case_is_not(echo):
    with ScriptedServer(lambda request: accept(request, echo=echo)) as server:
        result = run(server.url)
    assert result.exit_code == 0
    assert ("Warning: RequestId is not the requestId" in result.output) != echo


def test_slow_answer_is_a_warning():
    with ScriptedServer(lambda request: server.stall(1.05) or accept(request)) as server:
        outcome = next(check_receiver(Destination(urls=[server.url]), PCR, timeout=5))
    assert outcome.verdict == "warning"
    assert outcome.findings[0].problem == "the answer took over 1 s of the 5 s allowed"


def test_silent_url_is_given_up_and_the_aml_url_still_tested(dispatch):
    with SimulatedDispatch() as down:
        url = down.url()
    result = run(url.replace("//", "//me:secret@"), "--aml-url", dispatch.url())
    assert result.exit_code == 1
    assert f"Failed: {url}: connection refused" in result.output
    assert "passed: 2, failed: 3, not sent: " in result.output
    assert "secret" not in result.output
    assert {call.operation for call in dispatch.calls} == {"ReceiveAml"}


def test_private_ca_and_client_certificate(tmp_path):
    tls = mutual_tls(tmp_path)
    options = [f"--{name.replace('_', '-')}={path}" for name, path in tls.client]
    with SimulatedDispatch(tls=tls.server) as dispatch:
        assert run(dispatch.url(), *options).exit_code == 0
        assert "certificate is not trusted" in run(dispatch.url()).output


def test_unusable_ca_file_is_named(dispatch):
    with pytest.raises(SetupError, match="test_check"):
        run(dispatch.url(), "--ca-file", __file__)


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--aml-url", "dispatch.example"], "http://"), (["--key-file", __file__], "--cert-file")],
)
def test_wrong_option_sends_nothing(dispatch, options, message):
    result = run(dispatch.url(), *options)
    assert (result.exit_code, dispatch.calls) == (2, [])
    assert message in result.stderr


@pytest.mark.parametrize(
    ("options", "new"),
    [
        (["--agency", "PCR", "--revision", 3], {"ReceiveIncident", "ReceiveSms"}),
        (
            ["--agency", "HZS", "--revision", 3],
            {"ReceiveIncident", "ReceiveSessionState", "ReceiveSms"},
        ),
        (["--agency", "HZS", "--revision", 2], {"ReceiveSms"}),
        (["--agency", "HZS", "--service"], {"ReceiveIncident"}),
    ],
)
def test_only_revision_3_and_a_service_get_incidents(options, new):
    with SimulatedDispatch(revision=3) as dispatch:
        result = run(dispatch.url(), *options)
    assert result.output.endswith(f"\npassed: {len(dispatch.calls)}\n")
    watched = {"ReceiveIncident", "ReceiveSessionState", "ReceiveSms"}
    assert {each.operation for each in dispatch.calls} & watched == new


def test_junit_has_each_message_with_its_fault(dispatch, tmp_path):
    dispatch.fail("refuse", when=lambda call: call.operation == "ReceiveAml")
    path = tmp_path / "out.xml"
    assert run(dispatch.url(), "--junit", path).exit_code == 1
    [suite] = etree.parse(path).getroot()
    failed = suite.xpath("testcase[failure]")
    assert {each.get("classname") for each in failed} == {"ReceiveAml"}
    assert [int(suite.get(each)) for each in ("tests", "failures")] == [
        len(dispatch.calls),
        len(failed),
    ]
    assert "Fix: " in failed[0].findtext("failure")

    calls = len(dispatch.calls)
    assert run(dispatch.url(), "--junit", tmp_path / "no/out.xml").exit_code == 2
    assert len(dispatch.calls) == calls
