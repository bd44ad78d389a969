"""`izs-gateway hash-password`: makes a `password_hash` for the configuration."""

import sys
from contextlib import suppress

import click

from gateway.config import passwords

_MAX_BYTES = 8 * passwords.MAX_PASSWORD


@click.command("hash-password")
def hash_password() -> None:
    """Hash a password for a client or a console user.

    It is asked for, or read from standard input.
    """
    if sys.stdin.isatty():
        password = click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    else:
        password = _first_line()
    if not 0 < len(password) <= passwords.MAX_PASSWORD:
        raise click.ClickException(f"a password has 1 to {passwords.MAX_PASSWORD} characters")
    if weakness := passwords.weakness_of(password, ""):
        click.echo(f"Warning: this is weak, since {weakness}.", err=True)
    click.echo(passwords.hash_password(password))


def _first_line() -> str:
    """Without the byte-order mark and the line end, which nobody will type."""
    line = sys.stdin.buffer.readline(_MAX_BYTES).rstrip(b"\r\n")
    if len(line) < _MAX_BYTES and b"\0" not in line:
        with suppress(UnicodeDecodeError):
            return line.decode("utf-8-sig")
    raise click.ClickException(
        f"standard input must be UTF-8, with at most {passwords.MAX_PASSWORD} characters"
    )
