"""`izs-gateway init`: writes the files of a deployment from the installed package."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import click

from gateway.common.agencies import AGENCIES, Agency
from gateway.common.errors import SetupError
from gateway.common.resources import CONSTRAINTS, DEPLOY_DIR, SQL_DIR

_PUBLIC, _SECRET, _PROGRAM = 0o644, 0o600, 0o755


@dataclass(frozen=True)
class _File:
    name: str
    text: str
    purpose: str
    mode: int = _PUBLIC


@click.command()
@click.option("--agency", type=click.Choice(list(AGENCIES), case_sensitive=False), required=True)
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
def init(agency: str, folder: Path) -> None:
    """Write the files that a deployment needs.

    These are the configuration, the systemd units, nginx's configuration, the alert rules and
    the restore script. A file that exists is left as it is.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file in _files(AGENCIES[agency]):
            click.echo(f"{_write(folder / file.name, file):<16}{file.name:<30}{file.purpose}")
    except OSError as error:
        raise SetupError(f"{error.filename or folder}: {error.strerror}") from None
    name = folder / agency.lower()
    click.echo(f"\nNow edit {name}.toml, fill in {name}.env, and run `izs-gateway check`.")


def _files(agency: Agency) -> Iterator[_File]:
    name, port = agency.name.lower(), str(agency.usual_port)

    def copy(file: str, purpose: str, mode: int = _PUBLIC) -> _File:
        return _File(file, _read(DEPLOY_DIR / file), purpose, mode)

    def adapted(file: str) -> str:
        """The examples are written for the ambulance service."""
        return _read(DEPLOY_DIR / file).replace("zzs", name).replace("8155", port)

    yield (settings := copy(f"{name}.toml", "The configuration"))
    unused = set(re.findall(r"\w+_PASSWORD(?==)", environment := adapted("gateway.env")))
    unused -= set(re.findall(r"\w+_PASSWORD", settings.text))
    lines = (each for each in environment.splitlines(True) if each.partition("=")[0] not in unused)
    yield _File(f"{name}.env", "".join(lines), "Its passwords, and the node's address", _SECRET)
    yield copy("izs-gateway@.service", "The node's systemd unit")
    if agency.sessions:
        yield copy("izs-gateway-stats@.service", "The monthly statistics")
        yield copy("izs-gateway-stats@.timer", "Their timer")
    yield _File(f"{name}-nginx.conf", adapted("nginx.conf"), "nginx in front of the desk")
    yield copy("alerts.yml", "The alert rules for Prometheus")
    yield copy("restore.sh", "Restores a backup", _PROGRAM)
    yield _File("roles.sql", _read(SQL_DIR / "roles.sql"), "The database's roles")
    yield copy("patroni.yml", "The database's failover")
    yield copy("patroni_env.conf", "Its passwords and addresses", _SECRET)
    yield _File("constraints.txt", _read(CONSTRAINTS), "The tested versions of the libraries")


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _write(path: Path, file: _File) -> str:
    """Returns what was done. A file that could not be written whole does not stay."""
    data = file.text.encode()
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, file.mode)
    except FileExistsError:
        return "kept" if path.is_file() and path.read_bytes() == data else "kept, differs"
    try:
        with os.fdopen(descriptor, "wb") as opened:
            opened.write(data)
    except OSError:
        path.unlink()
        raise
    return "written"
