from contextlib import closing

import pytest

from gateway.config.sections import Tls
from gateway.http_client import HttpClient, HttpError
from tests.support.http import ScriptedServer, mutual_tls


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


def test_call_without_the_client_certificate_fails(tmp_path):
    tls = mutual_tls(tmp_path)
    with ScriptedServer(ssl_context=tls.server) as server, pytest.raises(HttpError):
        get_twice(server, Tls(ca_file=tls.client.ca_file))
    assert server.requests == []
