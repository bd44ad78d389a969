"""With no client configured, nothing but loopback is served."""

import httpx
import pytest

from gateway.common.errors import SetupError
from gateway.config import parse_config
from gateway.store.tables import AuditEntry
from tests.support.bare_gunicorn import bare_gunicorn, exchange
from tests.support.rig import Rig, new_phone
from tests.support.soap import centre_call, envelope

STRANGER = "203.0.113.9"
PATHS = ("/soap?wsdl", "/healthz", "/readyz", "/metrics", "/", "/console/")


@pytest.fixture(scope="module")
def rig(postgres_url, tmp_path_factory):
    folder, soap = tmp_path_factory.mktemp("loopback"), {"trusted_proxies": ["127.0.0.1"]}
    with Rig("PCR", postgres_url, folder, workers=0, soap=soap) as rig:
        yield rig


def statuses(http, phone):
    call = centre_call("getLocalization", requestId="r", phoneNumber=phone, typDat=2)
    return [http.post("/soap", content=envelope(call)).status_code] + [
        http.get(path).status_code for path in PATHS
    ]


def actors(rig, phone):
    return [each.actor for each in rig.stored(AuditEntry, AuditEntry.c.phone == phone)]


def test_a_node_does_not_start_on_another_address(rig):
    with pytest.raises(SetupError, match="must be a loopback address"):
        parse_config(rig.settings | {"soap": {"listen": "192.0.2.1:8155"}}, rig.folder)


def test_a_stranger_gets_nothing_whatever_it_claims(rig):
    phone, transport = new_phone(), httpx.WSGITransport(rig.app, remote_addr=STRANGER)
    claims = {"X-Forwarded-For": "127.0.0.1"}
    with httpx.Client(base_url="http://127.0.0.1", transport=transport, headers=claims) as http:
        assert set(statuses(http, phone)) == {403}
    assert actors(rig, phone) == []


def test_a_bare_gunicorn_serves_only_loopback_and_logs_no_request(rig):
    phone, log = new_phone(), rig.folder / "bare.log"
    with (
        bare_gunicorn(rig.config_path, log) as port,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=90) as http,
    ):
        assert statuses(http, phone)[:4] == [200] * 4
        http.headers["X-Forwarded-For"] = STRANGER
        assert set(statuses(http, phone)) == {403}
        assert b" 400 " in exchange(port, f"<phone>{phone}</phone>\r\n\r\n".encode())
    assert actors(rig, phone) == ["loopback"]
    assert '"level": "warning", "action": "library_message"' in log.read_text()
    assert phone[1:] not in log.read_text()
