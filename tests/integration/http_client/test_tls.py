import gc
import socket
import ssl
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import httpcore
import pytest

from gateway.config.sections import Access, Tls
from gateway.http_client import HttpClient, HttpError
from gateway.sandbox.http_server import Reply
from tests.support.http import Proxy, ScriptedServer, mutual_tls
from tests.support.waiting import eventually


def get_twice(server, tls):
    with closing(HttpClient(tls, max_reply_bytes=100)) as client:
        return [client.request("GET", server.url, timeout=20).content for _ in range(2)]


def test_private_ca_and_client_certificate(tmp_path):
    tls = mutual_tls(tmp_path)
    with ScriptedServer(ssl_context=tls.server) as server:
        assert get_twice(server, tls.client) == [b"ok", b"ok"]
        assert server.connections_accepted == 1


def test_private_ca_is_not_trusted_unless_configured(tmp_path):
    with (
        ScriptedServer(ssl_context=mutual_tls(tmp_path).server) as server,
        pytest.raises(HttpError, match="certificate is not trusted"),
    ):
        get_twice(server, None)


def test_certificate_for_another_host_is_not_trusted(tmp_path):
    tls = mutual_tls(tmp_path, host="other.example")
    with (
        ScriptedServer(ssl_context=tls.server) as server,
        pytest.raises(HttpError, match="not trusted: IP address mismatch"),
    ):
        get_twice(server, tls.client)


def test_failed_handshakes_behind_a_proxy_do_not_pile_up(tmp_path):
    def connections_in_memory():
        gc.collect()
        return sum(type(each) is httpcore.HTTP11Connection for each in gc.get_objects())

    with ScriptedServer(ssl_context=mutual_tls(tmp_path).server) as server, Proxy("ž:č") as proxy:
        access = Access(proxy={"url": proxy.url, "login": {"name": "ž", "password": "č"}})
        before = connections_in_memory()
        with closing(HttpClient.of(access, max_reply_bytes=100)) as client:
            for _ in range(5):
                with pytest.raises(HttpError, match="certificate is not trusted"):
                    client.request("GET", server.url, timeout=20)
            assert connections_in_memory() <= before + 1


def test_call_without_the_client_certificate_fails(tmp_path):
    tls = mutual_tls(tmp_path)
    with ScriptedServer(ssl_context=tls.server) as server, pytest.raises(HttpError):
        get_twice(server, Tls(ca_file=tls.client.ca_file))
    assert server.requests == []


def test_a_server_may_ask_for_the_certificate_after_the_handshake(tmp_path):
    tls = mutual_tls(tmp_path)
    tls.server.post_handshake_auth = True

    def serve(listener):
        with tls.server.wrap_socket(listener.accept()[0], server_side=True) as connection:
            connection.recv(65536)
            assert connection.getpeercert() is None
            connection.verify_client_post_handshake()
            connection.do_handshake()
            connection.settimeout(0.05)
            certificate = eventually(lambda: read_certificate(connection))
            connection.sendall(bytes(Reply(b"ok")))
            return certificate

    def read_certificate(connection):
        with suppress(TimeoutError):
            connection.recv(1)
        return connection.getpeercert()

    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor() as pool:
        certificate = pool.submit(serve, listener)
        with closing(HttpClient(tls.client, max_reply_bytes=100)) as client:
            client.request("GET", f"https://127.0.0.1:{listener.getsockname()[1]}", timeout=20)
        assert certificate.result()["subjectAltName"] == (("DNS", "gateway.example"),)


def test_a_plain_authority_is_trusted_also_where_python_is_strict(tmp_path, monkeypatch):
    (tmp_path / "names").write_text("subjectAltName=IP:127.0.0.1")
    new_key = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
    for command in (
        f"req -x509 {new_key} -keyout ca.key -out ca.pem -subj /CN=ca.example",
        f"req {new_key} -keyout s.key -out s.csr -subj /CN=s.example",
        "x509 -req -in s.csr -CA ca.pem -CAkey ca.key -CAcreateserial -extfile names -out s.pem",
    ):
        subprocess.run(["openssl", *command.split()], cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "s.pem", tmp_path / "s.key")
    default = ssl.create_default_context

    def as_in_3_13(**options):
        strict = default(**options)
        strict.verify_flags |= ssl.VERIFY_X509_STRICT
        return strict

    monkeypatch.setattr(ssl, "create_default_context", as_in_3_13)
    with ScriptedServer(ssl_context=context) as server:
        assert get_twice(server, Tls(ca_file=tmp_path / "ca.pem")) == [b"ok", b"ok"]
