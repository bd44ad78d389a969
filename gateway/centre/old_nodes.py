"""Refuses what a node of an earlier release would ignore, for as long as one is listed."""

from gateway.centre.step import Step
from gateway.common.errors import ErrorCode, Refusal
from gateway.common.language import tr
from gateway.store.tables import Node

_EARLIER = ("0.", "1.0.", "1.1.")


def check_none_is_listed(step: Step) -> None:
    """A silent node counts too, since it may come back."""
    if names := sorted(each.name for each in step.all(Node) if each.version.startswith(_EARLIER)):
        problem = tr(
            "node %(names)s runs an earlier release, which would ignore this; "
            "upgrade it, or forget it on the overview if it is gone",
            names=", ".join(names),
        )
        raise Refusal(ErrorCode.NOT_CONFIGURED, problem)
