import ssl
from concurrent.futures import ThreadPoolExecutor

import pytest
import trustme

from gateway.common.errors import Refusal
from gateway.sandbox.sources.dloc import SimulatedDloc
from gateway.sandbox.sources.epos import SimulatedEpos
from gateway.sandbox.sources.gis import SimulatedGis
from gateway.sandbox.sources.places import TOWNS
from tests.support.sources import PHONE, ask_dloc, ask_epos
from tests.support.waiting import eventually


@pytest.fixture(params=["DLOC", "EPOS"])
def source(request, dloc, epos):
    """The server, how to ask it, and its name. Both know the phone."""
    dloc.place(PHONE, TOWNS[116])
    epos.register(PHONE, 116)
    return *{"DLOC": (dloc, ask_dloc), "EPOS": (epos, ask_epos)}[request.param], request.param


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("http_error", "HTTP 503"),
        ("disconnect", "missing"),
        ("garbage", "not well-formed"),
        ("huge", "larger than the limit"),
        ("deep", "nested deeper"),
    ],
)
def test_a_bad_reply_gives_the_error_code_and_harms_nothing(sources, source, fault, cause):
    server, ask, name = source
    server.fault = fault
    with pytest.raises(Refusal, match=f"{name}_FAILED") as error:
        ask(sources)
    assert cause in error.value.description
    server.fault = None
    assert ask(sources).region == 116


@pytest.mark.parametrize(("fault", "delay"), [("stall", 0), ("trickle", 0), (None, 60)])
def test_a_slow_source_times_out(sources, source, fault, delay):
    server, ask, name = source
    server.fault, server.delay = fault, delay
    with pytest.raises(Refusal, match=f"{name}_TIMED_OUT"):
        ask(sources, timeout=0.15)


def test_a_source_that_is_down_fails_without_naming_the_number(sources, source):
    server, ask, name = source
    server.stop()
    with pytest.raises(Refusal, match=f"{name}_FAILED") as error:
        ask(sources)
    assert error.value.description.endswith("failed: connection refused")


def test_stalled_queries_hold_up_no_other(dloc, epos, make_sources):
    with SimulatedDloc() as other, ThreadPoolExecutor(30) as threads:
        urls = {"O2": {"dloc_url": dloc.endpoint}, "Vodafone": {"dloc_url": other.endpoint}}
        sources = make_sources(operator=urls)
        dloc.place(PHONE, TOWNS[19])
        other.place(PHONE, TOWNS[116])
        epos.register(PHONE, 43)
        dloc.fault = "stall"
        waiting = [threads.submit(ask_dloc, sources) for _ in range(30)]
        eventually(lambda: len(dloc.requests) == 30)
        assert (ask_dloc(sources, "Vodafone").region, ask_epos(sources).region) == (116, 43)
        assert not any(each.done() for each in waiting)
        dloc.release()
        assert {each.result().region for each in waiting} == {19}


def test_https_with_a_private_authority_and_a_client_certificate(make_sources, tmp_path):
    authority = trustme.CA()
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.verify_mode = ssl.CERT_REQUIRED
    authority.configure_trust(context)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    files = {"ca_file": tmp_path / "ca.pem", "cert_file": tmp_path / "client.pem"}
    authority.cert_pem.write_to_path(files["ca_file"])
    client = authority.issue_cert("gateway.example")
    client.private_key_and_cert_chain_pem.write_to_path(files["cert_file"])
    with (
        SimulatedDloc(ssl_context=context) as dloc,
        SimulatedEpos(ssl_context=context) as epos,
        SimulatedGis(ssl_context=context) as gis,
    ):
        dloc.place(PHONE, TOWNS[19])
        epos.register(PHONE, 43)

        def sources_with(*keys):
            tls = {key: files[key] for key in keys}
            return make_sources(
                operator={"O2": {"dloc_url": dloc.endpoint, "dloc_tls": tls}},
                epos={"url": epos.endpoint, "tls": tls},
                location={"gis_url": gis.endpoint, "gis_tls": tls, "gis_timeout": 30},
            )

        both = sources_with("ca_file", "cert_file")
        assert (ask_dloc(both).region, ask_epos(both).region, both.check_gis()) == (19, 43, None)
        for only in files:
            with pytest.raises(Refusal, match="DLOC_FAILED"):
                ask_dloc(sources_with(only))
        assert len(dloc.requests) == 1
