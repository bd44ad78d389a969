"""What the exporting commands share: the period, and a file that is written whole or not at all."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime, timedelta
from functools import wraps
from pathlib import Path

import click

from gateway.common.errors import Refusal
from gateway.monitoring.wording import PRAGUE
from gateway.reports import FILE_FORMATS, FileFormat


def _day(_context: click.Context, _option: click.Parameter, text: str | None) -> date | None:
    if text is None:
        return None
    for spelling in ("%Y-%m-%d", "%d.%m.%Y"):
        with suppress(ValueError):
            return datetime.strptime(text.replace(" ", ""), spelling).date()  # noqa: DTZ007
    raise click.BadParameter(f"{text} is not a day; write 2026-01-31 or 31.1.2026")


def month_before(moment: datetime) -> tuple[date, date]:
    """Its first and last day, in Prague."""
    last = moment.astimezone(PRAGUE).date().replace(day=1) - timedelta(days=1)
    return last.replace(day=1), last


def period_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives the command `first_day`, `last_day`, and `out` with its {month} filled in."""

    @click.option(
        "--from",
        "first_day",
        metavar="DAY",
        callback=_day,
        help="The first day, such as 2026-01-01 or 1.1.2026.",
    )
    @click.option(
        "--to", "last_day", metavar="DAY", callback=_day, help="The last day; it counts too."
    )
    @click.option("--last-month", is_flag=True, help="In place of --from and --to.")
    @_out_option
    @wraps(command)
    def with_period(
        first_day: date | None, last_day: date | None, last_month: bool, out: Path, **more: object
    ) -> None:
        if last_month and not (first_day or last_day):
            first_day, last_day = month_before(datetime.now(UTC))
        elif last_month or not (first_day and last_day):
            raise click.UsageError("give either --from and --to, or --last-month")
        out = out.with_name(out.name.replace("{month}", f"{first_day:%Y-%m}"))
        command(first_day=first_day, last_day=last_day, out=out, **more)

    return with_period


_out_option = click.option(
    "--out",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    required=True,
    help="The file to write: FILE.xlsx or FILE.csv. {month} in its name becomes 2026-01.",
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
