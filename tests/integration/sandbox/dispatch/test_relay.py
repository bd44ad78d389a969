"""The node and `check` learn through the relay what they would learn from the vendor itself."""

from contextlib import closing

import pytest

from gateway.config import parse_config
from gateway.dispatch import DispatchClient
from gateway.monitoring.checks import peer_checks
from gateway.sandbox.dispatch import relay
from gateway.sandbox.dispatch.relay import Relay
from gateway.sandbox.http_server import HttpServer, Reply
from tests.support.waiting import eventually

NO_LOCATIONS = {"incominglocalization": {"IncomingLocalization": []}}


class Vendor(HttpServer):
    def __init__(self, reply=None):
        super().__init__()
        self.reply = reply

    def handle(self, request):
        if self.reply is None:
            self.stall()
        return self.reply or []


def seen_at(url, timeout=10):
    """Returns the error of a push, and the level and the cause that `check` gives."""
    settings = {"agency": "PCR", "dispatch": [{"urls": [url]}], "delivery": {"timeout": timeout}}
    config = parse_config(settings | {"database": {"url": "postgresql:///unused"}})
    with closing(DispatchClient(config)) as client:
        attempt = client.try_url(config.destinations[0], url, "ReceiveLocalization", NO_LOCATIONS)
    [(_, check)] = peer_checks(config)
    [verdict] = check()
    return attempt.error, verdict.level, verdict.cause


@pytest.mark.parametrize(
    ("status", "level", "cause"),
    [
        (401, "failed", "HTTP 401"),
        (404, "warning", ""),
        (503, "failed", "HTTP 503"),
        (599, "ok", ""),
    ],
)
def test_status_passes_unchanged(status, level, cause):
    with Vendor(Reply(b"No.", status, "text/plain")) as vendor, Relay(vendor.url) as between:
        assert seen_at(between.url()) == (f"HTTP {status}", level, cause)


def test_service_that_hangs_up_is_not_given_a_status():
    cause = "the reply is missing, cut short or not HTTP"
    with Vendor([]) as vendor, Relay(vendor.url) as between:
        assert seen_at(between.url()) == (cause, "failed", cause)


def test_silent_service_times_out(monkeypatch):
    monkeypatch.setattr(relay, "_TIMEOUT", 0.2)
    cause = "timed out after 1 s"
    with Vendor() as vendor, Relay(vendor.url) as between:
        assert seen_at(between.url(), timeout=1) == (cause, "failed", cause)


def test_port_is_closed_while_the_service_is_stopped():
    refused = ("connection refused", "failed", "connection refused")
    with Vendor(Reply(status=401)) as vendor:
        vendor.stop()
        with Relay(vendor.url) as between:
            assert seen_at(between.url()) == refused
            vendor.start()
            eventually(lambda: seen_at(between.url())[0] == "HTTP 401")
            vendor.stop()
            eventually(lambda: seen_at(between.url()) == refused)
