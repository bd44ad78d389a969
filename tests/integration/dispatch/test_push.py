import threading
from contextlib import ExitStack, closing
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from gateway.common.agencies import AGENCIES, PCR
from gateway.config import Config
from gateway.dispatch import DispatchClient
from gateway.sandbox.conformance.samples import samples
from gateway.sandbox.dispatch.system import SimulatedDispatch
from gateway.sandbox.http_server import Reply
from tests.support.http import ScriptedServer, mutual_tls
from tests.support.soap import body_of, dispatch_response, envelope, published_schema
from tests.support.waiting import eventually

ARGUMENTS = {each.operation: each.arguments for each in samples(PCR)}
SMS = ARGUMENTS["ReceiveSms"]
TAKEN = "<RequestId>1</RequestId><ErrrorCode>0</ErrrorCode>"


@pytest.fixture
def dispatch():
    with SimulatedDispatch() as dispatch:
        yield dispatch


@pytest.fixture
def pusher():
    """Makes the `push` of a client with one destination."""

    def make(*urls, operation_urls=None, tls=None, **delivery):
        destination = {"urls": urls, "operation_urls": operation_urls or {}, "tls": tls}
        config = Config(
            agency="PCR",
            database={"url": "postgresql://"},
            dispatch=[destination],
            delivery={"timeout": 20, **delivery},
        )
        client = clients.enter_context(closing(DispatchClient(config)))
        return lambda operation="ReceiveSms", arguments=None, **options: client.push(
            config.destinations[0], operation, arguments or ARGUMENTS[operation], **options
        )

    with ExitStack() as clients:
        yield make


def paths(attempts):
    return "".join(attempt.url[-1] for attempt in attempts)


def test_first_url_that_takes_the_item_is_the_last_called(dispatch, pusher):
    dispatch.fail("refuse", path="/A")
    attempts = pusher(*map(dispatch.url, ("/A", "/B", "/C")))()
    assert (paths(attempts), [each.error for each in attempts]) == ("AB", ["ErrrorCode 90", None])
    assert len(dispatch.taken("ReceiveSms", "/B", requestId=SMS["requestId"])) == 1


@pytest.mark.parametrize(("settings", "order"), [({}, "ABAB"), ({"cycles": 3}, "ABABAB")])
def test_urls_are_called_in_cycles_with_the_same_request(dispatch, pusher, settings, order):
    push = pusher(dispatch.url("/A"), dispatch.url("/B"), **settings)
    dispatch.fail("refuse")
    attempts = push()
    assert paths(attempts) == "".join(call.path[-1] for call in dispatch.calls) == order
    assert all(attempt.error for attempt in attempts)
    assert len({call.request_xml for call in dispatch.calls}) == 1

    dispatch.recover()
    assert [attempt.error for attempt in push()] == [None]


@pytest.mark.parametrize(
    ("mode", "operation", "error"),
    [
        ("http_error", "ReceiveSms", "HTTP 503"),
        ("soap_fault", "ReceiveSms", "SOAP fault Server"),
        ("wrong_reply", "ReceiveSms", "unusable reply: the message is not a SOAP Envelope"),
        ("disconnect", "ReceiveSms", "the reply is missing, cut short or not HTTP"),
        ("refuse", "SendSmsStatus", "ErrrorCode 90"),
        ("refuse", "ReceiveLocalization", "the result is false"),
        ("refuse", "ReceiveAml", "the result is false"),
    ],
)
def test_each_error_passes_the_turn(dispatch, pusher, mode, operation, error):
    dispatch.fail(mode, path="/A")
    attempts = pusher(dispatch.url("/A"), dispatch.url("/B"))(operation)
    assert [attempt.error for attempt in attempts] == [error, None]
    assert [call.accepted for call in dispatch.calls] == [False, True]


@pytest.mark.parametrize("mode", ["stall", "trickle"])
def test_reply_that_never_ends_passes_the_turn(dispatch, pusher, mode):
    dispatch.fail(mode)
    attempts = pusher(dispatch.url("/A"), dispatch.url("/B"), timeout=0.2, cycles=1)()
    assert paths(attempts) == "AB"
    assert {attempt.error for attempt in attempts} == {"timed out after 0.2 s"}
    assert all(attempt.seconds >= 0.2 for attempt in attempts)


def test_no_connection_passes_the_turn_and_records_no_credentials(dispatch, pusher):
    with SimulatedDispatch() as down:
        url = down.url("/A")
    first, second = pusher(url.replace("//", "//me:secret@") + "?key=secret", dispatch.url())()
    assert (first.url, first.error, second.error) == (url, "connection refused", None)


