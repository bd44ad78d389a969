"""`izs-gateway lists`: the agency's lists of disabilities and of incident types."""

from collections.abc import Sequence
from pathlib import Path

import click

from gateway.centre.actions.code_lists import LIST_NAMES, MAX_BYTES, ListName, import_list
from gateway.centre.reading.lists import disabilities, incident_types
from gateway.cli.options import config_option, csv_argument, importing, json_option, run, show_rows
from gateway.monitoring.wording import counted
from gateway.store.record import Record

_name_argument = click.argument("name", type=click.Choice(LIST_NAMES))


@click.group()
def lists() -> None:
    """Import and show the lists of disabilities and of incident types."""


@lists.command("import")
@config_option
@_name_argument
@csv_argument
def import_(config_path: Path, name: ListName, path: Path) -> None:
    """Replace a list with a spreadsheet's export. This is audited.

    Disabilities have the columns code and name. Incident types have type, and perhaps subtype and
    code.
    """
    with importing(path, MAX_BYTES) as data:
        done = run(config_path, import_list, name, data)
    click.echo(f"{counted(done.count, 'row')} imported.")
    if done.orphans:
        click.echo(f"These templates name a type that the list lacks: {', '.join(done.orphans)}")


@lists.command()
@config_option
@_name_argument
@json_option
def show(config_path: Path, name: ListName, as_json: bool) -> None:
    """Print a list."""
    entries: Sequence[Record] = (
        run(config_path, disabilities)
        if name == "disabilities"
        else run(config_path, incident_types)
    )
    rows = [each.to_json(each.inserted) for each in entries]
    show_rows(rows, as_json=as_json, empty="Nothing has been imported yet.")
