"""`izs-gateway audit`: who located or looked at which number, and when."""

from datetime import date
from pathlib import Path

import click

from gateway import reports
from gateway.cli.exports import export, out_option, period_options
from gateway.cli.options import actor, config_option, opened
from gateway.reports.audit import AUTOMATIC
from gateway.sms.numbers import HandsetIdentity, parse_phone_number


def _phone(_context: click.Context, _option: click.Parameter, text: str | None) -> str | None:
    if text is None:
        return None
    try:
        return parse_phone_number(text)
    except HandsetIdentity:
        return text.strip()
    except ValueError as error:
        raise click.BadParameter(f"the number {error}") from None


@click.command()
@config_option
@out_option(required=True)
@period_options
@click.option("--phone", metavar="NUMBER", callback=_phone, help="Only this number.")
@click.option(
    "--actor", "only_actor", metavar="NAME", help=f"Only this client or user, or {AUTOMATIC}."
)
def audit(
    config_path: Path,
    first_day: date,
    last_day: date,
    out: Path,
    phone: str | None,
    only_actor: str | None,
) -> None:
    """Write who located or looked at which number, and when."""
    with opened(config_path) as deployment:
        export(
            out,
            lambda file_format: reports.render_audit(
                deployment,
                first_day,
                last_day,
                phone=phone,
                only_actor=only_actor,
                file_format=file_format,
                actor=actor().name,
            ),
        )
    click.echo(f"Written: {out}")
