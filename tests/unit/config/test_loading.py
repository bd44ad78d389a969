import codecs
import re

import pytest

from gateway.common.errors import SetupError
from gateway.config import load_config, parse_config
from gateway.geo.regions import REGIONS
from gateway.sandbox.world import merged

FILE = """\
# Záchranná služba
agency = "ZZS"
[database]
url = "postgresql://gateway:${DB_PASSWORD}@db.example/izs"
[operator.t-mobile.smpp]
host = "smsc.example"
system_id = "zzs"
[[dispatch]]
urls = ["https://dispatch.example/sms"]
[replies]
received = "Vaši zprávu jsme přijali."
"""
URLS = ["https://dispatch.example/sms"]
SMPP = {"host": "smsc.example", "system_id": "zzs"}
MINIMAL = {
    "agency": "ZZS",
    "database": {"url": "postgresql://db.example"},
    "dispatch": [{"urls": URLS}],
}


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.setenv("DB_PASSWORD", "hush")

    def load(data):
        (tmp_path / "zzs.toml").write_bytes(data)
        return load_config(tmp_path / "zzs.toml")

    return load


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
    ],
)
def test_it_reads_the_same_as_notepad_saves_it(load, mark, encoding):
    config = load(mark + FILE.replace("\n", "\r\n").encode(encoding))
    assert config == load(FILE.encode())
    assert config.replies.received == "Vaši zprávu jsme přijali."
    assert config.database.url.get_secret_value() == "postgresql://gateway:hush@db.example/izs"
    assert list(config.links) == ["TMobile"]
    assert "hush" not in repr(config)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (FILE.encode("windows-1250"), "line 1 is not UTF-8"),
        (FILE.replace('"ZZS"', "ZZS").encode(), "line 2"),
        (
            FILE.replace("DB_PASSWORD", "UNSET").encode(),
            "database.url: the environment variable UNSET",
        ),
        (b"#" * 1_000_001, "larger than the limit"),
        (b"", "agency: is required"),
    ],
    ids=["code page", "syntax", "variable", "huge", "empty"],
)
def test_an_unusable_file_is_named_with_the_cause(load, data, message):
    with pytest.raises(SetupError, match=rf"zzs\.toml: .*{re.escape(message)}"):
        load(data)


def test_the_environment_may_name_the_file(load, tmp_path, monkeypatch):
    monkeypatch.delenv("IZS_GATEWAY_CONFIG", raising=False)
    with pytest.raises(SetupError, match="--config FILE or set IZS_GATEWAY_CONFIG"):
        load_config()
    monkeypatch.setenv("IZS_GATEWAY_CONFIG", str(tmp_path / "zzs.toml"))
    assert load(FILE.encode()) == load_config()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"agency": "ABC"}, "agency:"),
        ({"delivery": {"cycels": 2}}, "delivery.cycels: unknown key"),
        ({"delivery": {"cycles": 0}}, "delivery.cycles:"),
        ({"delivery": {"timeout": True}}, "delivery.timeout: must be a number"),
        ({"delivery": {"timeout": float("nan")}}, "delivery.timeout:"),
        ({"database": {"embedded": "data"}}, "database: give either url or embedded"),
        ({"soap": {"listen": "8155"}}, "soap.listen: must be host:port"),
        ({"soap": {"listen": "192.0.2.1:8155"}}, "soap.listen: must be a loopback address"),
        ({"operator": {"Oskar": {}}}, "operator.Oskar:"),
        ({"operator": {"O2": {"smpp": {"host": "smsc.example"}}}}, "operator.O2.smpp.system_id:"),
        ({"dispatch": [{"urls": URLS}, {"region": 20, "urls": URLS}]}, "dispatch[2].region:"),
        ({"dispatch": [{"urls": ["dispatch.example"]}]}, "dispatch[1].urls[1]: must be an http"),
        ({"dispatch": [{"urls": URLS}] * 2}, "more than one destination"),
        (
            {"dispatch": [{"region": code, "urls": URLS} for code in REGIONS if code != 141]},
            "no destination for region 141 (Zlínský kraj)",
        ),
        (
            {"agency": "HZS", "dispatch": [{"region": code, "urls": URLS} for code in REGIONS]},
            "unlocated senders need a destination",
        ),
        (
            {"agency": "PCR", "replies": {"received": "x"}},
            "replies.received: does not apply to agency PCR",
        ),
        ({"throttle": {"percent": 30}}, "throttle: does not apply to agency ZZS"),
        (
            {"agency": "HZS", "sessions": {"waits": {"EPOS": 1}}},
            "sessions.waits: must not decrease",
        ),
        ({"agency": "HZS", "registered_only": {"enabled": True}}, "needs [epos]"),
        ({"inbound": {"fragment_wait": 11}}, "inbound.fragment_wait: must not exceed"),
        ({"client": [{"name": "a"}]}, "client[1]: needs password"),
        ({"client": [{"name": "a", "password_hash": "plain"}]}, "client[1].password_hash: must be"),
        ({"location": {"boundaries": "none.geojson"}}, "location.boundaries: there is no file"),
        ({"outbound": {"default_operator": "O2"}}, "operator.O2 has no smpp or connector"),
        ({"operator": {"O2": {"smpp": [SMPP, {"host": "b"}]}}}, "operator.O2.smpp[2].system_id:"),
        ({"operator": {"O2": {"smpp": [SMPP | {"numbers": ["112"]}]}}}, "no account has 155"),
        ({"operator": {"O2": {"smpp": SMPP | {"time_zone": "Praha"}}}}, "smpp.time_zone:"),
        ({"operator": {"O2": {"smpp": SMPP | {"backup_hosts": ["a b"]}}}}, "backup_hosts[1]:"),
        ({"operator": {"O2": {"connector": {"url": URLS[0]}}}}, "connector.ba_id: is required"),
        ({"dispatch": [{"urls": URLS, "rename": {"text": "t"}}]}, "rename needs wsdl"),
        ({"dispatch": [{"urls": URLS, "proxy": "socks5://p.example"}]}, "dispatch[1].proxy.url:"),
        ({"soap": {"contract": {"wsdl": __file__, "path": "/Console"}}}, "the gateway's own"),
        ({"soap": {"contract": [{"wsdl": __file__, "path": "/a"}] * 2}}, "more than one has the"),
    ],
)
def test_a_mistake_names_its_key(change, message):
    with pytest.raises(SetupError, match=re.escape(message)):
        parse_config(merged(MINIMAL, change))


