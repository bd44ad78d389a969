"""`izs-gateway status`: the console's overview, for a terminal or a script."""

import json
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path

import click
from rich.table import Table
from rich.text import Text

from gateway.centre.peers import LastCall
from gateway.cli.options import config_option, opened, terminal
from gateway.common.errors import DatabaseUnavailable
from gateway.geo.regions import NATIONAL, REGIONS
from gateway.monitoring.alerts import Case, Problem
from gateway.monitoring.overview import Overview
from gateway.monitoring.problems import DATABASE_DOWN, QUEUE_TITLES, problems_of
from gateway.monitoring.reading import read_overview
from gateway.monitoring.wording import counted, duration, region_name, zoned_time

_STYLES = {"up": "green", "down": "bold red", "unknown": "dim"}
_EVENTS_SHOWN = 5
_STRANDED_SHOWN = 10

Row = tuple[str, Text | str, str]


@click.command()
@config_option
@click.option("--json", "as_json", is_flag=True, help="Print everything as JSON.")
@click.option(
    "--region",
    type=click.Choice([str(each) for each in REGIONS]),
    metavar="CODE",
    help="Only this region's problems, and the common ones.",
)
@click.option("--critical", is_flag=True, help="Exit with 1 only for a critical problem.")
def status(config_path: Path, as_json: bool, region: str | None, critical: bool) -> None:
    """Show how the whole deployment is doing.

    Exits with 1 if something is wrong.
    """
    try:
        with opened(config_path) as deployment:
            overview = read_overview(deployment)
        wanted = int(region) if region else None
        problems = [each for each in problems_of(overview) if each.concerns(wanted)]
        overview = _of_region(overview, wanted) if wanted else overview
    except DatabaseUnavailable as error:
        text = f"The database is not available: {error}"
        overview, problems = None, [DATABASE_DOWN.problem(Case(text))]
    if as_json:
        report = {"ok": not problems, "problems": [asdict(each) for each in problems]}
        report |= asdict(overview) if overview else {}
        click.echo(json.dumps(report, indent=2, ensure_ascii=False, default=_plain))
    else:
        _print(overview, problems)
    sys.exit(1 if any(each.is_critical or not critical for each in problems) else 0)


def _of_region(overview: Overview, region: int) -> Overview:
    own = (None, NATIONAL, region)
    return replace(
        overview,
        regions=[each for each in overview.regions if each.region in own],
        urls=[each for each in overview.urls if each.region in own],
        events=[each for each in overview.events if each.region in own],
        untaken=[each for each in overview.untaken if each.desk_region in own],
        stranded=[each for each in overview.stranded if each.region in own],
    )


def _plain(value: object) -> str:
    return value.isoformat() if isinstance(value, datetime) else str(value)


def _print(overview: Overview | None, problems: list[Problem]) -> None:
    console = terminal()
    if overview:
        table = Table(box=None, show_header=False, pad_edge=False)
        for part in (_parts, _peers, _work, _events, _stranded):
            if rows := list(part(overview)):
                for row in [*rows, ()]:
                    table.add_row(*row)
        console.print(table)
    for problem in problems:
        style = "bold red" if problem.is_critical else "yellow"
        console.print(Text.assemble((problem.alert, style), " ", problem.text), soft_wrap=True)
    if not problems:
        console.print("All is well.", style="bold green")


def _parts(overview: Overview) -> Iterator[Row]:
    database = overview.database
    mode = "synchronous" if database.commits_are_synchronous else "commits on the primary alone"
    yield "Database", _state("up"), f"{counted(database.standbys, 'standby')}, {mode}"
    if (share := (quarter := overview.quarter).availability) is not None:
        left = f"{quarter.budget_left_seconds / 60:.1f} min of the budget left"
        yield "Availability", f"{share:.3f} %", f"this quarter, from {quarter.first_day}; {left}"
    for node in overview.nodes:
        detail = f"version {node.version}, seen {duration(node.age)} ago"
        detail += f", configuration {node.configuration}" if node.configuration else ""
        yield f"Node {node.name}", _state("up" if node.is_alive else "down"), detail
    for operator, links in overview.links.items():
        bound = overview.bound(operator)
        detail = f"bound on {bound} of {counted(len(links), 'node')}"
        yield f"Link {operator}", _state("up" if bound else "down"), detail


def _peers(overview: Overview) -> Iterator[Row]:
    for source in overview.sources:
        yield source.name, _state(source.last_call.health), _last_call(source.last_call)
    health = Counter(each.last_call.health for each in overview.urls)
    detail = f"{health['up']} up, {health['down']} down, {health['unknown']} unknown"
    worst = "down" if health["down"] else "up" if health["up"] else "unknown"
    yield "Dispatch URLs", _state(worst), detail
    if overview.services:
        down = sum(not each.is_reachable for each in overview.services)
        yield (
            "Services",
            _state("down" if down else "up"),
            f"{down} of {len(overview.services)} down",
        )
    if exchange := overview.exchange:
        calls = f"{exchange.queued} queued, {exchange.claimed} claimed, {exchange.waiting} waiting"
        yield "Exchange", _state("up" if exchange.is_up else "down"), f"calls: {calls}"
    dated = overview.addresses_dated
    yield "Addresses", "loaded" if dated else "none", f"of {dated}" if dated else ""


def _work(overview: Overview) -> Iterator[Row]:
    for queue, pile in overview.backlog.items():
        oldest = f"the oldest for {duration(pile.age)}" if pile.count else ""
        yield QUEUE_TITLES[queue], f"{pile.count:,}", oldest
    yield "Failed deliveries", f"{sum(each.failed for each in overview.regions):,}", ""
    for each in overview.regions:
        if each.open or each.held.count:
            yield (
                f"Sessions, {region_name(each.region)}",
                f"{each.open:,}",
                (f"open; {each.held.count:,} held"),
            )


def _events(overview: Overview) -> Iterator[Row]:
    for event in overview.events[:_EVENTS_SHOWN]:
        yield zoned_time(event.occurred_at), event.kind, event.detail


def _stranded(overview: Overview) -> Iterator[Row]:
    for each in overview.stranded[:_STRANDED_SHOWN]:
        ids = {"session": each.session_id, "delivery": each.delivery_id}
        facts = [
            f"for {duration(each.age)}",
            *(f"{name} {id_}" for name, id_ in ids.items() if id_),
        ]
        where = ", ".join(filter(None, ["Stranded", region_name(each.region)]))
        yield where, Text(each.cause, style=_STYLES["down"]), ", ".join(facts)


def _last_call(call: LastCall) -> str:
    if call.age is None:
        return "not asked yet"
    return f"{call.error or 'answered'}, {duration(call.age)} ago"


def _state(health: str) -> Text:
    return Text(health, style=_STYLES[health])
