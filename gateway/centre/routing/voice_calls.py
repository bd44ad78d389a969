"""Voice calls that dispatch has announced."""

from gateway.centre.step import Step
from gateway.config.values import OperatorName


def calling_regions(step: Step, phone: str) -> list[int]:
    """The regions that have lately taken a call from the number, the latest first."""
    since = step.after(-step.config.calls.valid_for)
    return [call.region for call in step.state_of(phone).calls if call.announced_at >= since]


def region_of_call(step: Step, phone: str) -> int | None:
    return next(iter(calling_regions(step, phone)), None)


def operator_of_call(step: Step, phone: str) -> OperatorName | None:
    since = step.after(-step.config.calls.valid_for)
    lately = (call for call in step.state_of(phone).calls if call.announced_at >= since)
    return next((call.operator for call in lately if call.operator), None)
