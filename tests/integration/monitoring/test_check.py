import pytest
import tomli_w
from click.testing import CliRunner

from gateway.cli import main
from gateway.config.values import OPERATORS
from gateway.sandbox.http_server import Reply
from gateway.sandbox.sources.gis import SimulatedGis
from gateway.sandbox.world import merged
from tests.support.console import closed_port, database_at
from tests.support.http import ScriptedServer, mutual_tls
from tests.support.rig import Rig

pytestmark = pytest.mark.all_operators


@pytest.fixture(scope="module")
def rig(postgres_url, tmp_path_factory):
    with Rig(
        "PCR", postgres_url, tmp_path_factory.mktemp("check"), operators=OPERATORS, workers=0
    ) as rig:
        yield rig


def check(rig, **changes):
    path = rig.folder / "changed.toml"
    path.write_text(tomli_w.dumps(merged(rig.settings, changes)))
    result = CliRunner().invoke(main, ["check", "--config", str(path)], catch_exceptions=False)
    return result.exit_code, " ".join(result.output.split())


def test_a_sound_setup_passes_and_nothing_is_sent_or_located(rig):
    with SimulatedGis() as gis:
        code, output = check(rig, location={"gis_url": gis.endpoint, "gis_timeout": 20})
    assert code == 0
    for subject in ("Migrations", "SMPP Vodafone", "DLOC O2", "EPOS", "GIS", "Dispatch National"):
        assert f"ok {subject}:" in output
    assert "warning Replication: no standby confirms commits" in output
    assert (rig.operator.submitted, rig.dispatch.calls) == ([], [])
    assert {*map(str, rig.dloc.requests), *map(str, rig.epos.requests)} == {"{}"}


def test_every_fault_is_reported_at_once_with_the_key_to_fix(rig):
    (rig.folder / "junk").write_text("junk")
    with closed_port() as port:
        url = f"http://user:never-shown@127.0.0.1:{port}/x"
        code, output = check(
            rig,
            database=database_at(port),
            operator={"O2": {"smpp": {"password": "wrong"}}},
            epos={"url": url},
            location={"gis_url": url},
            outbound={"diacritics_table": "junk"},
            soap={"tls": {"cert_file": "junk", "key_file": "junk"}},
        )
    assert code == 1
    for subject in ("Database", "SMPP O2", "EPOS", "GIS", "Diacritics", "Our certificate"):
        assert f"failed {subject}:" in output
    assert "connection refused Check epos.url" in output
    assert "Check operator.O2.smpp" in output
    assert "ok SMPP TMobile" in output
    assert "never-shown" not in output


def test_a_missing_schema_is_reported_and_not_created(rig):
    code, output = check(rig, database={"schema": "not_yet"})
    assert code == 0
    assert "warning Migrations: schema not_yet lacks" in output
    assert not rig.sql("SELECT 1 FROM pg_namespace WHERE nspname = 'not_yet'")


def test_a_bad_configuration_or_file_is_named(rig):
    code, output = check(rig, delivery={"cycle": 2})
    assert code == 1
    assert "delivery.cycle: unknown key" in output
    (rig.folder / "kraje.geojson").write_text("{")
    code, output = check(rig, location={"boundaries": "kraje.geojson"})
    assert code == 1
    assert f"failed Location files: {rig.folder / 'kraje.geojson'}" in output


def test_it_warns_when_no_region_can_be_found(rig, monkeypatch):
    monkeypatch.setattr("gateway.sources.region_finder.embedded_boundaries", lambda: None)
    assert "warning Regions: there is no way to find the region" in check(rig)[1]


def test_a_status_is_judged_by_what_it_says_of_a_bare_get(rig):
    levels = {405: "ok", 500: "ok", 302: "warning", 404: "warning", 401: "failed", 503: "failed"}
    with ScriptedServer(lambda request: Reply(b"", int(request.path[1:]))) as server:
        first, *others = (f"{server.url}/{status}" for status in levels)
        destination = {"urls": [first], "operation_urls": {"ReceiveAml": others}}
        _, output = check(rig, dispatch=[destination])
        for status, level in levels.items():
            assert f"{level} Dispatch National: {server.url}/{status} answers" in output


def test_tls_is_tried_with_the_peers_own_settings(rig):
    tls = mutual_tls(rig.folder)
    files = tls.client.model_dump(mode="json")
    with ScriptedServer(ssl_context=tls.server) as server:
        _, output = check(
            rig,
            epos={"url": server.url, "tls": files},
            operator={
                "O2": {"dloc_url": server.url},
                "TMobile": {"dloc_url": server.url, "dloc_tls": {"ca_file": files["ca_file"]}},
            },
        )
        assert "ok EPOS" in output
        assert f"failed DLOC O2: {server.url}: the peer's certificate is not trusted" in output
        assert "failed DLOC TMobile" in output
        assert "operator.TMobile.dloc_tls" in output


def test_subscriptions_that_end_before_their_sessions_get_a_warning(start):
    rig = start("ZZS", workers=0)
    warning = "location.subscription_max (600 s) is below sessions.timeout (3600 s)"
    assert warning in check(rig, location={"subscription_max": 600})[1]
    assert "subscription_max" not in check(rig)[1]
