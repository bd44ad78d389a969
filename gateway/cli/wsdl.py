"""`izs-gateway wsdl`: prints a contract."""

from pathlib import Path

import click

from gateway.cli.options import agency_option, revision_option
from gateway.config import load_config
from gateway.contracts.ours import DISPATCH_ADDRESS, GATEWAY_ADDRESS, dispatch_wsdl, gateway_wsdl


@click.command()
@agency_option
@click.option(
    "--config",
    "config_path",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Take the agency and the address from this configuration.",
)
@click.option("--dispatch", is_flag=True, help="The contract that a dispatch system implements.")
@click.option("--url", help="The service's address to write into it.")
@revision_option
def wsdl(
    agency: str, config_path: Path | None, dispatch: bool, url: str | None, revision: int
) -> None:
    """Print the gateway's WSDL, or the dispatch system's."""
    if dispatch:
        document = dispatch_wsdl(url or DISPATCH_ADDRESS, revision)
    elif config_path:
        config = load_config(config_path)
        document = gateway_wsdl(config.agency_name, url or config.public_url, revision)
    else:
        document = gateway_wsdl(agency, url or GATEWAY_ADDRESS, revision)
    click.echo(document, nl=False)
