"""`izs-gateway serve`: runs a node."""

import sys
from pathlib import Path

import click

from gateway.cli.options import config_option
from gateway.config import load_config
from gateway.node import serving


@click.command()
@config_option
@click.option("--only", type=click.Choice(["web", "worker"]), help="Run one half of the node.")
def serve(config_path: Path, only: serving.Half | None) -> None:
    """Migrate the schema and run a node.

    SIGHUP reloads the configuration. SIGTERM finishes what is in hand.
    If one half dies or cannot work, the node exits with status 1.
    """
    sys.exit(serving.serve(load_config(config_path), config_path, only))
