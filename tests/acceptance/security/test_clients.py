"""Who is let in, and how much they may ask, at a node under gunicorn."""

import base64
import http.client

import httpx
import pytest

from gateway.config.passwords import hash_password
from gateway.store.tables import AuditEntry, LocationQuery
from tests.support.rig import PASSWORD, Rig, client, new_phone
from tests.support.soap import centre_call, envelope, send_sms_call

PROXY = "127.0.0.1"


@pytest.fixture(scope="module")
def rig(postgres_url, tmp_path_factory):
    clients = [
        client("plain", password="${TEST_CLIENT_PASSWORD}"),
        {"name": "hashed", "password_hash": hash_password(PASSWORD)},
        {"name": "by-network", "networks": ["192.0.2.0/24"]},
        client("both", networks=["198.51.100.0/24"]),
        client("limited", locations_per_minute=3),
    ]
    soap = {"trusted_proxies": [PROXY], "max_request_bytes": 10_000, "max_nesting": 8}
    folder = tmp_path_factory.mktemp("clients")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TEST_CLIENT_PASSWORD", PASSWORD)
        with Rig("PCR", postgres_url, folder, real=True, client=clients, soap=soap) as rig:
            yield rig


def locating(phone):
    return envelope(centre_call("getLocalization", requestId="r", phoneNumber=phone, typDat=3))


def post(rig, content, login=("plain", PASSWORD), **headers):
    with rig.http() as http:
        return http.post("/soap", content=content, auth=login, headers=headers)


def actors(rig, phone):
    return [each.actor for each in rig.stored(AuditEntry, AuditEntry.c.phone == phone)]


@pytest.mark.parametrize(
    ("login", "address", "known_as"),
    [
        (("plain", PASSWORD), "203.0.113.9", "plain"),
        (("hashed", PASSWORD), "203.0.113.9", "hashed"),
        (None, "192.0.2.7", "by-network"),
        (("both", PASSWORD), "198.51.100.7", "both"),
    ],
)
def test_a_client_is_let_in_and_audited_by_name(rig, login, address, known_as):
    phone = new_phone()
    assert post(rig, locating(phone), login, **{"X-Forwarded-For": address}).status_code == 200
    assert actors(rig, phone) == [known_as]


@pytest.mark.parametrize(
    ("login", "headers"),
    [
        (None, {}),
        (("plain", "wrong"), {}),
        (("plain", "${TEST_CLIENT_PASSWORD}"), {}),
        (("hashed", "wrong"), {}),
        (("nobody", PASSWORD), {"X-Forwarded-For": "192.0.2.7"}),
        (("by-network", ""), {}),
        (("both", PASSWORD), {}),
        (None, {"X-Forwarded-For": "198.51.100.7"}),
        (None, {"X-Forwarded-For": "192.0.2.7, 203.0.113.9"}),
        (None, {"X_Forwarded_For": "192.0.2.7", "X-Real-IP": "192.0.2.7"}),
        (None, {"Remote-Addr": "192.0.2.7", "Forwarded": "for=192.0.2.7"}),
    ],
)
def test_a_failed_login_gets_401_and_causes_no_query(rig, login, headers):
    phone = new_phone()
    reply = post(rig, locating(phone), login, **headers)
    assert reply.status_code == 401
    assert reply.headers["WWW-Authenticate"].startswith("Basic ")
    assert rig.stored(LocationQuery, LocationQuery.c.phone == phone) == []
    assert phone[1:] not in str([rig.dloc.requests, rig.epos.requests])


def test_a_peer_that_is_no_proxy_of_ours_cannot_forward(rig):
    transport = httpx.HTTPTransport(local_address="127.0.0.2")
    with httpx.Client(transport=transport, timeout=30) as other:
        headers = {"X-Forwarded-For": "192.0.2.7"}
        reply = other.post(f"{rig.node.url}/soap", content=locating(new_phone()), headers=headers)
    assert reply.status_code == 401


def test_a_client_may_wait_for_the_challenge_as_dotnet_does(rig):
    phone = new_phone()
    with rig.http() as http:
        logins = (None, ("hashed", PASSWORD))
        replies = [http.post("/soap", content=locating(phone), auth=each) for each in logins]
    assert [reply.status_code for reply in replies] == [401, 200]
    assert actors(rig, phone) == ["hashed"]


def test_a_web_page_cannot_borrow_the_address_of_its_reader(rig):
    phone = new_phone()
    headers = {"X-Forwarded-For": "192.0.2.7", "Origin": "https://page.example"}
    assert post(rig, locating(phone), None, **headers).status_code == 403
    assert actors(rig, phone) == []


def test_the_limit_on_size_is_exact_with_a_length_and_in_chunks(rig):
    request = locating(new_phone()).encode().ljust(10_000)
    for form in (bytes, lambda content: iter([content[:5000], content[5000:]])):
        assert post(rig, form(request)).status_code == 200
        assert "larger than 10000 bytes" in post(rig, form(request + b" ")).text


def test_a_huge_request_is_refused_before_it_is_sent(rig):
    connection = http.client.HTTPConnection("127.0.0.1", rig.node.port, timeout=15)
    login = "Basic " + base64.b64encode(f"plain:{PASSWORD}".encode()).decode()
    connection.request("POST", "/soap", headers={"Authorization": login, "Content-Length": 10**10})
    assert b"larger than 10000 bytes" in connection.getresponse().read()
    connection.close()


@pytest.mark.parametrize("depth", [5, 1000])
def test_deep_nesting_is_refused(rig, depth):
    reply = post(rig, envelope(send_sms_call("<a>" * depth + "</a>" * depth)))
    assert "nested deeper than 8 levels" in reply.text


def test_locating_is_limited_for_each_client_and_sms_never_are(rig):
    phone, now = new_phone(), rig.now()
    rig.locate(phone, 19)
    interval = {"phoneNumber": phone, "dtFrom": now, "dtTo": now}
    calls = {
        "getLocalization": {"phoneNumber": phone, "typDat": 2},
        "getAml": interval,
        "LocalizationRequest": interval | {"requesterName": "PCR"},
    }

    def codes(name):
        return [rig.code(operation, by=name, **fields) for operation, fields in calls.items()]

    assert codes("limited") == [0, 0, 0]
    asked = len(rig.stored(LocationQuery))
    assert codes("limited") == [91, 91, 91]
    assert len(rig.stored(LocationQuery)) == asked
    refusal = rig.call("getAml", by="limited", **interval)["ErrrorDescription"]
    assert "3 location requests a minute" in refusal
    assert codes("hashed") == [0, 0, 0]
    assert rig.reply(phone, "Jedeme", by="limited", mno="O2") == 0

    texts = [f"Pomoc {number}" for number in range(10)]
    for text in texts:
        rig.text(phone, text)
        rig.settle()
    assert [sms["text"] for sms in rig.sms_from(phone, 10)] == texts
    automatic = LocationQuery.c.phone == phone, LocationQuery.c.client.is_(None)
    assert len(rig.stored(LocationQuery, *automatic)) == 20

    rig.advance(61)
    assert codes("limited") == [0, 0, 0]
