"""Logins, proxies, and the forms in which a dispatch system may say yes."""

import base64
import zlib

import pytest

from gateway.sandbox.http_server import Reply
from gateway.store.tables import PushAttempt
from tests.support.http import Proxy, ScriptedServer, mutual_tls
from tests.support.rig import new_phone
from tests.support.soap import SOAP, as_mtom, dispatch_response

TAKEN = dispatch_response("ReceiveSms", "<RequestId>r</RequestId><ErrrorCode>0</ErrrorCode>")
LOGIN = {"name": "brána", "password": "2024/Tajne@?#"}


def errors_of_one_sms(rig):
    rig.text(new_phone(), "Pomoc")
    rig.settle()
    return [attempt.error for attempt in rig.stored(PushAttempt)]


@pytest.mark.parametrize(
    "reply",
    [
        Reply(as_mtom(TAKEN)[0], content_type=as_mtom(TAKEN)[1]),
        Reply(zlib.compress(TAKEN, wbits=-15), headers={"Content-Encoding": "deflate"}),
        Reply(TAKEN.replace(SOAP.encode(), b"http://www.w3.org/2003/05/soap-envelope")),
    ],
    ids=["MTOM", "raw deflate", "SOAP 1.2"],
)
def test_the_sms_is_taken_once(start, reply):
    with ScriptedServer(lambda _: reply) as server:
        rig = start("PCR", sources=False, dispatch=[{"urls": [server.url]}])
        assert errors_of_one_sms(rig) == [None]


@pytest.mark.parametrize("secure", [False, True], ids=["http", "https"])
def test_a_destination_with_a_login_behind_a_proxy(start, tmp_path, secure):
    tls = mutual_tls(tmp_path)
    with (
        ScriptedServer(
            lambda _: Reply(TAKEN), ssl_context=tls.server if secure else None
        ) as server,
        Proxy("gw:a/b") as proxy,
    ):
        through = {"url": proxy.url, "login": {"name": "gw", "password": "a/b"}}
        destination = {"urls": [f"{server.url}/sms"], "login": LOGIN, "proxy": through}
        destination["tls"] = tls.client.model_dump(mode="json")
        assert errors_of_one_sms(start("PCR", sources=False, dispatch=[destination])) == [None]
        [request] = server.requests
        assert (
            base64.b64decode(request.headers["authorization"][6:]).decode() == "brána:2024/Tajne@?#"
        )
        target = f"CONNECT 127.0.0.1:{server.port}" if secure else f"POST {server.url}/sms"
        assert proxy.targets == [target]

        refused = start("PCR", sources=False, dispatch=[destination | {"proxy": proxy.url}])
        assert all("HTTP 407" in error for error in errors_of_one_sms(refused))
        output = refused.command("check").stdout
        assert "dispatch[1].proxy" in output
        assert "Tajne" not in output


def test_the_sources_have_a_proxy_too(start):
    with Proxy("gw:x") as proxy:
        through = {"url": proxy.url, "login": {"name": "gw", "password": "x"}}
        rig = start("PCR", epos={"proxy": through}, operator={"O2": {"dloc_proxy": through}})
        rig.locate(phone := new_phone(), 116)
        result = rig.call("getLocalization", phoneNumber=phone, mno="O2", typDat=3)
        assert (result["ErrrorCode"], result["DLOC"]["ErrrorCode"], len(proxy.targets)) == (0, 0, 2)
