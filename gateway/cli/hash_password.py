"""`izs-gateway hash-password`: makes a `password_hash` for the configuration."""

import sys

import click

from gateway import passwords


@click.command("hash-password")
def hash_password() -> None:
    """Hash a password for a client or a console user.

    It is asked for, or read from standard input.
    """
    if sys.stdin.isatty():
        password = click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    else:
        password = sys.stdin.readline(passwords.MAX_PASSWORD + 3).rstrip("\r\n")
    if not 0 < len(password) <= passwords.MAX_PASSWORD:
        raise click.ClickException(f"a password has 1 to {passwords.MAX_PASSWORD} characters")
    click.echo(passwords.hash_password(password))