@pytest.mark.parametrize(
    ("reply", "error"),
    [
        (Reply(b"", 202), "HTTP 202"),
        (Reply(b""), "the message is empty"),
        (Reply(dispatch_response("ReceiveSms", TAKEN), 500), "HTTP 500"),
        (Reply(dispatch_response("SendSmsStatus", TAKEN)), "is not ReceiveSmsResponse"),
        (Reply(dispatch_response("ReceiveSms", TAKEN, "urn:other")), "is not ReceiveSmsResponse"),
        (Reply(dispatch_response("ReceiveSms", TAKEN)[:-5]), "not well-formed"),
        (Reply(dispatch_response("ReceiveSms", "<ErrorCode>0</ErrorCode>")), "numeric ErrrorCode"),
        (Reply(dispatch_response("ReceiveSms", "<ErrrorCode/>")), "numeric ErrrorCode"),
        (Reply(dispatch_response("ReceiveSms", TAKEN * 2)), "one numeric ErrrorCode"),
        (Reply(dispatch_response("ReceiveSms", "<ErrrorCode>-1</ErrrorCode>")), "ErrrorCode -1"),
        (Reply(envelope("<s:Fault><faultcode>601000001</faultcode></s:Fault>").encode()), "fault"),
        (Reply(b" " * 300_000), "larger than the limit"),
    ],
)
def test_unexpected_reply_is_no_acceptance(pusher, reply, error):
    with ScriptedServer(lambda request: reply) as server:
        [attempt] = pusher(server.url, cycles=1)()
    assert error in attempt.error
    assert "601000001" not in attempt.error


@pytest.mark.parametrize(("result", "taken"), [(" 1 ", True), ("0", False), ("", False)])
def test_boolean_result(pusher, result, taken):
    with ScriptedServer(lambda request: Reply(dispatch_response("ReceiveAml", result))) as server:
        assert (pusher(server.url)("ReceiveAml")[-1].error is None) == taken


@pytest.mark.parametrize(("cooldown", "second_push"), [(0, "AB"), (600, "B")])
def test_failed_url_is_tried_last_only_with_a_cooldown(dispatch, pusher, cooldown, second_push):
    push = pusher(dispatch.url("/A"), dispatch.url("/B"), url_cooldown=cooldown)
    dispatch.fail("http_error", path="/A")
    assert [paths(push()), paths(push())] == ["AB", second_push]


def test_cooling_url_is_still_tried_and_success_ends_its_cooldown(dispatch, pusher):
    push = pusher(dispatch.url("/A"), dispatch.url("/B"), url_cooldown=600)
    dispatch.fail("http_error", path="/A")
    push()
    dispatch.recover()
    dispatch.fail("http_error", path="/B")
    assert [paths(push()), paths(push())] == ["BA", "A"]


def test_cooldown_ends(dispatch, pusher):
    push = pusher(dispatch.url("/A"), dispatch.url("/B"), url_cooldown=0.1)
    dispatch.fail("http_error", path="/A")
    push()
    dispatch.recover()
    eventually(lambda: paths(push()) == "A")


def test_operation_may_have_its_own_urls(dispatch, pusher):
    push = pusher(dispatch.url("/A"), operation_urls={"ReceiveAml": [dispatch.url("/M")]})
    assert [paths(push("ReceiveAml")), paths(push("ReceiveLocalization"))] == ["M", "A"]


def test_stopping_allows_only_the_first_attempt(dispatch, pusher):
    stopping = threading.Event()
    stopping.set()
    dispatch.fail("refuse")
    assert paths(pusher(dispatch.url("/A"), dispatch.url("/B"))(stopping=stopping)) == "A"


def test_destination_has_its_own_tls(pusher, tmp_path):
    tls = mutual_tls(tmp_path)
    with SimulatedDispatch(tls=tls.server) as dispatch:
        assert pusher(dispatch.url(), tls=tls.client)()[-1].error is None


@pytest.mark.parametrize("agency", AGENCIES.values(), ids=AGENCIES)
def test_every_kind_of_request_fits_the_published_wsdl(dispatch, pusher, agency):
    push = pusher(dispatch.url())
    for sample in samples(agency):
        assert [attempt.error for attempt in push(sample.operation, sample.arguments)] == [None]
        call = dispatch.calls[-1]
        published_schema("Dispatch.wsdl").assertValid(body_of(call.request_xml.encode()))
        given = {name: value for name, value in sample.arguments.items() if value is not None}
        assert call.arguments == given
    assert len({call.operation for call in dispatch.calls}) == 4


def test_request_has_the_headers_that_soap_toolkits_route_by(pusher):
    with ScriptedServer() as server:
        pusher(server.url, cycles=1)()
    headers = server.requests[0].headers
    assert headers["soapaction"] == '"urn:izs:dispatch:1/ReceiveSms"'
    assert headers["content-type"] == "text/xml; charset=utf-8"


def test_text_changes_only_where_xml_cannot_carry_it(dispatch, pusher):
    pusher(dispatch.url())(arguments=SMS | {"text": " a\r\n\t<b> \x00\ud83d🚒 "})
    assert dispatch.taken("ReceiveSms")[0]["text"] == " a\r\n\t<b> \ufffd\ufffd🚒 "


def test_times_go_out_in_utc(dispatch, pusher):
    noon = datetime(2026, 7, 1, 12, tzinfo=ZoneInfo("Europe/Prague"))
    pusher(dispatch.url())(arguments=SMS | {"casPrijeti": noon})
    assert ">2026-07-01T10:00:00Z<" in dispatch.calls[0].request_xml


def test_item_that_breaks_the_contract_fails_without_a_call(dispatch, pusher):
    [attempt] = pusher(dispatch.url())(arguments=SMS | {"mno": None})
    assert attempt.error == "the item does not fit the dispatch contract"
    assert dispatch.calls == dispatch.invalid == []
