"""Hands queued SMS to the operators, one fragment for each claim."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

from gateway.centre.events import item_failed
from gateway.centre.events.item_failed import Failure
from gateway.centre.sms import submissions
from gateway.centre.sms.submissions import Outcome
from gateway.centre.step import Step
from gateway.common import metrics
from gateway.config import Config
from gateway.config.values import OperatorName
from gateway.links.errors import SubmitInterrupted, SubmitRejected
from gateway.sms.splitting import split
from gateway.store.queues import SUBMISSIONS
from gateway.store.reads import Prefetch
from gateway.store.tables import Submission
from gateway.worker.in_flight import Call, Limits
from gateway.worker.job import Job
from gateway.worker.link_notes import LinkNotes
from gateway.worker.operator_link import OperatorLink

# After this long without a turn on the link, the fragment goes back for any node to try.
_PATIENCE = 5


class Submitter(Job[Submission, Outcome]):
    queue = SUBMISSIONS

    def __init__(
        self,
        config: Config,
        links: Mapping[OperatorName, OperatorLink],
        notes: Mapping[OperatorName, LinkNotes],
    ) -> None:
        self._links = links
        self._notes = notes
        self._patience = min(_PATIENCE, config.outbound.submit_timeout)
        timeouts = (each.longest_answer for link in links.values() for each in link.accounts)
        self.longest_seconds = self._patience + max(timeouts, default=0)

    def limits(self) -> Limits:
        """What this node cannot send, it leaves to the nodes whose link is up."""
        return {
            f"{operator}/{priority}": link.window
            for operator, link in self._links.items()
            for priority in ("urgent", "automatic")
            if link.window
        }, 0

    def perform(self, call: Call[Submission]) -> Sequence[Outcome]:
        [item] = call
        part = split(item.text, item.position)[item.accepted_count]
        link = self._links[item.operator].link_for(item.sender)
        deadline = time.monotonic() + self._patience
        try:
            message_id = link.submit(item.sender, item.phone, part, deadline=deadline)
            outcome = Outcome(item, "accepted", message_id, link.account.name)
        except SubmitRejected as error:
            outcome = Outcome(item, "rejected", str(error))
        except SubmitInterrupted as error:
            outcome = Outcome(item, "interrupted", str(error))
        metrics.count(metrics.FRAGMENTS_SUBMITTED, item.operator, outcome.kind)
        if outcome.kind != "interrupted":
            self._notes[item.operator].submitted(
                outcome.detail if outcome.kind == "rejected" else None
            )
        return [outcome]

    def reads(self, results: Sequence[Outcome]) -> Sequence[Prefetch[Any]]:
        return submissions.reads(results)

    def record(self, step: Step, results: Sequence[Outcome]) -> None:
        for outcome in results:
            submissions.record(step, outcome)

    def set_aside(
        self, step: Step, item: Submission, result: Outcome | None, failure: Failure
    ) -> None:
        item_failed.set_aside_submission(step, item, result, failure)
