"""Each file of deploy/ is read by the program that it is for."""

import os
import re
import subprocess
import sys
from datetime import UTC, datetime

import pytest
from click.testing import CliRunner

from gateway.availability.periods import MONTH, period_before
from gateway.cli import main
from gateway.common.agencies import AGENCIES
from gateway.common.errors import SetupError
from gateway.config import load_config
from tests.deploy.examples import DEPLOY, ROOT

COMMENTED_OUT_KEY = re.compile(r"^# (?=\w+ = |\[)", re.MULTILINE)
PASSWORD = "Ab$cd12"


def filled_in(path, secret):
    """Writes gateway.env to `path`, with the secret typed where each password belongs."""
    example = (DEPLOY / "gateway.env").read_text()
    path.write_text(re.sub("PASSWORD='?", lambda start: start[0] + secret, example))
    return path


def by_the_documented_line(path):
    """Returns the variables that the shell line in the docs reads from this file."""
    [line] = re.findall("^set -a;.*", (ROOT / "docs/how-to/install.md").read_text(), re.MULTILINE)
    script = line.replace("/etc/izs-gateway/zzs.env", str(path)) + "; env"
    printed = subprocess.check_output(["sh", "-c", script], env={"PATH": os.defpath}, text=True)
    variables = dict(each.split("=", 1) for each in printed.splitlines())
    return {name: value for name, value in variables.items() if f"\n{name}=" in path.read_text()}


def install(agency, folder, monkeypatch, *, secret, edit=str):
    for name, value in by_the_documented_line(filled_in(folder / "node.env", secret)).items():
        monkeypatch.setenv(name, value)
    for name in ("kraje.geojson", "o2-ca.pem", "gateway.pem", "gateway.key"):
        (folder / name).touch()
    path = folder / f"{agency.lower()}.toml"
    path.write_text(edit((DEPLOY / path.name).read_text(encoding="utf-8")), encoding="utf-8")
    return path


@pytest.mark.parametrize("agency", AGENCIES)
def test_an_agencys_configuration_loads(agency, tmp_path, monkeypatch):
    config = load_config(install(agency, tmp_path, monkeypatch, secret=PASSWORD))
    assert {client.password.get_secret_value() for client in config.clients} == {PASSWORD}
    assert config.agency_name == agency
    assert list(config.links) == config.dloc_operators == ["O2", "TMobile", "Vodafone"]
    assert all(client.has_password and client.networks for client in config.clients)


@pytest.mark.parametrize("agency", AGENCIES)
def test_the_keys_in_its_comments_load_too(agency, tmp_path, monkeypatch):
    def uncomment(text):
        return COMMENTED_OUT_KEY.sub("", text)

    monkeypatch.setenv("ONCALL_MAIL", "mailto://mail.example")
    config = load_config(install(agency, tmp_path, monkeypatch, secret="x", edit=uncomment))
    assert (len(config.services), len(config.channels)) == (1, 1)
    assert config.retention_days == 365


@pytest.mark.parametrize("agency", AGENCIES)
def test_it_does_not_start_until_the_passwords_are_filled_in(agency, tmp_path, monkeypatch):
    with pytest.raises(SetupError, match=r"client\[1\].password: .* \w+_PASSWORD is empty"):
        load_config(install(agency, tmp_path, monkeypatch, secret=""))


@pytest.mark.system
@pytest.mark.parametrize(
    "name",
    ["izs-gateway@zzs.service", "izs-gateway-stats@zzs.service", "izs-gateway-stats@zzs.timer"],
)
def test_systemd_accepts_the_unit(tmp_path, name):
    for unit in DEPLOY.glob("*@.*"):
        (tmp_path / unit.name).write_text(unit.read_text().replace("/opt/izs-gateway", sys.prefix))
    command = ["systemd-analyze", "verify", tmp_path / name]
    result = subprocess.run(command, capture_output=True, text=True)
    # An unknown key is only a warning.
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.system
@pytest.mark.parametrize("agency", ["zzs", "hzs"])
def test_compose_gives_an_agency_its_project_and_its_passwords(tmp_path, agency):
    filled_in(tmp_path / f"{agency}.env", PASSWORD)
    # Compose 1 does not print the project's name, so a label shows it.
    label = tmp_path / "label.yml"
    label.write_text("services: {gateway: {labels: {project: '${COMPOSE_PROJECT_NAME}'}}}")
    chosen = {"IZS_AGENCY": agency, "IZS_NODE": "node1", "IZS_FOLDER": str(tmp_path)}
    command = ["docker-compose", "--file", DEPLOY / "compose.yml", "--file", label, "config"]
    environment = {"PATH": os.environ["PATH"], **chosen}
    resolved = subprocess.check_output(command, env=environment, text=True)
    assert f"project: izs-gateway-{agency}\n" in resolved
    assert f"IZS_GATEWAY_CONFIG: /etc/izs-gateway/{agency}.toml" in resolved
    assert "IZS_LISTEN: 0.0.0.0:8155" in resolved
    # Compose prints a literal $ twice.
    assert "O2_PASSWORD: Ab$$cd12\n" in resolved


def test_the_timers_command_writes_last_months_statistics(start, tmp_path):
    rig = start("ZZS", workers=0)
    [line] = re.findall("ExecStart=(.*)", (DEPLOY / "izs-gateway-stats@.service").read_text())
    line = line.replace("/etc/izs-gateway/%i.toml", str(rig.config_path))
    line = line.replace("/var/lib/izs-gateway", str(tmp_path)).replace("%i", "zzs")
    assert CliRunner().invoke(main, line.split()[1:]).exit_code == 0
    first, _ = period_before(datetime.now(UTC), MONTH)
    assert [path.name for path in tmp_path.glob("*.xlsx")] == [f"zzs-{first:%Y-%m}.xlsx"]
    both = CliRunner().invoke(main, [*line.split()[1:], "--from", "2026-01-01"])
    assert "either --from and --to, or --last-month" in both.output


@pytest.mark.parametrize(
    ("moment", "first", "last"),
    [
        ("2026-12-31T23:30Z", "2026-12-01", "2026-12-31"),
        ("2026-12-31T22:30Z", "2026-11-01", "2026-11-30"),
        ("2028-03-31T12:00Z", "2028-02-01", "2028-02-29"),
    ],
)
def test_last_month_is_pragues(moment, first, last):
    assert list(map(str, period_before(datetime.fromisoformat(moment), MONTH))) == [first, last]
