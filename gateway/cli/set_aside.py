"""`izs-gateway set-aside`: the items that have failed in the gateway's own code."""

from pathlib import Path

import click
from rich.table import Table

from gateway.centre.actions import set_aside as items
from gateway.cli.options import ROW_ID, config_option, reason_option, run, terminal
from gateway.monitoring.wording import SET_ASIDE_KINDS, zoned_time

_id_argument = click.argument("item_id", metavar="ID", type=ROW_ID)


@click.group("set-aside")
def set_aside() -> None:
    """List, read, retry and dismiss what has failed in the gateway's own code."""


@set_aside.command("list")
@config_option
def list_(config_path: Path) -> None:
    """List the items, the oldest first."""
    listed = run(config_path, items.listed)
    found, total = listed.items, listed.total
    table = Table("ID", "What", "Since", "Attempts", "Error", "SMS", box=None)
    for item in found:
        facts = zoned_time(item.set_aside_at), str(item.attempts), item.error
        table.add_row(str(item.id), SET_ASIDE_KINDS[item.queue], *facts, str(item.sms_id or ""))
    if found:
        terminal().print(table)
    click.echo(f"{len(found)} of {total} shown." if total else "Nothing is set aside.")


@set_aside.command()
@config_option
@_id_argument
def read(config_path: Path, item_id: int) -> None:
    """Show the sender and the text of an incoming SMS. This is audited."""
    sms = run(config_path, items.read, item_id)
    click.echo(f"From {sms.phone or 'no number'}, part {sms.number} of {sms.count}: {sms.text!r}")


@set_aside.command()
@config_option
@_id_argument
def retry(config_path: Path, item_id: int) -> None:
    """Do an item again now. A reply that has failed is sent again. This is audited."""
    run(config_path, items.retry, item_id)
    click.echo("It is tried again. If it fails, it is listed again.")


@set_aside.command()
@config_option
@_id_argument
@reason_option
def dismiss(config_path: Path, item_id: int, reason: str) -> None:
    """Mark an item as handled some other way, which ends its alert. This is audited."""
    run(config_path, items.dismiss, item_id, reason)
    click.echo("Marked as handled.")
