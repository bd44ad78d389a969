"""`izs-gateway demo`: plays a conversation through a real node."""

import sys

import click
from rich.console import Console

from gateway.cli.options import agency_option, terminal
from gateway.common.agencies import AGENCIES, Agency
from gateway.demo import SCRIPTS, DemoFailed, Play
from gateway.sandbox import screen
from gateway.sandbox.interruption import Interrupted, Interruption
from gateway.sandbox.stage import open_stage, run_node, turn_to_desk

_MAX_WIDTH = 120


@click.command()
@agency_option
@click.option("--once", is_flag=True, help="Exit at the end: with 0 only if all went through.")
def demo(agency: str, once: bool) -> None:
    """Play a conversation, with no configuration.

    A real node runs on a temporary PostgreSQL among simulated operators and dispatch systems.
    It then stays up until Ctrl-C, so that you can text from a phone and answer at the desk.
    """
    console = terminal()
    console.width = min(console.width, _MAX_WIDTH)
    try:
        with Interruption() as interruption:
            _run(AGENCIES[agency], once, console, interruption)
    except Interrupted as interrupted:
        sys.exit(interrupted.exit_status if once else 0)


def _run(agency: Agency, once: bool, console: Console, interruption: Interruption) -> None:
    console.print(f"izs-gateway for {agency.name}, on {' and '.join(agency.numbers)}", style="bold")
    console.print("Starting PostgreSQL, a node and the simulated parties…", style="dim")
    port = 0 if once else None
    with (
        open_stage(agency, node_port=port, page_port=port) as stage,
        run_node(stage, interruption) as (node, deployment),
    ):
        play = Play(stage.actors, deployment, console, interruption)
        try:
            SCRIPTS[agency.name](play)
            play.settle()
        except DemoFailed as error:
            problem = f"the demo failed: {error}\nThe node's log ends:\n{node.log_tail()}"
            raise click.ClickException(problem) from None
        console.print("\n✓ The conversation went through.", style="bold green")
        if not once:
            seat = turn_to_desk(stage, node, deployment, interruption)
            console.print(
                "\nYour turn: text on the sandbox page, and answer at the desk.", style="bold"
            )
            lines = screen.addresses(stage) | screen.commands(node)
            screen.stay_up(console, lines, interruption, node, seat.keep)
