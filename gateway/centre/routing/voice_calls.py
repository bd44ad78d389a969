"""Voice calls that dispatch has announced."""

from gateway.centre.step import Step
from gateway.config.values import OperatorName
from gateway.store.tables import AnnouncedCall


def calling_regions(step: Step, phone: str) -> list[int]:
    """The regions that have lately taken a call from the number, the latest first."""
    return [call.region for call in _recent_calls(step, phone)]


def region_of_call(step: Step, phone: str) -> int | None:
    return next(iter(calling_regions(step, phone)), None)


def operator_of_call(step: Step, phone: str) -> OperatorName | None:
    return next((call.operator for call in _recent_calls(step, phone) if call.operator), None)


def _recent_calls(step: Step, phone: str) -> list[AnnouncedCall]:
    since = step.after(-step.config.calls.valid_for)
    return [call for call in step.state_of(phone).calls if call.announced_at >= since]
