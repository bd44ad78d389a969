"""Keeps the problems that are going on in the database, so that all nodes agree on their age."""

from collections.abc import Sequence

from gateway.centre import access
from gateway.centre.access import Actor
from gateway.centre.journal import audit
from gateway.centre.step import Step
from gateway.monitoring.alerts import Problem
from gateway.store.tables import KnownProblem

# A problem that no node has seen for this long has ended. So one that flickers is one problem.
_GONE_SECONDS = 5


def note(step: Step, problems: Sequence[Problem]) -> None:
    """Records what this node sees now."""
    step.lock("problems")
    known = {each.id: each for each in step.all(KnownProblem)}
    for key in dict.fromkeys(each.id for each in problems):
        first, *_ = alike = [each for each in problems if each.id == key]
        text, size = " ".join(each.text for each in alike), sum(each.size for each in alike)
        if stored := known.pop(key, None):
            # One more stranded sender is not covered by the acknowledgement of those before.
            by = stored.acknowledged_by if size <= stored.size else None
            step.change(stored, text=text, size=size, seen_at=step.now, acknowledged_by=by)
            continue
        step.add(
            KnownProblem(
                id=key,
                alert=first.alert,
                region=first.region,
                is_critical=first.is_critical,
                text=text,
                size=size,
                began_at=step.now,
                seen_at=step.now,
            )
        )
    for each in known.values():
        if step.age(each.seen_at) > _GONE_SECONDS:
            step.remove(each)


def acknowledge(step: Step, actor: Actor, key: str) -> None:
    """Stops the repeats of a problem. Its end is still sent."""
    access.require(actor, "supervise")
    step.lock("problems")
    if (problem := step.find(KnownProblem, key)) and not problem.acknowledged_by:
        access.check_acts_for(actor, problem.region)
        step.change(problem, acknowledged_by=access.plain_name(actor.name))
        audit(step, actor.name, "acknowledge problem", detail=key)
