"""`izs-gateway sessions`: the conversations that have not ended, and what can be done for them."""

import json
from pathlib import Path

import click
from rich.table import Table

from gateway.centre.actions import steering
from gateway.centre.reading import lists
from gateway.cli.options import actor, config_option, opened, reason_option, run, terminal
from gateway.monitoring.wording import duration, region_name

_session_id = click.argument("session_id", metavar="ID")


@click.group()
def sessions() -> None:
    """List, move, release and end sessions. Each is audited."""


@sessions.command("list")
@config_option
@click.option("--json", "as_json", is_flag=True, help="Print a list as JSON.")
@click.option("--limit", type=click.IntRange(1, 100_000), default=100_000, show_default=True)
def list_(config_path: Path, as_json: bool, limit: int) -> None:
    """List the live sessions: the stranded first, then the oldest."""
    with opened(config_path) as deployment, deployment.acting(actor(), durable=False) as step:
        found = lists.live_sessions(step, actor(), limit)
    live, total = found.items, found.total
    if as_json:
        listed = [
            {
                "id": str(session.id),
                "region": session.region,
                "state": session.state,
                "region_source": session.region_source,
                "started_at": session.started_at.isoformat(),
                "watchdog": session.watchdog,
                "stranded": wait.cause if wait else None,
                "stranded_for": step.age(wait.began_at) if wait else None,
            }
            for session, wait in live
        ]
        click.echo(json.dumps(listed, indent=2))
        return
    table = Table("ID", "State", "Region", "Routed by", "Age", "Needs attention", box=None)
    for session, wait in live:
        where = f"{session.region} {region_name(session.region)}" * (session.region is not None)
        attention = wait and f"stranded: {wait.cause}, for {duration(step.age(wait.began_at))}"
        table.add_row(
            str(session.id),
            session.state,
            where,
            session.region_source,
            duration(step.age(session.started_at)),
            attention or session.watchdog,
        )
    if live:
        terminal().print(table)
    click.echo(f"{len(live)} of {total} shown." if total else "No conversation is going on.")


@sessions.command()
@config_option
@_session_id
@click.option("--region", type=int, required=True, help="A RÚIAN code; 0 is national.")
def move(config_path: Path, session_id: str, region: int) -> None:
    """Hand a session to another region, also a held one."""
    run(config_path, steering.move, session_id, region)
    click.echo(f"Moved to {region_name(region)}.")


@sessions.command()
@config_option
@_session_id
def release(config_path: Path, session_id: str) -> None:
    """Open a held session, although there is no room."""
    run(config_path, steering.release, session_id)
    click.echo("Released.")


@sessions.command()
@config_option
@_session_id
def end(config_path: Path, session_id: str) -> None:
    """End a session. SMS that dispatch has not taken are still offered."""
    run(config_path, steering.end, session_id)
    click.echo("Ended.")


@sessions.command()
@config_option
@_session_id
@reason_option
def dismiss(config_path: Path, session_id: str, reason: str) -> None:
    """Mark a session's SMS as handled some other way, which stops the offers."""
    run(config_path, steering.dismiss, session_id, reason)
    click.echo("Marked as handled.")