@pytest.mark.parametrize("password", ["2024/Tajne", "2024?Tajne", "Tajne#1", "/Tajne"])
def test_a_password_that_would_be_taken_for_the_host_is_refused_unquoted(password):
    with pytest.raises(SetupError, match="use the setting login") as refused:
        parse_config(MINIMAL | {"dispatch": [{"urls": [f"https://gw:{password}@host.example/"]}]})
    assert "Tajne" not in str(refused.value)


@pytest.mark.parametrize(
    ("agency", "order", "strips"),
    [("PCR", "AML", False), ("ZZS", "AML", True), ("HZS", "DLOC", True)],
)
def test_the_agency_sets_the_defaults(agency, order, strips):
    config = parse_config(MINIMAL | {"agency": agency})
    assert config.schema_name == agency.lower()
    assert (config.sessions.order[0], config.outbound.strip_diacritics) == (order, strips)
    assert 9 < config.fragment_wait == config.sessions.wait_for("DLOC") < 10


def test_a_path_counts_from_the_file(tmp_path):
    config = parse_config(MINIMAL | {"database": {"embedded": "data"}}, tmp_path)
    assert config.database.embedded == tmp_path / "data"


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"client": [{"name": "a", "password": "${BLANK}"}]}, "client[1].password"),
        ({"aml": {"secret": "${BLANK}"}}, "aml"),
        ({"dispatch": [{"urls": [*URLS, "${BLANK}"]}]}, "dispatch[1].urls[2]"),
        ({"operator": {"O2": {"smpp": SMPP | {"port": "${BLANK}"}}}}, "operator.O2.smpp.port"),
    ],
)
def test_a_mistake_names_the_empty_variable_behind_it(monkeypatch, changes, key):
    monkeypatch.setenv("BLANK", "")
    with pytest.raises(SetupError) as refused:
        parse_config(MINIMAL | changes | {"retention_days": "never"})
    [blamed] = [line for line in str(refused.value).splitlines() if "BLANK" in line]
    assert blamed.startswith(f"{key}: ")
    assert blamed.endswith("; the environment variable BLANK is empty")


def test_a_variable_may_be_empty_where_the_setting_may(monkeypatch):
    monkeypatch.setenv("BLANK", "")
    config = parse_config(MINIMAL | {"operator": {"O2": {"smpp": SMPP | {"password": "${BLANK}"}}}})
    assert list(config.links) == ["O2"]
