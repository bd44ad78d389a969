from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from gateway.common.agencies import PCR
from gateway.contracts.envelope import Style
from gateway.dispatch.mappings import published_mapping
from gateway.http_client import HttpClient, HttpTimeout
from gateway.sandbox.conformance.samples import samples
from gateway.sandbox.dispatch.system import SimulatedDispatch
from tests.support.waiting import eventually

REQUEST = published_mapping(1).operations["ReceiveSms"].request
SMS = Style().wrap(REQUEST.render(REQUEST.their_values(samples(PCR)[0].arguments)))


@pytest.fixture
def dispatch():
    with SimulatedDispatch() as dispatch:
        yield dispatch


@pytest.fixture
def http():
    with closing(HttpClient(None, max_reply_bytes=1_000_000)) as http:
        yield http


def test_wsdl_names_the_address_that_was_asked(dispatch, http):
    reply = http.request("GET", dispatch.url("/jmk?WSDL"), timeout=20)
    assert f'location="{dispatch.url("/jmk")}"' in reply.text


def test_request_that_breaks_the_schema_is_set_aside(dispatch, http):
    reply = http.request("POST", dispatch.url(), timeout=20, content=SMS.replace(b"mno>", b"op>"))
    assert (reply.status_code, dispatch.calls) == (500, [])
    assert "mno" in dispatch.invalid[0].problem


def test_stalled_call_is_taken_on_recovery(dispatch, http):
    dispatch.fail("stall")
    with ThreadPoolExecutor() as pool:
        reply = pool.submit(http.request, "POST", dispatch.url(), timeout=20, content=SMS)
        eventually(lambda: dispatch.calls)
        assert dispatch.taken("ReceiveSms") == []
        dispatch.recover()
    assert (reply.result().status_code, len(dispatch.taken("ReceiveSms"))) == (200, 1)


def test_stalled_call_whose_caller_left_is_not_taken(dispatch, http):
    settled = []
    dispatch.on_call = settled.append
    dispatch.fail("stall")
    with pytest.raises(HttpTimeout):
        http.request("POST", dispatch.url(), timeout=0.3, content=SMS)
    eventually(lambda: dispatch.calls)
    dispatch.recover()
    assert not eventually(lambda: settled)[0].accepted
