"""How the console and the terminal write durations, counts, times and regions."""

from datetime import datetime

from gateway.common.language import to_translate, tr, written_day
from gateway.common.zone import PRAGUE
from gateway.geo.regions import REGIONS
from gateway.store.tables import SetAsideQueue

SET_ASIDE_KINDS: dict[SetAsideQueue, str] = {
    "intake": to_translate("incoming SMS or receipt"),
    "push": to_translate("delivery to dispatch"),
    "submission": to_translate("SMS to a phone"),
    "location_query": to_translate("location query"),
    "timer": to_translate("deadline"),
}
CAUSES = {
    "undelivered": to_translate("dispatch has not taken the SMS"),
    "held": to_translate("the session is held"),
    "unanswered": to_translate("no dispatcher has answered"),
    "unattended": to_translate("it has left its dispatcher, and nobody has taken it over"),
}

_UNITS = ((86400, "d"), (3600, "h"), (60, "min"))


def duration(seconds: float) -> str:
    for size, unit in _UNITS:
        if seconds >= 2 * size:
            return f"{seconds // size:.0f} {unit}"
    return f"{max(0, seconds):.0f} s"


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def local_day(moment: datetime) -> str:
    return written_day(moment.astimezone(PRAGUE))


def time_of_day(moment: datetime) -> str:
    return f"{moment.astimezone(PRAGUE):%H:%M:%S}"


def local_time(moment: datetime) -> str:
    return f"{local_day(moment)} {time_of_day(moment)}"


def zoned_time(moment: datetime) -> str:
    """Prague's too, with CET or CEST after it."""
    return f"{local_time(moment)} {moment.astimezone(PRAGUE):%Z}"


def region_name(region: int | None) -> str:
    if region is None:
        return ""
    return REGIONS[region].name if region in REGIONS else tr("National")


def recipient_name(party: str, region: int) -> str:
    """Names a service, or a dispatch system, with the region that it is for."""
    name = tr("Dispatch system") if party == "dispatch" else party
    return f"{name} {region_name(region)}" if region else name
