"""`izs-gateway init`."""

import os
import re

import pytest
from click.testing import CliRunner

from gateway.cli import main
from gateway.common.agencies import AGENCIES
from gateway.config import load_config


def init(agency, folder):
    return CliRunner().invoke(main, ["init", "--agency", agency, str(folder)])


@pytest.mark.parametrize("agency", AGENCIES)
def test_what_it_writes_fits_together(agency, tmp_path, monkeypatch):
    folder, name = tmp_path / "nová/složka", agency.lower()
    assert init(name, folder).exit_code == 0
    environment, settings = folder / f"{name}.env", folder / f"{name}.toml"
    variables = dict(re.findall(r"^(\w+)=(.*)", environment.read_text(), re.MULTILINE))
    used = re.findall(r"^[^#\n]*\$\{(\w+)", settings.read_text(), re.MULTILINE)
    assert variables.keys() == {"PGPASSWORD", *used}
    for variable, value in variables.items():
        monkeypatch.setenv(variable, value.replace("''", "secret"))
    (folder / "kraje.geojson").touch()
    config = load_config(settings)

    port = 8000 + int(config.agency.numbers[0])
    assert (config.agency_name, config.soap.listen.port) == (agency, port)
    assert f"node1.example:{port}" in (folder / f"{name}-nginx.conf").read_text()
    assert environment.stat().st_mode & 0o777 == 0o600
    assert os.access(folder / "restore.sh", os.X_OK)
    assert (folder / "izs-gateway-stats@.timer").exists() == config.agency.sessions


def test_it_overwrites_nothing_and_fills_what_is_missing(tmp_path):
    init("ZZS", tmp_path)
    (tmp_path / "zzs.toml").write_text("ours")
    (tmp_path / "alerts.yml").unlink()
    (tmp_path / "zzs.env").unlink()
    (tmp_path / "zzs.env").symlink_to(tmp_path / "elsewhere")
    lines = re.findall(r"^(.+?)  +(\S+)  ", init("ZZS", tmp_path).output, re.MULTILINE)
    assert {name: done for done, name in lines if done != "kept"} == {
        "zzs.toml": "kept, differs",
        "zzs.env": "kept, differs",
        "alerts.yml": "written",
    }
    assert ((tmp_path / "zzs.toml").read_text(), (tmp_path / "elsewhere").exists()) == (
        "ours",
        False,
    )


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    result = init("HZS", tmp_path / "file/etc")
    assert (result.exit_code, "file/etc: Not a directory" in result.output) == (1, True)
