"""What the exporting commands share: the period, and a file that is written whole or not at all."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime
from functools import wraps
from pathlib import Path

import click

from gateway.availability.periods import MONTH, QUARTER, YEAR, Period, period_before
from gateway.common.errors import Refusal
from gateway.config import load_config
from gateway.reports import FILE_FORMATS, FileFormat

Command = Callable[..., None]

_LENGTHS = {"last_month": MONTH, "last_quarter": QUARTER, "last_year": YEAR}


def _day(_context: click.Context, _option: click.Parameter, text: str | None) -> date | None:
    if text is None:
        return None
    for spelling in ("%Y-%m-%d", "%d.%m.%Y"):
        with suppress(ValueError):
            return datetime.strptime(text.replace(" ", ""), spelling).date()  # noqa: DTZ007
    raise click.BadParameter(f"{text} is not a day; write 2026-01-31 or 31.1.2026")


def period_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives the command `first_day` and `last_day`, and fills in the {month} of its `out`."""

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
    @click.option("--last-quarter", is_flag=True, help="Counted from availability.since, if set.")
    @click.option("--last-year", is_flag=True, help="Likewise.")
    @wraps(command)
    def with_period(
        config_path: Path,
        first_day: date | None,
        last_day: date | None,
        out: Path | None,
        **more: object,
    ) -> None:
        lengths = [months for flag, months in _LENGTHS.items() if more.pop(flag)]
        if len(lengths) == 1 and not (first_day or last_day):
            first_day, last_day = _last_period(config_path, *lengths)
        elif lengths or not (first_day and last_day):
            raise click.UsageError(
                "give either --from and --to, or --last-month, --last-quarter or --last-year"
            )
        out = out and out.with_name(out.name.replace("{month}", f"{first_day:%Y-%m}"))
        command(config_path=config_path, first_day=first_day, last_day=last_day, out=out, **more)

    return with_period


def _last_period(config_path: Path, months: int) -> Period:
    since = None if months == MONTH else load_config(config_path).availability.since
    period = period_before(datetime.now(UTC), months, since)
    if since and period.first < since:
        raise click.UsageError(f"no such period has passed since availability.since, {since}")
    return period


def out_option(*, required: bool) -> Callable[[Command], Command]:
    return click.option(
        "--out",
        type=click.Path(dir_okay=False, readable=False, path_type=Path),
        required=required,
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
