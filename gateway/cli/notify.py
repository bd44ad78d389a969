"""`izs-gateway notify`: the channels that wake someone."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click

from gateway.cli.options import config_option
from gateway.common.sending import NotSent, Sender
from gateway.config import Config, load_config
from gateway.config.sections import NotifySettings
from gateway.monitoring.overview import HEARTBEAT
from gateway.monitoring.reading import name_of_channel
from gateway.notifications import heartbeat


@click.group()
def notify() -> None:
    """Try the channels that wake someone."""


@notify.command()
@config_option
def test(config_path: Path) -> None:
    """Send a test message by each [[notify]], and call the [heartbeat] once.

    Needs no database. Exits with 1 if one fails.
    """
    config = load_config(config_path)
    with ThreadPoolExecutor(len(config.channels) + 1) as executor:
        tries = {
            name_of_channel(config, c): executor.submit(_try, config, c) for c in config.channels
        }
        if config.heartbeat:
            tries[HEARTBEAT] = executor.submit(heartbeat.call, config.heartbeat)
        if not tries:
            raise click.ClickException("the configuration has no [[notify]] and no [heartbeat]")
        for name, result in tries.items():
            error = result.result()
            click.echo(f"failed   {name}: {error}" if error else f"ok       {name}")
    sys.exit(1 if any(each.result() for each in tries.values()) else 0)


def _try(config: Config, channel: NotifySettings) -> str | None:
    body = f"This is a test from {config.own_name}. Nothing is wrong."
    try:
        Sender(channel.url.get_secret_value()).send(f"SMS {config.agency.numbers[0]}: test", body)
    except NotSent as error:
        return str(error)
    return None
