"""Keeps one [[notify]] informed. Every node runs this, and one of them sends each message."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import cached_property
from itertools import takewhile

import structlog

from gateway.centre.step import Deployment, Step
from gateway.common.sending import TIMEOUT_SECONDS, NotSent, Sender
from gateway.config.sections import NotifySettings
from gateway.notifications import messages
from gateway.notifications.messages import Due
from gateway.store.tables import ChannelState, Event, KnownProblem, Notice

log = structlog.get_logger()

# A node that dies while it sends leaves the message to another after this long.
LEASE_SECONDS = TIMEOUT_SECONDS + 10
# What comes within this time after a message goes into the next.
_GATHER_SECONDS = 5
_RETRY_SECONDS = 10
# An event is sent when it is this old, since one with a lower id may not have committed before.
_EVENT_SECONDS = 6
_MOST_EVENTS = 100


class Channel:
    """`own_problem` gives what this node has to report by itself, for lack of the database."""

    def __init__(
        self,
        deployment: Deployment,
        settings: NotifySettings,
        own_problem: Callable[[], KnownProblem | None],
    ) -> None:
        self._deployment = deployment
        self._settings = settings
        self._own_problem = own_problem
        self._own_notices: list[Notice] = []
        self._own_retry_at = datetime.now(UTC)

    def turn(self) -> None:
        """Sends what is due. This may take long, so each channel needs a thread of its own."""
        if own := self._own_problem():
            self._tell_by_itself([own])
            return
        self._tell_by_itself([])
        with self._deployment.step(durable=False) as step:
            due, last_event_id = self._take_due(step)
        if due:
            error = self._send(due)
            with self._deployment.step(durable=False) as step:
                self._record(step, due, last_event_id, error)

    def _tell_by_itself(self, problems: list[KnownProblem]) -> None:
        now = datetime.now(UTC)
        due = messages.due(self._settings, problems, self._own_notices, [], now)
        if not due or now < self._own_retry_at:
            return
        if self._send(due):
            self._own_retry_at = now + timedelta(seconds=_RETRY_SECONDS)
        else:
            self._own_notices = [self._notice(each, now) for each in problems]

    def _take_due(self, step: Step) -> tuple[Due, int]:
        """Also returns the id of the last event that has been looked at."""
        state = state_of(step, self._settings.id)
        if state.busy_until > step.now:
            return Due(), 0
        c, events = Event.c, []
        if self._settings.events:
            newer = step.all(Event, c.id > state.last_event_id, order_by=c.id, limit=_MOST_EVENTS)
            events = list(takewhile(lambda e: step.age(e.occurred_at) >= _EVENT_SECONDS, newer))
        last_event_id = events[-1].id if events else state.last_event_id
        notices = step.all(Notice, Notice.c.channel_id == state.id)
        if due := messages.due(self._settings, step.all(KnownProblem), notices, events, step.now):
            step.change(state, busy_until=step.after(LEASE_SECONDS))
        elif events:
            step.change(state, last_event_id=last_event_id)
        return due, last_event_id

    def _send(self, due: Due) -> str | None:
        """Returns why it was not sent, if it was not."""
        line = self._deployment.config.agency.numbers[0]
        try:
            self._sender.send(due.title(line), due.body(), due.tone)
        except NotSent as error:
            log.error("notification_failed", service=self._settings.service, cause=str(error))
            return str(error)
        log.info("notified", service=self._settings.service, title=due.title(line))
        return None

    def _record(self, step: Step, due: Due, last_event_id: int, error: str | None) -> None:
        state = state_of(step, self._settings.id)
        rest = _RETRY_SECONDS if error else _GATHER_SECONDS
        step.change(state, error=error, busy_until=step.after(rest))
        if error:
            return
        step.change(state, last_event_id=last_event_id)
        for notice in due.ended:
            step.remove(notice)
        for problem in (*due.begun, *due.going_on):
            step.put(self._notice(problem, step.now))

    def _notice(self, problem: KnownProblem, now: datetime) -> Notice:
        return Notice(
            channel_id=self._settings.id, problem_id=problem.id, text=problem.text, sent_at=now
        )

    @cached_property
    def _sender(self) -> Sender:
        return Sender(self._settings.url.get_secret_value())


def state_of(step: Step, channel_id: str) -> ChannelState:
    """Locks a channel's row. A new channel is told only of the events from now on."""
    step.lock(f"channel {channel_id}")
    if state := step.find(ChannelState, channel_id):
        return state
    newest = step.first(Event, order_by=Event.c.id.desc())
    last = newest.id if newest else 0
    return step.add(ChannelState(id=channel_id, busy_until=step.now, last_event_id=last))
