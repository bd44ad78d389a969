"""`izs-gateway addresses`: loads the register of addresses, and searches it."""

import importlib.util
import json
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

import click
from rich import progress as bars
from rich.table import Table

from gateway.addresses import finder, loading, register, surroundings
from gateway.addresses.own_points import own_points
from gateway.addresses.places import Place
from gateway.boundaries.download import download, is_url
from gateway.centre.step import Deployment, Step
from gateway.cli.options import config_option, json_option, opened, terminal
from gateway.common import spreadsheets
from gateway.common.errors import MissingExtra, SetupError, Unusable
from gateway.geo.positions import Position
from gateway.http_client import public_url
from gateway.monitoring.wording import counted
from gateway.store.migrations import pending_migrations

T = TypeVar("T")

_MOST_NAMED = 20


def _position(
    _context: click.Context, _option: click.Parameter, text: str | None
) -> Position | None:
    if text is not None and not (point := finder.coordinates_in(text)):
        raise click.BadParameter(
            "must be a latitude and a longitude in Czechia, as 49.1951,16.6068"
        )
    return None if text is None else point


@click.group()
def addresses() -> None:
    """Load the national register of addresses (RÚIAN), and search it."""


@addresses.command()
@config_option
@click.option("--from", "source", metavar="ZIP_OR_URL", help="Default: ČÚZK's newest download.")
@click.option("--lists", metavar="FOLDER_OR_URL", help="Has UI_OBEC and UI_OKRES. Default: ČÚZK's.")
@click.option(
    "--points",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE.csv",
    help="Load the agency's own points instead: name, lat, lon.",
)
@click.option("--force", is_flag=True, help="Replace the addresses even by far fewer.")
def load(
    config_path: Path, source: str | None, lists: str | None, points: Path | None, force: bool
) -> None:
    """Load addresses while the nodes run. A bad file changes nothing."""
    if points and (source or lists):
        raise click.UsageError("--points is a load of its own; leave out --from and --lists")
    with opened(config_path) as deployment:
        if pending_migrations(deployment.database):
            raise SetupError("the schema is not up to date: run `izs-gateway migrate`")
        try:
            if points:
                _load_points(deployment, points, force)
            else:
                _load_register(deployment, source, lists, force)
        except SetupError as error:
            raise SetupError(f"{error}\nNothing was changed.") from None


@addresses.command()
@config_option
@click.argument("text", nargs=-1, required=True)
@click.option("--near", metavar="LAT,LON", callback=_position, help="Prefer what lies there.")
@json_option
def find(config_path: Path, text: tuple[str, ...], near: Position | None, as_json: bool) -> None:
    """Find a place, the best matches first."""
    if len(wanted := " ".join(text)) > finder.MAX_QUERY:
        raise click.UsageError(f"the text is longer than {finder.MAX_QUERY} characters")
    _print(_read(config_path, lambda tx: finder.find(tx, wanted, finder.Preference(near))), as_json)


@addresses.command()
@config_option
@click.argument("point", metavar="LAT,LON", callback=_position)
@json_option
def near(config_path: Path, point: Position, as_json: bool) -> None:
    """List the nearest addresses, with their distances in metres."""
    _print(_read(config_path, lambda tx: surroundings.nearest(tx, point, 5)), as_json)


def _load_points(deployment: Deployment, path: Path, force: bool) -> None:
    with _reading(str(path)), path.open("rb") as file:
        points = own_points(file.read(spreadsheets.MAX_BYTES + 1))
        if not (points or force):
            raise Unusable("holds no point. To remove all points, add --force")
    before = loading.load_own_points(deployment, points)
    click.echo(f"Loaded {counted(len(points), 'point')}, in place of {before:,}.")


