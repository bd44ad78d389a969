"""`izs-gateway stats`: the statistics and the other reports."""

import json
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from gateway.cli.exports import export, out_option, period_options
from gateway.cli.options import actor, config_option, opened
from gateway.common.language import speaking, written_day
from gateway.common.sending import NotSent, Sender
from gateway.config import Config
from gateway.reports.catalogue import availability_for, available, render_for


@click.command()
@config_option
@out_option(required=False)
@period_options
@click.option("--region", type=int, metavar="CODE", help="A RÚIAN code; 0 is national.")
@click.option(
    "--report",
    metavar="NAME",
    default="statistics",
    help="statistics (the default), sessions, dispatchers, incidents, availability or "
    "response-times; for HZS also malicious or blacklist.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the availability, in place of --out.")
@click.option(
    "--send",
    metavar="URL",
    envvar="IZS_GATEWAY_SEND",
    show_envvar=True,
    help="Mail the file through this Apprise URL. Without --out it is a workbook.",
)
def stats(
    config_path: Path,
    first_day: date,
    last_day: date,
    out: Path | None,
    region: int | None,
    report: str,
    as_json: bool,
    send: str | None,
) -> None:
    """Write the statistics, or a report, as a workbook or CSV."""
    if as_json and (out or report != "availability"):
        raise click.UsageError("--json is for --report availability, in place of --out")
    if not (as_json or out or send):
        raise click.UsageError("give --out, --send or --json")
    with opened(config_path) as deployment, TemporaryDirectory() as folder:
        if as_json:
            found = availability_for(deployment, actor(), first_day, last_day, region)
            click.echo(json.dumps(found, indent=2, ensure_ascii=False, default=_iso))
            return
        file = out or Path(folder, f"{Path(report).name}-{first_day}-{last_day}.xlsx")
        export(
            file,
            lambda file_format: render_for(
                deployment,
                actor(),
                report,
                first_day,
                last_day,
                region=region,
                file_format=file_format,
            ),
        )
        if out:
            click.echo(f"Written: {out}")
        if send:
            _send(send, file, _subject(deployment.config, report, first_day, last_day))


def _iso(moment: date) -> str:
    return moment.isoformat()


def _subject(config: Config, report: str, first_day: date, last_day: date) -> str:
    """The file is in Czech, and so is its mail."""
    with speaking("cs"):
        period = f"{written_day(first_day)} – {written_day(last_day)}"
    return f"SMS {config.agency.numbers[0]}: {available(config.agency)[report]}, {period}"


def _send(url: str, file: Path, subject: str) -> None:
    try:
        Sender(url).send(subject, "Přehled je v příloze.", file=file.absolute())
    except NotSent as error:
        raise click.ClickException(f"the file was not sent: {error}") from None
    click.echo(f"Sent: {file.name}")
