"""`izs-gateway sandbox`: a gateway to develop a dispatch system against."""

from contextlib import suppress
from pathlib import Path

import click
import tomli_w

from gateway.cli.options import agency_option, checked_url, revision_option, terminal
from gateway.common.agencies import AGENCIES
from gateway.common.errors import SetupError
from gateway.geo.regions import REGIONS
from gateway.http_client import public_url
from gateway.sandbox import screen
from gateway.sandbox.interruption import Interrupted, Interruption
from gateway.sandbox.stage import open_stage, run_node
from gateway.sandbox.world import Settings

_PORT = click.IntRange(0, 65535)
_FIRST_LINE = b"# Written by `izs-gateway sandbox`, which replaces it at each start.\n"


def _by_region(
    context: click.Context, parameter: click.Parameter, pairs: tuple[str, ...]
) -> dict[int, str | None]:
    urls = {code: url for code, _, url in (each.partition("=") for each in pairs)}
    if len(urls) < len(pairs) or not urls.keys() <= set(map(str, REGIONS)):
        raise click.BadParameter("give each region once, by its code: 116=http://127.0.0.1:8080/")
    return {int(code): checked_url(context, parameter, url) for code, url in urls.items()}


@click.command()
@agency_option
@click.option(
    "--dispatch-url", metavar="URL", callback=checked_url, help="Push to your own dispatch service."
)
@click.option(
    "--region-url",
    "region_urls",
    metavar="CODE=URL",
    multiple=True,
    callback=_by_region,
    help="Push one region's items to a service of its own. May be repeated.",
)
@click.option(
    "--port", type=_PORT, metavar="PORT", help="The node's. Default: 8158, 8155 or 8112 if free."
)
@click.option(
    "--page-port",
    type=_PORT,
    metavar="PORT",
    help="The page's. Default: 9158, 9155 or 9112 if free.",
)
@click.option(
    "--write-config",
    "config_path",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Start no node: write this file for your own `izs-gateway serve`.",
)
@click.option("--no-login", is_flag=True, help="Also serve SOAP calls that bring no login.")
@click.option("--connector", is_flag=True, help="Reach O2 by its SMS Connector instead of SMPP.")
@revision_option
def sandbox(
    agency: str,
    dispatch_url: str | None,
    region_urls: dict[int, str],
    port: int | None,
    page_port: int | None,
    config_path: Path | None,
    no_login: bool,
    connector: bool,
    revision: int,
) -> None:
    """Run a node among simulated phones, for a vendor.

    A web page lets you text, answer, switch faults on and read the SOAP messages.
    Everything listens on loopback only, until Ctrl-C.
    """
    if region_urls and not AGENCIES[agency].sessions:
        raise click.UsageError(f"{agency} has no regions: use --dispatch-url")
    console = terminal()
    console.print(f"Starting the sandbox for {agency}…", style="dim")
    with (
        suppress(Interrupted),
        Interruption() as interruption,
        open_stage(
            AGENCIES[agency],
            dispatch_url=dispatch_url,
            region_urls=region_urls,
            node_port=port,
            page_port=page_port,
            needs_login=not no_login,
            connector=connector,
            revision=revision,
        ) as stage,
    ):
        target = public_url(dispatch_url) if dispatch_url else "a simulated dispatch system"
        lines = screen.addresses(stage) | {"Pushes go to": target}
        lines |= {f"Region {code}": public_url(url) for code, url in region_urls.items()}
        if config_path:
            _write(config_path, stage.settings)
            stage.actors.records.config_path = config_path
            lines["Now run"] = screen.command_line("serve", config_path)
            screen.stay_up(console, lines, interruption)
        else:
            with run_node(stage, interruption) as (node, _):
                screen.stay_up(console, lines | screen.commands(node), interruption, node)


def _write(path: Path, settings: Settings) -> None:
    try:
        if path.exists():
            with path.open("rb") as file:
                if file.read(len(_FIRST_LINE)) != _FIRST_LINE:
                    raise SetupError(f"{path}: exists and is not the sandbox's; name another file")
        path.touch(mode=0o600)
        path.write_bytes(_FIRST_LINE + tomli_w.dumps(settings).encode())
    except OSError as error:
        raise SetupError(f"{path}: cannot be written: {error.strerror}") from None
