"""`izs-gateway users`: the accounts of the console and the desk."""

import secrets
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from urllib.parse import urljoin

import click

from gateway.accounts import details, keeping
from gateway.accounts.passwords import LINK_HOURS
from gateway.accounts.users import listed
from gateway.cli.options import config_option, csv_argument, importing, json_option, run, show_rows
from gateway.config import load_config
from gateway.config.values import ROLES

_name_argument = click.argument("name")


@click.group()
def users() -> None:
    """Keep the users of the console and the desk. Each change is audited."""


@users.command()
@config_option
@_name_argument
@click.option("--role", required=True, metavar="|".join(ROLES))
@click.option("--region", help="A region's code or name, or `all`. The police need none.")
@click.option("--full-name", default="")
@click.option("--extension", default="", help="Of their telephone.")
def add(config_path: Path, region: str | None, **cells: str) -> None:
    """Add a user, and print the link by which they choose a password."""
    config = load_config(config_path)
    if region is None and config.agency.sessions:
        raise click.UsageError("Give --region: a region's code or name, or `all`.")
    given = details.details_of(config, cells | {"region": "all" if region is None else region})
    _print_links(config_path, run(config_path, keeping.add, given, secrets.token_hex()))


@users.command("list")
@config_option
@json_option
def list_(config_path: Path, as_json: bool) -> None:
    """List the users, those of the file too. One without a region has all."""
    rows = [asdict(each) for each in run(config_path, listed)]
    for row in rows:
        del row["version"]
    show_rows(rows, as_json=as_json, empty="There is no user.")


@users.command()
@config_option
@_name_argument
def reset(config_path: Path, name: str) -> None:
    """End a user's password and logins, and print a new link."""
    _print_links(config_path, run(config_path, keeping.reset, name, secrets.token_hex()))


@users.command()
@config_option
@_name_argument
def disable(config_path: Path, name: str) -> None:
    """Log a user out and keep them out. What they hold rings for their colleagues."""
    run(config_path, keeping.set_disabled, name, True)
    click.echo(f"{name} is disabled.")


@users.command()
@config_option
@_name_argument
def enable(config_path: Path, name: str) -> None:
    """Let a disabled user log in again."""
    run(config_path, keeping.set_disabled, name, False)
    click.echo(f"{name} is enabled.")


@users.command("import")
@config_option
@csv_argument
def import_(config_path: Path, path: Path) -> None:
    """Add and update users from a spreadsheet's export, all or none.

    Its columns are name, role and region, and perhaps full_name and extension.
    """
    with importing(path, details.MAX_BYTES) as data:
        done = run(config_path, keeping.import_table, data, secrets.token_hex())
    click.echo(f"{done.added} added, {done.changed} changed, {done.unchanged} unchanged.", err=True)
    _print_links(config_path, done.links)


def _print_links(config_path: Path, links: Mapping[str, str]) -> None:
    """Standard output gets only the names and their links, for a script that mails them."""
    root = urljoin(load_config(config_path).public_url.rstrip("/"), "console")
    for name, link in links.items():
        click.echo(f"{name}\t{root}/welcome/{link}")
    if links:
        click.echo(f"A link is shown only now. It works once, within {LINK_HOURS} hours.", err=True)
