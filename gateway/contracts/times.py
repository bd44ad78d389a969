"""Reads and writes xs:dateTime. Spyne misreads negative offsets and fails on 24:00:00."""

from datetime import UTC, datetime, timedelta


def parse_time(text: str) -> datetime:
    """Read a time as UTC. Raises ValueError outside the years 1 to 9999."""
    end_of_day = "T24:" in text
    moment = datetime.fromisoformat(text.strip().replace("T24:", "T00:"))
    try:
        return _in_utc(moment + timedelta(days=end_of_day))
    except OverflowError:
        raise ValueError("the year is out of range") from None


def format_time(moment: datetime | str) -> str:
    moment = parse_time(moment) if isinstance(moment, str) else _in_utc(moment)
    return moment.isoformat().replace("+00:00", "Z")


def _in_utc(moment: datetime) -> datetime:
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
