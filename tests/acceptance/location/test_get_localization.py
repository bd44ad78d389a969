"""getLocalization."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import httpx
import pytest

from gateway.sandbox.dispatch.dispatcher import Dispatcher
from gateway.sandbox.sources.places import TOWNS
from tests.support.rig import new_phone
from tests.support.waiting import eventually

pytestmark = pytest.mark.all_operators


@pytest.fixture
def phone():
    return new_phone()


def ask(pcr, phone, wanted, mno="O2"):
    return pcr.call("getLocalization", phoneNumber=phone, mno=mno, typDat=wanted)


def codes(result):
    """Of the whole, of DLOC and of EPOS. "data" is a section without an error."""
    sections = (result["DLOC"], result["EPOS"])
    return result["ErrrorCode"], *(each and (each["ErrrorCode"] or "data") for each in sections)


def test_only_what_is_named_is_asked(start, phone):
    pcr = start("PCR", workers=0)
    pcr.locate(phone, 19)
    pcr.epos.register(phone, 19)
    assert codes(ask(pcr, phone, 1)) == (0, "data", None)
    assert pcr.epos.requests == []
    assert codes(ask(pcr, phone, 2)) == (0, None, "data")
    assert [query["source"] for query in pcr.dloc.requests] == ["TiV"]
    assert ask(pcr, phone, 4)["ErrrorDescription"].startswith("typDat")


def test_each_failure_has_its_code_and_the_other_source_is_still_given(start, phone):
    pcr = start("PCR", workers=0)
    assert codes(ask(pcr, phone, 3)) == (22, 22, None)
    assert codes(ask(pcr, "+4915123456789", 2)) == (0, None, None)
    pcr.locate(phone, 19)
    pcr.epos.register(phone, 19)
    for fault in ("http_error", "garbage", "huge", "deep"):
        pcr.dloc.fault, pcr.epos.fault = fault, None
        assert codes(ask(pcr, phone, 3)) == (21, 21, "data")
        pcr.dloc.fault, pcr.epos.fault = None, fault
        assert codes(ask(pcr, phone, 3)) == (31, "data", 31)


def test_a_source_that_is_not_configured_is_code_7(start, phone):
    pcr = start("PCR", workers=0, operator={"O2": {"dloc_url": None}})
    pcr.epos.register(phone, 19)
    assert codes(ask(pcr, phone, 3)) == (7, 7, "data")
    assert codes(ask(start("PCR", workers=0, sources=False), phone, 3, None)) == (7, 7, 7)


def test_at_the_time_out_it_answers_and_a_late_position_goes_to_subscriptions(start, phone):
    pcr = start("PCR", location={"dloc_timeout": 0.3, "epos_timeout": 0.3})
    interval = {"dtFrom": pcr.now(), "dtTo": pcr.now() + timedelta(hours=1)}
    pcr.call(
        "LocalizationRequest", requestId="live", phoneNumber=phone, requesterName="", **interval
    )
    pcr.settle()
    pcr.locate(phone, 19)
    pcr.dloc.fault = pcr.epos.fault = "stall"
    assert codes(ask(pcr, phone, 3)) == (20, 20, 30)
    eventually(lambda: len(pcr.dloc.requests) == 2)
    pcr.dloc.release()
    assert "DLOC" in pcr.pushed("ReceiveLocalization", RequestId="live")[0]


def test_with_the_operator_unknown_the_first_position_wins(start, phone):
    pcr = start("PCR", workers=0, location={"dloc_timeout": 60})
    pcr.dloc.fault = "http_error"
    assert codes(ask(pcr, phone, 1, None)) == (21, 21, None)
    pcr.dloc.fault = "stall"
    pcr.world.dloc["Vodafone"].place(phone, TOWNS[141])
    assert ask(pcr, phone, 1, None)["DLOC"]["CircularArea"][0]["kodKraj"] == 141


@pytest.mark.timeout(400)
def test_100_waiting_calls_starve_nothing_and_the_next_is_refused_at_once(start, phone):
    soap = {"processes": 1, "max_waiting_localizations": 100}
    # On a busy machine, a hundred calls at once queue for the database for longer than usual.
    patient = {"location": {"dloc_timeout": 300}, "database": {"timeout": 120}}
    pcr = start("PCR", real=True, soap=soap, **patient)
    pcr.locate(phone, 19)
    pcr.dloc.fault = "stall"
    crowd = Dispatcher("PCR", pcr.node.url, limits=httpx.Limits(max_connections=None))
    crowd._http.timeout = 300
    with ThreadPoolExecutor(100) as executor, pcr.http() as http:
        waiting = [executor.submit(ask, crowd, phone, 1) for _ in range(100)]
        try:
            eventually(lambda: len(pcr.dloc.requests) == 100, timeout=120)
            assert ask(pcr, phone, 1)["ErrrorCode"] == 91
            assert pcr.reply(phone, "Jedeme", mno="O2") == 0
            assert http.get("/healthz").status_code == http.get("/readyz").status_code == 200
            assert not any(call.done() for call in waiting)
        finally:
            pcr.dloc.fault = None
            pcr.dloc.release()
        assert [call.result()["ErrrorCode"] for call in waiting] == [0] * 100
    crowd.close()
    assert ask(pcr, phone, 1)["ErrrorCode"] == 0
