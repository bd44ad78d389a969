"""`izs-gateway person`: all that is stored about one number."""

from pathlib import Path

import click

from gateway.centre.access import plain_name
from gateway.cli.exports import replacing
from gateway.cli.options import actor, config_option, json_option, opened, run, show_rows
from gateway.common.language import LANGUAGES, speaking
from gateway.monitoring.wording import counted, zoned_time
from gateway.person import archive, requests

_phone_option = click.option("--phone", "number", metavar="NUMBER", required=True)
_reason_option = click.option("--reason", required=True, help="Why, for the audit record.")


@click.group()
def person() -> None:
    """Export, erase or hold what is stored about one number. Each is audited."""


@person.command()
@config_option
@_phone_option
@_reason_option
@click.option(
    "--out", type=click.Path(dir_okay=False, path_type=Path), metavar="FILE.zip", required=True
)
@click.option("--language", type=click.Choice(list(LANGUAGES)), default="cs", help="Of the page.")
def export(config_path: Path, number: str, reason: str, out: Path, language: str) -> None:
    """Write all of it as a zip, with JSON and a page to read."""
    with opened(config_path) as deployment, replacing(out, mode=0o600) as draft:
        found = requests.export(deployment, actor(), number, reason)
        with speaking(language):
            draft.write_bytes(archive.pack(found, deployment.config.agency))
    click.echo(f"Written: {out}")


@person.command()
@config_option
@_phone_option
@_reason_option
def erase(config_path: Path, number: str, reason: str) -> None:
    """Remove the number, its texts, positions and register data. This cannot be undone."""
    with opened(config_path) as deployment:
        count = requests.erase(deployment, actor(), number, reason)
    click.echo(f"Erased: {counted(count, 'row')}." if count else "Nothing was stored about it.")


@person.command()
@config_option
@_phone_option
@_reason_option
def hold(config_path: Path, number: str, reason: str) -> None:
    """Keep the number from the purge and from erasure."""
    run(config_path, requests.hold, number, reason)
    click.echo("It is under a hold.")


@person.command()
@config_option
@_phone_option
@_reason_option
def unhold(config_path: Path, number: str, reason: str) -> None:
    """End a hold. The next purge deletes what is too old."""
    run(config_path, requests.unhold, number, reason)
    click.echo("Its hold has ended.")


@person.command()
@config_option
@json_option
def holds(config_path: Path, as_json: bool) -> None:
    """List the numbers that are under a hold."""
    rows = [
        {
            "phone": h.phone,
            "since": zoned_time(h.held_at),
            "by": plain_name(h.actor),
            "reason": h.reason,
        }
        for h in run(config_path, requests.holds)
    ]
    show_rows(rows, as_json=as_json, empty="No number is under a hold.")
