"""`izs-gateway stats`: the statistics and the reports of 112."""

from datetime import date
from pathlib import Path

import click

from gateway.cli.exports import export, period_options
from gateway.cli.options import actor, config_option, opened
from gateway.reports.catalogue import render_for


@click.command()
@config_option
@period_options
@click.option("--region", type=int, metavar="CODE", help="A RÚIAN code; 0 is national.")
@click.option(
    "--report",
    metavar="NAME",
    default="statistics",
    help="statistics (the default) or dispatchers; for HZS also sessions, malicious or blacklist.",
)
def stats(
    config_path: Path, first_day: date, last_day: date, out: Path, region: int | None, report: str
) -> None:
    """Write the statistics, or a report, as a workbook or CSV."""
    with opened(config_path) as deployment:
        export(
            out,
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
