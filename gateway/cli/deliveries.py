"""`izs-gateway deliveries`: what is owed to dispatch, and what became of it."""

import json
from datetime import datetime
from pathlib import Path
from typing import get_args

import click
from rich.table import Table

from gateway.centre.actions.steering import Supervisor
from gateway.centre.events import dispatch_answered
from gateway.centre.journal import audit
from gateway.cli.options import ROW_ID, actor, config_option, opened, reason_option, terminal
from gateway.monitoring.wording import zoned_time
from gateway.store.tables import Push, PushAttempt, PushState
from gateway.store.transaction import among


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
    chosen = [] if "all" in states else [among(Push.c.state, states)]
    chosen += [] if region is None else [Push.c.region == region]
    with opened(config_path) as deployment, deployment.long_step() as step:
        pushes = step.all(Push, *chosen, order_by=Push.c.id.desc(), limit=limit)
        total = step.count(Push, *chosen)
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
    with opened(config_path) as deployment, deployment.step() as step:
        if not (push := step.find(Push, delivery_id)):
            raise click.ClickException(f"there is no delivery {delivery_id}")
        c = PushAttempt.c
        attempts = step.all(PushAttempt, c.push_id == push.id, order_by=c.id)
        if content:
            audit(step, actor(), "show delivery", phone=push.phone, detail=str(push.id))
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
        failed = step.all(Push, among(Push.c.id, ids), Push.c.state == "failed")
        if others := set(ids) - {push.id for push in failed}:
            raise click.ClickException(f"there is no failed delivery {min(others)}")
        count = dispatch_answered.retry(step, actor(), None if everything else ids)
    click.echo(f"Offered again: {count}.")


@deliveries.command()
@config_option
@click.argument("delivery_id", metavar="ID", type=ROW_ID)
@reason_option
def dismiss(config_path: Path, delivery_id: int, reason: str) -> None:
    """Mark a delivery as handled some other way, which stops the offers. This is audited."""
    with opened(config_path) as deployment:
        Supervisor(deployment, actor()).dismiss_delivery(delivery_id, reason)
    click.echo("Marked as handled.")


def _next_offer(push: Push) -> str:
    if push.lease:
        return "under way"
    return _time(push.due_at) or ("only by hand" if push.state == "failed" else "")


def _time(moment: datetime | None) -> str:
    return zoned_time(moment) if moment else ""
