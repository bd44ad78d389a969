"""`izs-gateway settings`: the settings that lie over the file."""

from pathlib import Path
from typing import Any

import click

from gateway.centre.access import Actor, plain_name
from gateway.centre.actions import training
from gateway.centre.actions.settings import change, listed
from gateway.centre.step import Step
from gateway.cli.options import config_option, json_option, run, show_rows
from gateway.config.on_screen import expanded
from gateway.monitoring.wording import zoned_time

_key_argument = click.argument("key")


@click.group()
def settings() -> None:
    """Change settings without a reload. They hold on every node within 5 s."""


@settings.command("list")
@config_option
@json_option
@click.option("--region", type=int, help="Also list what this region has not set for itself.")
def list_(config_path: Path, as_json: bool, region: int | None) -> None:
    """List each key with its value, the file's, and who has changed it."""
    show_rows(run(config_path, _rows, region), as_json=as_json, empty="")


# A value may begin with a minus, and is then refused by its rule.
@settings.command("set", context_settings={"ignore_unknown_options": True})
@config_option
@_key_argument
@click.argument("value")
def set_(config_path: Path, key: str, value: str) -> None:
    """Set a key, such as watchdog.sender_silent or region.116.replies.received.

    A list has commas, or is written as in the file. So is a table: sessions.waits '{DLOC=2, AML=4}'
    """
    run(config_path, _change, key, value)
    click.echo(f"{key} is set.")


@settings.command()
@config_option
@_key_argument
def reset(config_path: Path, key: str) -> None:
    """Let the file's value hold again, for a key or for a table of them."""
    run(config_path, _change, key, None)
    click.echo(f"{key} is as in the file.")


def _change(step: Step, actor: Actor, key: str, text: str | None) -> None:
    if key == training.KEY:
        training.replace(step, actor, training.numbers_in(text or ""))
    else:
        change(step, actor, expanded(step.config, key, text))


def _rows(step: Step, actor: Actor, region: int | None) -> list[dict[str, Any]]:
    rows = [
        {
            "key": each.key.name,
            "value": each.value,
            "file": each.beneath,
            "changed_by": plain_name(each.last.actor) if each.last and each.is_set else None,
            "changed_at": zoned_time(each.last.changed_at) if each.last and each.is_set else None,
        }
        for each in listed(step, actor)
        if each.key.region in (None, region) or each.is_set
    ]
    if actor.may("administer"):
        numbers = [each.phone for each in training.listed(step, actor)]
        rows.append(dict.fromkeys(rows[0]) | {"key": training.KEY, "value": numbers, "file": []})
    return rows
