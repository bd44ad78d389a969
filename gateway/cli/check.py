"""`izs-gateway check`: tries the configuration and all that it names."""

import sys
from collections import Counter
from pathlib import Path

import click

from gateway.cli.options import config_option
from gateway.config import load_config
from gateway.monitoring.checks import run_checks
from gateway.monitoring.wording import counted

_COLOURS = {"ok": "green", "warning": "yellow", "failed": "red"}


@click.command()
@config_option
def check(config_path: Path) -> None:
    """Test the configuration, the database and every peer.

    Sends no SMS and locates nobody. Exits with 1 if a check failed.
    """
    config = load_config(config_path)
    levels: Counter[str] = Counter()
    for verdict in run_checks(config):
        levels[verdict.level] += 1
        level = click.style(f"{verdict.level:<8}", fg=_COLOURS[verdict.level], bold=True)
        click.echo(f"{level} {verdict.subject}: {verdict.finding}")
        for line in filter(None, [*verdict.details, verdict.fix]):
            click.echo(f"{'':<8} {line}")
    warnings = counted(levels["warning"], "warning")
    click.echo(f"\n{levels['ok']} ok, {warnings}, {levels['failed']} failed.")
    sys.exit(1 if levels["failed"] else 0)