def _load_register(
    deployment: Deployment, source: str | None, lists: str | None, force: bool
) -> None:
    if not importlib.util.find_spec("pyproj"):
        raise MissingExtra("addresses", "pyproj")
    from gateway.addresses import ruian

    console = terminal()
    with (
        tempfile.TemporaryDirectory(prefix="izs-addresses-") as folder,
        bars.Progress(console=console, transient=True) as bar,
    ):

        def read(sources: Sequence[str], reader: Callable[[Path], T]) -> T:
            """Reads the first of the sources that can be had."""
            *tried, last = sources
            for each in tried:
                with suppress(Unusable):
                    return read([str(_fetched(each, Path(folder), bar))], reader)
            with _reading(last):
                return reader(_fetched(last, Path(folder), bar))

        where = lists or ruian.LISTS_URL
        listed = ruian.listed_municipalities(
            read(_list_in(where, "UI_OBEC"), lambda path: ruian.read_list(path, "OKRES_KOD")),
            read(_list_in(where, "UI_OKRES"), lambda path: ruian.read_list(path, "VUSC_KOD")),
        )
        sources = [source] if source else ruian.newest_urls(datetime.now(UTC).date())
        files = read(sources, ruian.AddressFiles)

        def municipalities() -> Iterator[loading.Municipality]:
            total = len(files.files)
            found = bar.track(files.municipalities(listed), total, description="Municipalities")
            for number, each in enumerate(found, 1):
                if number % 500 == 0 and not console.is_terminal:
                    console.print(f"{number:,} of {total:,} municipalities")
                yield each
            console.print("Building the indexes")

        with _reading(source or "the download"):
            houses = loading.load_register(
                deployment.database,
                municipalities(),
                dated=files.dated,
                credit=ruian.CREDIT,
                force=force,
            )
    click.echo(f"Loaded {counted(houses, 'address', 'addresses')} of {files.dated}. {ruian.CREDIT}")
    _warn("No file for", [each.name for code, each in listed.items() if code not in files.files])
    _warn("No district for", [str(code) for code in files.files if code not in listed])


def _list_in(where: str, name: str) -> list[str]:
    if is_url(where):
        return [f"{where.rstrip('/')}/{name}.{suffix}" for suffix in ("zip", "csv")]
    with _reading(where):
        names = f"{name}.csv".lower(), f"{name}.zip".lower()
        found = sorted(str(each) for each in Path(where).iterdir() if each.name.lower() in names)
        if not found:
            raise Unusable(f"holds neither {name}.csv nor {name}.zip")
    return found[:1]


def _fetched(source: str, folder: Path, bar: bars.Progress) -> Path:
    if not is_url(source):
        return Path(source)
    bar.console.print(f"Downloading {public_url(source)}", soft_wrap=True)
    path = folder / f"{len(bar.tasks)}{Path(source).suffix[:4]}"
    task = bar.add_task("Download", total=None)
    download(source, path, lambda done, total: bar.update(task, completed=done, total=total))
    return path


@contextmanager
def _reading(source: str) -> Iterator[None]:
    """Names the source in what goes wrong with it."""
    try:
        yield
    except (Unusable, OSError, SetupError) as problem:
        cause = problem.strerror if isinstance(problem, OSError) else problem
        raise SetupError(f"{public_url(source) if is_url(source) else source}: {cause}") from None


def _warn(what: str, names: Sequence[str]) -> None:
    if names:
        more = f" and {len(names) - _MOST_NAMED:,} more" if names[_MOST_NAMED:] else ""
        click.echo(f"{what}: {', '.join(sorted(names)[:_MOST_NAMED])}{more}")


def _read(config_path: Path, reading: Callable[[Step], list[Place]]) -> list[Place]:
    try:
        with opened(config_path) as deployment, register.reading(deployment) as tx:
            return reading(tx)
    except register.NoAddresses:
        raise SetupError("no addresses are loaded: run `izs-gateway addresses load`") from None


def _print(found: list[Place], as_json: bool) -> None:
    if as_json:
        click.echo(json.dumps(list(map(asdict, found)), indent=2, ensure_ascii=False))
        return
    table = Table(box=None, show_header=False, pad_edge=False)
    for each in found:
        notes = [
            "" if each.distance is None else f"{each.distance} m",
            "" if each.is_placed else "the register has no coordinates for it",
            f"not matched: {' '.join(each.unmatched)}" if each.unmatched else "",
        ]
        coordinates = f"{each.lat:.5f},{each.lon:.5f}"
        table.add_row(each.label, each.district, coordinates, "; ".join(filter(None, notes)))
    terminal().print(table if found else "Nothing was found.")
