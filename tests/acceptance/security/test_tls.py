"""TLS and client certificates, at a node under gunicorn."""

import socket
import ssl
from contextlib import suppress

import httpx
import pytest
import trustme

from gateway.node.web_worker import READING_SECONDS
from gateway.store.tables import AuditEntry
from tests.support.rig import PASSWORD, Rig, client, new_phone
from tests.support.soap import centre_call, envelope
from tests.support.waiting import eventually

AUTHORITY = trustme.CA()


@pytest.fixture(scope="module")
def rig(postgres_url, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    AUTHORITY.cert_pem.write_to_path(folder / "ca.pem")
    AUTHORITY.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "s.pem")
    with Rig("PCR", postgres_url, folder, workers=0, sources=False) as rig:
        yield rig


@pytest.fixture(scope="module")
def node(rig):
    tls = {"cert_file": "s.pem", "key_file": "s.pem", "client_ca_file": "ca.pem"}
    clients = [
        {"name": "brno", "certificate_name": "Brno.example"},
        client("praha", certificate_name="praha.example"),
        client("any-certificate"),
    ]
    node = rig.new_node(soap={"tls": tls, "processes": 1}, client=clients)
    node.start("--only", "web")

    def is_up():
        with suppress(httpx.TransportError), connected(node) as http:
            return http.get("/readyz").is_success

    try:
        eventually(is_up, timeout=90)
        yield node
    finally:
        node.stop()


def context_with(certificate=None):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    AUTHORITY.configure_trust(context)
    if certificate:
        certificate.configure_cert(context)
    return context


def connected(node, certificate=None):
    url, context = f"https://127.0.0.1:{node.port}", context_with(certificate)
    return httpx.Client(base_url=url, verify=context, trust_env=False, timeout=30)


def asking(phone):
    return envelope(centre_call("getLocalization", requestId="r", phoneNumber=phone, typDat=1))


@pytest.mark.parametrize(
    ("certificate_name", "login", "known_as"),
    [
        ("brno.example", None, "brno"),
        ("praha.example", "praha", "praha"),
        ("other.example", "any-certificate", "any-certificate"),
        ("praha.example", None, None),
        ("praha.example", "brno", None),
        ("brno.example", "praha", None),
        ("other.example", None, None),
        (None, "any-certificate", None),
        (None, "brno", None),
    ],
)
def test_a_certificate_is_needed_and_names_the_client(rig, node, certificate_name, login, known_as):
    phone, certificate = new_phone(), certificate_name and AUTHORITY.issue_cert(certificate_name)
    with connected(node, certificate) as http:
        reply = http.post("/soap", content=asking(phone), auth=login and (login, PASSWORD))
    actors = [each.actor for each in rig.stored(AuditEntry, AuditEntry.c.phone == phone)]
    assert (reply.status_code, actors) == ((200, [known_as]) if known_as else (401, []))


def test_a_certificate_from_another_authority_is_refused(node):
    foreign = trustme.CA().issue_cert("brno.example")
    with connected(node, foreign) as http, pytest.raises(httpx.TransportError):
        http.post("/soap", content=asking(new_phone()))


def test_plain_http_is_not_served(node):
    with pytest.raises(httpx.TransportError):
        httpx.get(f"{node.url}/healthz", trust_env=False, timeout=30)


@pytest.mark.system
def test_a_peer_that_falls_silent_in_mid_request_is_let_go(node):
    def dial():
        return socket.create_connection(("127.0.0.1", node.port), READING_SECONDS + 15)

    context = context_with(AUTHORITY.issue_cert("brno.example"))
    with (
        dial() as in_handshake,
        context.wrap_socket(dial(), server_hostname="127.0.0.1") as in_headers,
        context.wrap_socket(dial(), server_hostname="127.0.0.1") as in_body,
    ):
        in_handshake.sendall(b"\x16\x03\x01")
        in_headers.sendall(b"POST /soap HTTP/1.1\r\nHost: ")
        in_body.sendall(b"POST /soap HTTP/1.1\r\nHost: x\r\nContent-Length: 99\r\n\r\n<")
        for connection in (in_handshake, in_headers, in_body):
            # A time-out here is the failure.
            with suppress(ssl.SSLError, ConnectionError):
                while connection.recv(65536):
                    pass
    with connected(node) as http:
        assert http.get("/healthz").is_success
