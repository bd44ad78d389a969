"""`izs-gateway deliveries`: what is owed to dispatch, and what became of it."""

import json
from datetime import datetime
from pathlib import Path
from typing import get_args

import click
from rich.table import Table

from gateway.centre.actions import deliveries as actions
from gateway.centre.reading import lists
from gateway.cli.options import ROW_ID, actor, config_option, opened, reason_option, run, terminal
from gateway.monitoring.wording import zoned_time
from gateway.store.tables import Push, PushState


@click.group()
def deliveries() -> None:
    """List, inspect, retry and dismiss the pushes to dispatch."""


@deliveries.command("list")
@config_option
@click.option(
    "--state",
    "states",
    type=click.Choice([*get_args(PushState), "all"]),
    multiple=True,
    default=["pending", "failed"],
    help="May be repeated. Default: pending and failed.",
)
@click.option("--region", type=click.IntRange(0, 999), help="A RÚIAN code; 0 is national.")
@click.option("--limit", type=click.IntRange(1, 100_000), default=50, show_default=True)
def list_(config_path: Path, states: tuple[str, ...], region: int | None, limit: int) -> None:
    """List deliveries, the newest first."""
    with opened(config_path) as deployment, deployment.long_step() as step:
        found = lists.deliveries(step, actor(), [] if "all" in states else [*states], limit, region)
    pushes, total = found.items, found.total
    table = Table("ID", "State", "Operation", "Region", "Created", "Next offer", box=None)
    for push in pushes:
        where = str(push.region or "national")
        times = _time(push.created_at), _next_offer(push)
        table.add_row(str(push.id), push.state, push.operation, where, *times)
    if pushes:
        terminal().print(table)
    click.echo(f"{len(pushes)} of {total} shown." if total else "No such deliveries.")


@deliveries.command()
@config_option
@click.argument("delivery_id", metavar="ID", type=ROW_ID)
@click.option("--content", is_flag=True, help="Also show what is sent. This is audited.")
def show(config_path: Path, delivery_id: int, content: bool) -> None:
    """Show one delivery and each attempt at it."""
    found = run(config_path, lists.delivery, delivery_id, with_content=content)
    push, attempts = found.push, found.attempts
    facts = Table(box=None, show_header=False)
    for name, value in {
        "Delivery": f"{push.id}: {push.operation} to region {push.region or 'national'}",
        "State": push.state,
        "Identifier": push.request_id,
        "SMS": push.sms_id or "",
        "Created": _time(push.created_at),
        "Delivered": _time(push.delivered_at),
        "Next offer": _next_offer(push),
    }.items():
        facts.add_row(name, str(value))
    table = Table("Attempt at", "URL", "Seconds", "Outcome", box=None)
    for each in attempts:
        table.add_row(
            _time(each.started_at), each.url, f"{each.seconds:.3f}", each.error or "taken"
        )
    terminal().print(facts, "", table)
    if content:
        click.echo(json.dumps(push.arguments, indent=2, ensure_ascii=False))


@deliveries.command()
@config_option
@click.argument("ids", metavar="[ID]...", type=ROW_ID, nargs=-1)
@click.option("--all", "everything", is_flag=True, help="Every failed delivery.")
def retry(config_path: Path, ids: tuple[int, ...], everything: bool) -> None:
    """Offer failed deliveries again now."""
    if bool(ids) == everything:
        raise click.UsageError("give either the IDs of deliveries or --all")
    with opened(config_path) as deployment, deployment.long_step() as step:
        count = actions.retry(step, actor(), None if everything else ids)
    click.echo(f"Offered again: {count}.")


@deliveries.command()
@config_option
@click.argument("delivery_id", metavar="ID", type=ROW_ID)
@reason_option
def dismiss(config_path: Path, delivery_id: int, reason: str) -> None:
    """Mark a delivery as handled some other way, which stops the offers. This is audited."""
    run(config_path, actions.dismiss, delivery_id, reason)
    click.echo("Marked as handled.")


def _next_offer(push: Push) -> str:
    if push.lease:
        return "under way"
    return _time(push.due_at) or ("only by hand" if push.state == "failed" else "")


def _time(moment: datetime | None) -> str:
    return zoned_time(moment) if moment else ""
