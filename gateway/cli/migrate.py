"""`izs-gateway migrate`: brings the schema up to date."""

from pathlib import Path

import click

from gateway.cli.options import config_option, opened
from gateway.store import migrations


@click.command()
@config_option
def migrate(config_path: Path) -> None:
    """Create or update the agency's schema."""
    with opened(config_path) as deployment:
        for name in migrations.migrate(deployment.database):
            click.echo(f"Applied {name}")
        click.echo(f"Schema {deployment.database.schema} is up to date.")
