"""`python -m tests.chaos`: the full fault run. Exits with 1 if anything was violated."""

import shutil
import signal
import sys
import tempfile
from functools import partial
from pathlib import Path

import click

from gateway.common.agencies import AGENCIES
from tests.chaos import namespaces
from tests.chaos.report import table
from tests.chaos.run import run

tell = partial(click.echo, err=True)


@click.command()
@click.option(
    "--agency",
    "agencies",
    type=click.Choice(list(AGENCIES), case_sensitive=False),
    multiple=True,
    default=list(AGENCIES),
    help="May be repeated. Default: all.",
)
@click.option("--sms", type=click.IntRange(1), default=10_000, help="At least, for each agency.")
@click.option("--rate", type=click.IntRange(1), default=40, help="SMS a second, at most.")
@click.option("--seed", default=1, help="Decides the traffic, and the order and victims of faults.")
@click.option(
    "--outage", type=click.IntRange(1), default=120, help="Seconds of a dead dispatch system."
)
@click.option("--isolated", is_flag=True, help="Also a partition and a full disk. Needs root.")
def main(agencies, sms, rate, seed, outage, isolated):
    """Break three nodes and their database under traffic, and print the balance."""
    if isolated:
        namespaces.enter()
    # So that the servers are stopped on this signal too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    outcomes = {}
    for agency in agencies:
        folder = Path(tempfile.mkdtemp(prefix="izs-gateway-chaos-"))
        tell(f"{agency}: logs and data are in {folder}, and stay there if the run fails")
        outcome = outcomes[agency] = run(
            agency,
            folder,
            sms=sms,
            rate=rate,
            seed=seed,
            outage_seconds=outage,
            is_full=True,
            tell=tell,
        )
        for problem in outcome.problems():
            tell(f"{agency} FAILED: {problem}")
        if not outcome.problems():
            shutil.rmtree(folder)
    click.echo(table(outcomes))
    sys.exit(any(outcome.problems() for outcome in outcomes.values()))


main()
