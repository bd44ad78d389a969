"""`make bench`: measures today's code beside the release and Kannel. It judges no figure."""

import click

from bench import desk_load, flood, senders
from bench.node import RELEASE, TODAY, new_site
from bench.run import Run

USUAL = {
    "pcr": senders.on_158,
    "zzs": senders.on_155,
    "flood": flood.of_one_phone,
    "desks": desk_load.with_open_desks,
}
# This takes minutes, and measures only today's code.
EXTRA = {"history": senders.with_history}


@click.command()
@click.option("--skip", type=click.Choice([*USUAL, *EXTRA, "kannel", "released"]), multiple=True)
@click.option("--also", type=click.Choice([*EXTRA, *USUAL]), multiple=True, help="Add a long part.")
@click.option("--seconds", type=click.FloatRange(1), default=10, help="Of each latency round.")
@click.option("--scale", type=click.FloatRange(0, 1), default=1, help="Shrink every count.")
def main(skip: tuple[str, ...], also: tuple[str, ...], seconds: float, scale: float) -> None:
    """Print a table for each part. The figures mean something only on a quiet machine."""
    codes = [TODAY] if "released" in skip else [TODAY, RELEASE]
    with new_site() as site:
        run = Run(site, codes, "kannel" not in skip, seconds, scale)
        for name, measure in (USUAL | {name: EXTRA[name] for name in EXTRA.keys() & also}).items():
            if name not in skip:
                measure(run).show()


if __name__ == "__main__":
    main()
