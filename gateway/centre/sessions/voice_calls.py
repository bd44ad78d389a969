"""Voice calls that dispatch has announced."""

from gateway.centre.step import Step
from gateway.store.tables import AnnouncedCall


def announce_call(step: Step, phone: str, region: int) -> None:
    step.add(AnnouncedCall(phone=phone, region=region, announced_at=step.now))


def calling_regions(step: Step, phone: str) -> list[int]:
    """The regions that have lately taken a call from the number, the latest first."""
    if not step.config.agency.call_centre:
        return []
    c = AnnouncedCall.c
    recent = c.announced_at >= step.after(-step.config.calls.valid_for)
    calls = step.all(AnnouncedCall, c.phone == phone, recent, order_by=c.id.desc())
    return [call.region for call in calls]


def region_of_call(step: Step, phone: str) -> int | None:
    return next(iter(calling_regions(step, phone)), None)
