"""The `izs-gateway` command."""

from importlib import import_module
from typing import Any

import click
import structlog

from gateway import __version__
from gateway.cli.encoding import allow_any_encoding
from gateway.common.errors import DatabaseUnavailable, Refusal, SetupError, UnusableDatabase
from gateway.common.logs import configure_logging

# Each is a function in the module of the same name, loaded only when it is used.
_COMMANDS = (
    "demo",
    "init",
    "serve",
    "check",
    "migrate",
    "boundaries",
    "addresses",
    "users",
    "settings",
    "lists",
    "status",
    "notify",
    "deliveries",
    "sessions",
    "set-aside",
    "stats",
    "audit",
    "person",
    "sandbox",
    "conformance",
    "wsdl",
    "isup",
    "hash-password",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        name = cmd_name.replace("-", "_")
        command: click.Command = getattr(import_module(f"gateway.cli.{name}"), name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (SetupError, UnusableDatabase) as error:
            raise click.ClickException(str(error)) from None
        except Refusal as refusal:
            raise click.ClickException(refusal.description) from None
        except DatabaseUnavailable as error:
            raise click.ClickException(f"the database is not available: {error}") from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="izs-gateway")
def main() -> None:
    """The gateway for Czech emergency SMS. Try: izs-gateway demo"""
    allow_any_encoding()
    # By default, the log of a flow that a command runs would mix with what the command prints.
    if not structlog.is_configured():
        configure_logging("error", "text")
