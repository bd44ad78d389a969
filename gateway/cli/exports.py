"""What the exporting commands share: the period, and a file that is written whole or not at all."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import date, datetime
from pathlib import Path

import click

from gateway.errors import Refusal
from gateway.reports import FILE_FORMATS, FileFormat


def _day(_context: click.Context, _option: click.Parameter, text: str) -> date:
    for spelling in ("%Y-%m-%d", "%d.%m.%Y"):
        with suppress(ValueError):
            return datetime.strptime(text.replace(" ", ""), spelling).date()  # noqa: DTZ007
    raise click.BadParameter(f"{text} is not a day; write 2026-01-31 or 31.1.2026")


from_option = click.option(
    "--from",
    "first_day",
    metavar="DAY",
    required=True,
    callback=_day,
    help="The first day, such as 2026-01-01 or 1.1.2026.",
)
to_option = click.option(
    "--to",
    "last_day",
    metavar="DAY",
    required=True,
    callback=_day,
    help="The last day; it counts too.",
)
out_option = click.option(
    "--out",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    required=True,
    help="The file to write: FILE.xlsx or FILE.csv.",
)


def export(out: Path, render: Callable[[FileFormat], bytes]) -> None:
    """Only its owner may read the file, because most exports hold personal data."""
    file_format = next((each for each in FILE_FORMATS if out.suffix.lower() == f".{each}"), None)
    if file_format is None:
        raise click.BadParameter("must end in .xlsx or .csv", param_hint="--out")
    try:
        with replacing(out, mode=0o600) as draft:
            draft.write_bytes(render(file_format))
    except Refusal as refusal:
        raise click.UsageError(refusal.description) from None
    click.echo(f"Written: {out}")


@contextmanager
def replacing(out: Path, *, mode: int) -> Iterator[Path]:
    """A draft in a folder of its own, which takes the place of `out` if all goes well."""
    try:
        with tempfile.TemporaryDirectory(dir=out.parent, prefix=".izs-gateway-") as folder:
            draft = Path(folder, out.name)
            draft.touch(mode=mode)
            yield draft
            with draft.open("rb") as file:
                os.fsync(file.fileno())
            draft.replace(out)
    except OSError as error:
        raise click.ClickException(f"{out} cannot be written: {error.strerror}") from None
