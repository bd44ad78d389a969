"""Decides what a channel is to be told now, and words it. All that is due goes in one message."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from gateway.common.sending import Tone
from gateway.config.sections import NotifySettings
from gateway.monitoring.wording import counted, region_name, zoned_time
from gateway.notifications.advice import advice_for
from gateway.store.tables import Event, KnownProblem, Notice

# A problem is sent once it has lasted this long, so a link that binds again wakes nobody.
SETTLE_SECONDS = 3
_MOST_LISTED = 30


@dataclass(frozen=True)
class Due:
    begun: Sequence[KnownProblem] = ()
    going_on: Sequence[KnownProblem] = ()
    ended: Sequence[Notice] = ()
    events: Sequence[Event] = ()

    def __bool__(self) -> bool:
        return bool(self.begun or self.going_on or self.ended or self.events)

    @property
    def tone(self) -> Tone:
        if problems := [*self.begun, *self.going_on]:
            return "failure" if any(each.is_critical for each in problems) else "warning"
        return "success" if self.ended else "info"

    def title(self, line: str) -> str:
        """`line` is the emergency number, by which the reader tells the agencies apart."""
        state = {"failure": "CRITICAL", "warning": "Warning", "success": "Ended"}.get(self.tone)
        if not state:
            return f"SMS {line}: {counted(len(self.events), 'event')}"
        alerts = [each.alert for each in (*self.begun, *self.going_on)]
        first, *others = dict.fromkeys(alerts or map(_alert_of, self.ended))
        still = "still " * (not self.begun and bool(self.going_on))
        return f"SMS {line}: {still}{state}: {first}" + f" and {len(others)} more" * bool(others)

    def body(self) -> str:
        parts = [
            *(_problem(each, "New") for each in self.begun),
            *(_problem(each, "Still") for each in self.going_on),
            *(f"Ended: {_alert_of(each)}\nIt was: {each.text}" for each in self.ended),
        ]
        if more := len(parts[_MOST_LISTED:]):
            parts[_MOST_LISTED:] = [f"And {more} more. See the console, or `izs-gateway status`."]
        return "\n\n".join(filter(None, [*parts, "\n".join(map(_event, self.events))]))


def due(
    channel: NotifySettings,
    problems: Sequence[KnownProblem],
    notices: Sequence[Notice],
    events: Sequence[Event],
    now: datetime,
) -> Due:
    told = {each.problem_id: each for each in notices}
    wanted = [
        each
        for each in sorted(problems, key=lambda each: (not each.is_critical, each.id))
        if is_for(channel, each.region) and (each.is_critical or channel.level == "warning")
    ]
    # One that has been seen twice may go along with one that has settled.
    new = [each for each in wanted if each.id not in told and each.seen_at > each.began_at]
    old = [each for each in wanted if each.id in told and not each.acknowledged_by]
    has_settled = any((p.seen_at - p.began_at).total_seconds() >= SETTLE_SECONDS for p in new)
    is_overdue = any((now - told[p.id].sent_at).total_seconds() >= channel.repeat for p in old)
    present = {each.id for each in problems}
    return Due(
        begun=new if has_settled else (),
        going_on=old if is_overdue else (),
        ended=[each for each in notices if each.problem_id not in present],
        events=[each for each in events if is_for(channel, each.region)],
    )


def is_for(channel: NotifySettings, region: int | None) -> bool:
    return not (channel.region and region) or region == channel.region


def _problem(problem: KnownProblem, state: str) -> str:
    level = "critical" if problem.is_critical else "warning"
    heading = f"{state}: {problem.alert}, {level}, since {zoned_time(problem.began_at)}"
    advice = advice_for(problem.alert)
    return "\n".join(filter(None, [heading, problem.text, advice and f"What to do: {advice}"]))


def _event(event: Event) -> str:
    where = f" ({region_name(event.region)})" if event.region is not None else ""
    return f"{zoned_time(event.occurred_at)} {event.kind}{where}: {event.detail}"


def _alert_of(notice: Notice) -> str:
    return notice.problem_id.partition("/")[0]
