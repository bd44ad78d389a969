"""What several commands share."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from getpass import getuser
from pathlib import Path
from typing import Any, Concatenate

import click
from pydantic import TypeAdapter, ValidationError
from rich.console import Console
from rich.table import Table

from gateway.centre.access import Actor
from gateway.centre.step import Deployment, P, Step, T
from gateway.common.agencies import AGENCIES
from gateway.common.errors import Unusable
from gateway.config import CONFIG_VARIABLE, load_config
from gateway.config.on_screen import written
from gateway.config.values import Url
from gateway.contracts.model import NEWEST_REVISION

ROW_ID = click.IntRange(1, 2**63 - 1)

config_option = click.option(
    "--config",
    "config_path",
    type=click.Path(dir_okay=False, path_type=Path),
    envvar=CONFIG_VARIABLE,
    show_envvar=True,
    required=True,
    help="The configuration file.",
)
reason_option = click.option(
    "--reason", required=True, help="How it was handled, for the audit record."
)
agency_option = click.option(
    "--agency",
    type=click.Choice(list(AGENCIES), case_sensitive=False),
    metavar="|".join(AGENCIES),
    default="PCR",
    help="Police (the default), ambulance service or fire service.",
)


json_option = click.option("--json", "as_json", is_flag=True, help="Print a list in JSON.")
csv_argument = click.argument(
    "path", metavar="FILE.csv", type=click.Path(dir_okay=False, allow_dash=True, path_type=Path)
)


@contextmanager
def importing(path: Path, max_bytes: int) -> Iterator[bytes]:
    """Gives a file's bytes, one more than the limit at most, and words what is wrong with it."""
    try:
        with click.open_file(path, "rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise click.ClickException(f"{path}: cannot be read: {error.strerror}") from None
    try:
        yield data
    except Unusable as error:
        raise click.ClickException(f"{path}: {error}. Nothing was imported.") from None


def show_rows(rows: list[dict[str, Any]], *, as_json: bool, empty: str) -> None:
    if as_json:
        click.echo(json.dumps(rows, indent=2, ensure_ascii=False, default=str))
        return
    table = Table(box=None)
    for name in rows[0] if rows else ():
        table.add_column(name.replace("_", " ").capitalize(), overflow="fold")
    for row in rows:
        table.add_row(*map(written, row.values()))
    terminal().print(table if rows else empty)


def checked_url(
    _context: click.Context, _parameter: click.Parameter, value: str | None
) -> str | None:
    try:
        return None if value is None else TypeAdapter(Url).validate_python(value)
    except ValidationError as error:
        raise click.BadParameter(error.errors()[0]["msg"].removeprefix("Value error, ")) from None


@contextmanager
def opened(config_path: Path) -> Iterator[Deployment]:
    with Deployment.open(load_config(config_path)) as deployment:
        yield deployment


def terminal() -> Console:
    """Prints what it is given as plain text, so that an SMS cannot pass for markup."""
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 160
    return console


def actor() -> Actor:
    """Returns who runs the command. Whoever can read the configuration acts for all regions."""
    try:
        return Actor(f"command line ({getuser()})", role="command line")
    except (KeyError, OSError):
        return Actor("command line", role="command line")


def run(
    config_path: Path,
    action: Callable[Concatenate[Step, Actor, P], T],
    *arguments: P.args,
    **keywords: P.kwargs,
) -> T:
    """Runs an action or a reading of the centre for whoever runs the command."""
    with opened(config_path) as deployment:
        return deployment.run(action, actor(), *arguments, **keywords)


revision_option = click.option(
    "--revision",
    type=click.IntRange(1, NEWEST_REVISION),
    default=1,
    show_default=True,
    help="Of the contract. 2 adds details of positions, and 3 adds incidents and calls.",
)
