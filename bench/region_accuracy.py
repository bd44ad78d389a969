"""Measures how often the embedded boundaries, or a file, give the same region as an official file.

python bench/region_accuracy.py kraje.geojson [--of made.geojson]
"""

import random
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import click
import shapely

from gateway.common.errors import SetupError
from gateway.geo.boundaries import NEAR_METRES, Boundaries
from gateway.geo.boundary_file import read_boundaries
from gateway.geo.embedded_boundaries import embedded_boundaries
from gateway.geo.positions import Position, metres_per_degree
from gateway.geo.towns import TOWNS


@click.command(help=__doc__)
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--points", type=click.IntRange(1), default=100_000, show_default=True)
@click.option("--seed", default=1, show_default=True)
@click.option("--of", type=click.Path(dir_okay=False, path_type=Path))
def main(file: Path, of: Path | None, points: int, seed: int) -> None:
    try:
        official = read_boundaries(file)
        measured = read_boundaries(of) if of else embedded_boundaries()
    except SetupError as error:
        raise click.ClickException(str(error)) from None
    if measured is None:
        raise click.ClickException("install the embedded extra")
    for name, boundaries in ((file, official), (of or "the embedded boundaries", measured)):
        found = {code: boundaries.region_at(Position(t.lon, t.lat)) for code, t in TOWNS.items()}
        right = sum(code == region for code, region in found.items())
        click.echo(f"Towns placed right by {name}: {right} of {len(TOWNS)}")
    misses = [
        (point, region, given)
        for point, region in islice(random_points(official, random.Random(seed)), points)
        if (given := measured.region_at(point, within=NEAR_METRES)) != region
    ]
    click.echo(f"Same region: {1 - len(misses) / points:.2%} of {points} points (seed {seed})")
    unplaced = sum(given is None for *_, given in misses)
    click.echo(f"Another region: {len(misses) - unplaced}; no region: {unplaced}")
    depths = (metres_to_edge(official, region, point) for point, region, _ in misses)
    click.echo(f"Furthest miss from a boundary: {max(depths, default=0):.0f} m")


def random_points(boundaries: Boundaries, chance: random.Random) -> Iterator[tuple[Position, int]]:
    """Uniform in longitude and latitude, within the regions."""
    west, south, east, north = shapely.total_bounds(list(boundaries.outlines.values()))
    while True:
        point = Position(chance.uniform(west, east), chance.uniform(south, north))
        if region := boundaries.region_at(point):
            yield point, region


def metres_to_edge(boundaries: Boundaries, region: int, point: Position) -> float:
    scale = metres_per_degree(point.lat)
    edge = shapely.transform(boundaries.outlines[region].boundary, lambda xy: (xy - point) * scale)
    return edge.distance(shapely.Point(0, 0))


if __name__ == "__main__":
    main()
