import base64
from ipaddress import ip_address
from pathlib import Path

import pytest

from gateway.config import parse_config
from gateway.web.access import client_address, identify

PROXY, STRANGER = "10.0.0.1", "203.0.113.9"


def configured(*clients):
    settings = {
        "agency": "ZZS",
        "database": {"embedded": "unused"},
        "dispatch": [{"urls": ["http://127.0.0.1:1/"]}],
        "soap": {"trusted_proxies": ["10.0.0.0/30"]},
        "client": list(clients),
    }
    return parse_config(settings, Path())


def basic(login, encoding="utf-8"):
    return "Basic " + base64.b64encode(login.encode(encoding)).decode()


def name_of(config, address, header=""):
    caller = identify(config, {"HTTP_AUTHORIZATION": header}, address and ip_address(address))
    return caller and caller.name


@pytest.mark.parametrize(
    ("peer", "forwarded", "expected"),
    [
        (STRANGER, "127.0.0.1", STRANGER),
        (STRANGER, f"127.0.0.1, {PROXY}", STRANGER),
        (PROXY, "", PROXY),
        (PROXY, STRANGER, STRANGER),
        (PROXY, f"127.0.0.1, {STRANGER}", STRANGER),
        (PROXY, f"127.0.0.1, {STRANGER}, 10.0.0.2", STRANGER),
        (PROXY, f"{STRANGER}:51234", STRANGER),
        (PROXY, "[2001:db8::1]:51234", "2001:db8::1"),
        (PROXY, "2001:db8::1", "2001:db8::1"),
        (f"::ffff:{PROXY}", f"::ffff:{STRANGER}", STRANGER),
        (PROXY, "127.0.0.1, unknown", None),
        (PROXY, "[]", None),
    ],
)
def test_only_our_own_proxies_are_believed(peer, forwarded, expected):
    environ = {"REMOTE_ADDR": peer, "HTTP_X_FORWARDED_FOR": forwarded}
    environ |= {"HTTP_X_REAL_IP": "127.0.0.1", "HTTP_FORWARDED": "for=127.0.0.1"}
    assert client_address(configured(), environ) == (expected and ip_address(expected))


def test_without_clients_only_loopback_is_known():
    names = [name_of(configured(), each) for each in ("127.0.0.1", "::1", STRANGER, None)]
    assert names == ["loopback", "loopback", None, None]


def test_a_client_must_meet_all_of_its_conditions():
    config = configured({"name": "brno", "password": "hesló:1", "networks": ["192.0.2.0/24"]})
    right = basic("brno:hesló:1")
    for header in (right, basic("brno:hesló:1", "latin-1"), right.replace("Basic", "BASIC ")):
        assert name_of(config, "192.0.2.7", header) == "brno"
    for address in (STRANGER, "127.0.0.1", None):
        assert name_of(config, address, right) is None
    wrong = [basic(each) for each in ("brno:hesló", "brno:", "brno", "Brno:hesló:1", ":", "")]
    for header in (*wrong, "", "Basic", "Basic ž", "Basic !!", right.replace("Basic", "Bearer")):
        assert name_of(config, "192.0.2.7", header) is None


def test_a_region_inside_the_national_network_cannot_pass_for_national():
    config = configured(
        {"name": "national", "networks": ["192.0.2.0/24"]},
        {"name": "brno", "networks": ["192.0.2.0/28"], "region": 116},
    )
    assert name_of(config, "192.0.2.100") == "national"
    assert name_of(config, "192.0.2.7") == name_of(config, "192.0.2.7", basic("brno:")) == "brno"
    assert name_of(config, "192.0.2.7", basic("national:")) is None
    assert name_of(config, "192.0.2.100", basic("brno:")) is None


def test_of_two_clients_in_one_network_neither_is_guessed():
    config = configured(*({"name": name, "networks": ["192.0.2.0/24"]} for name in "ab"))
    assert name_of(config, "192.0.2.7") is None
    assert name_of(config, "192.0.2.7", basic("b:")) == "b"
