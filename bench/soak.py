"""`python -m bench.soak`: does a node keep anything for each SMS that it has carried?"""

import click

from bench.node import new_site, running_node


@click.command()
@click.argument("agency", type=click.Choice(["PCR", "ZZS"]))
@click.argument("bursts", type=click.IntRange(1))
def main(agency: str, bursts: int) -> None:
    """Prints the node's memory after each of BURSTS bursts of 2,000 new senders."""
    with new_site() as site, running_node(site, agency, locates=agency == "ZZS") as node:
        for burst in range(1, bursts + 1):
            node.traffic.throughput(2000)
            node.wait_until_idle()
            click.echo(f"{burst * 2000:>9,} SMS {node.megabytes():6.1f} MB")


if __name__ == "__main__":
    main()
