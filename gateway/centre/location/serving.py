"""Decides which subscriptions get a finding.

On 158 every SMS has a subscription and brings a finding, so n SMS would cost n × n pushes. Beyond
`location.max_automatic` of them, only a phone's first and its newest are served.
"""

import sqlalchemy as sa

from gateway.centre.step import Step
from gateway.store.tables import StoredFinding, Subscription
from gateway.store.transaction import Condition

_c = Subscription.c
# A client has opened or changed it, so it is always served.
_IS_CHOSEN = _c.client.is_not(None) | _c.changed
_OLDEST_FIRST = _c.ends_at, _c.position
_NEWEST_FIRST = _c.ends_at.desc(), _c.position.desc()


def subscriptions_for(step: Step, finding: StoredFinding) -> list[Subscription]:
    """Returns those that cover the time of a new finding and are served."""
    state, moment = step.state_of(finding.phone), finding.received_at
    if not state.is_somebody:
        return []
    if not (most := _limit(step)):
        return state.subscriptions_covering(moment)
    covering = _c.phone == finding.phone, _c.starts_at <= moment, _c.ends_at >= moment
    automatic = _newest(step, *covering)
    if len(automatic) > most:
        # The first that dispatch knows gets every finding, so that none is lost.
        first = step.all(
            Subscription, *covering, ~_IS_CHOSEN, _c.announced, order_by=_OLDEST_FIRST, limit=1
        )
        automatic = [*automatic[: most - 1], *first]
    return [*automatic[::-1], *step.all(Subscription, *covering, _IS_CHOSEN)]


def findings_for(step: Step, announced: Subscription) -> list[StoredFinding]:
    """Returns the stored findings that an automatic subscription catches up with, in order."""
    state, most = step.state_of(announced.phone), _limit(step)
    start, end = announced.starts_at, announced.ends_at
    if not state.newest_findings(start):
        return []
    of_phone = _c.phone == announced.phone
    is_limited = most and not announced.changed
    newest = _newest(step, of_phone, _c.ends_at >= min(step.now, end)) if is_limited else []
    if len(newest) <= most:
        return state.findings_between(start, end)
    # What an earlier one covers has reached dispatch. All the rest must go with this one.
    is_earlier = sa.tuple_(*_OLDEST_FIRST) < sa.tuple_(
        sa.literal(end), sa.literal(announced.position)
    )
    earlier = step.first(
        Subscription, of_phone, ~_IS_CHOSEN, _c.announced, is_earlier, order_by=_NEWEST_FIRST
    )
    findings = state.findings_between(max(start, earlier.ends_at) if earlier else start, end)
    if announced in newest[: most - 1]:
        c = StoredFinding.c
        covered = c.phone == announced.phone, c.received_at.between(start, end)
        findings += step.all(StoredFinding, *covered, order_by=c.received_at.desc(), limit=most)
    return sorted(dict.fromkeys(findings), key=lambda finding: finding.received_at)


def _limit(step: Step) -> int:
    """Returns 0 for no limit. A session has one subscription for all its SMS, and needs none."""
    return 0 if step.config.agency.sessions else step.config.location.max_automatic


def _newest(step: Step, *where: Condition) -> list[Subscription]:
    """Returns the newest automatic subscriptions, up to one more than may be served."""
    limit = _limit(step) + 1
    return step.all(Subscription, *where, ~_IS_CHOSEN, order_by=_NEWEST_FIRST, limit=limit)
