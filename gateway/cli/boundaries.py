"""`izs-gateway boundaries`: makes the file for `location.boundaries`."""

import importlib.util
from pathlib import Path

import click
from rich import progress as bars

from gateway.boundaries.download import is_url
from gateway.cli.exports import replacing
from gateway.cli.options import terminal
from gateway.common.errors import MissingExtra, SetupError, Unusable
from gateway.geo.boundary_file import read_boundaries
from gateway.http_client import public_url


@click.command()
@click.option(
    "--out",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    required=True,
    help="The GeoJSON file to write.",
)
@click.option(
    "--from",
    "source",
    metavar="URL|FILE",
    help="A zip of shapefiles, an ArcGIS layer or GeoJSON. Default: ČÚZK's RÚIAN download.",
)
@click.option("--layer", help="The shapefile in the zip. Default: VUSC_P.")
@click.option(
    "--simplify",
    "tolerance",
    type=click.FloatRange(0, 0.01),
    default=0.001,
    show_default=True,
    help="How far an outline may move, in degrees.",
)
@click.option("--credit", help="Whose data it is, for the file. Default: its source.")
def boundaries(
    out: Path, source: str | None, layer: str | None, tolerance: float, credit: str | None
) -> None:
    """Make the file of the regions' boundaries.

    An old file is replaced only once the new one has all 14 regions, and a town in each
    lands in it.
    """
    if not all(map(importlib.util.find_spec, ("pyproj", "shapefile"))):
        raise MissingExtra("boundaries", "pyproj and pyshp")
    from gateway.boundaries import making, ruian

    source = source or ruian.URL
    name = public_url(source) if is_url(source) else source
    console = terminal()
    console.print(f"Reading {name}", soft_wrap=True)
    columns = (
        bars.SpinnerColumn(),
        bars.BarColumn(),
        bars.DownloadColumn(),
        bars.TimeElapsedColumn(),
    )
    with replacing(out, mode=0o644) as draft:
        try:
            with bars.Progress(*columns, console=console, transient=True) as bar:
                task = bar.add_task("", total=None)
                regions, stated = making.read_source(
                    source,
                    layer or ruian.LAYER,
                    draft.with_name(f"{draft.name}.download"),
                    lambda done, total: bar.update(task, completed=done, total=total),
                )
            console.print(f"Simplifying {len(regions.outlines)} regions by {tolerance:g}°")
            making.prove(regions)
            draft.write_bytes(making.geojson(regions, tolerance, credit or stated))
            making.prove(read_boundaries(draft))
        except (Unusable, FileNotFoundError, IsADirectoryError, PermissionError) as problem:
            cause = problem.strerror if isinstance(problem, OSError) else problem
            raise SetupError(f"{name}: {cause}\nNothing was written to {out}.") from None
    console.print("All 14 regions are there, and a town in each lands in it.", style="green")
    console.print(f"Written: {out} ({out.stat().st_size // 1000} kB)", soft_wrap=True)
    console.print("Name it in location.boundaries, and reload the nodes.")
