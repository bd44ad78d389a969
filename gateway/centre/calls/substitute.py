"""Says which conversations need a substitute call, and which calls have done their job.

All of it follows from how the conversations stand. So no flow of an SMS has to know of the
exchange, and a call can never end a conversation.
"""

from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

import sqlalchemy as sa

from gateway.centre.calls.telephony import LATELY
from gateway.centre.conversations.waiting import ANSWERED_AT, AT_DESK, at_desk, talk
from gateway.centre.step import Step
from gateway.config.sections import DeskSettings, ExchangeSettings
from gateway.geo.regions import NATIONAL, REGIONS
from gateway.store.fences import fenced
from gateway.store.tables import CallOutcome, SubstituteCall

LOCK = "exchange"
# No login holds a colon.
BY_DISPATCH = ":dispatch"
# A workstation's AcceptSession may overtake the news that its telephone has answered.
_ANSWER_LAG_SECONDS = 2
# These are the seconds before the next attempt. After the other outcomes it comes at once.
_PAUSES: dict[CallOutcome | None, float] = {"busy": 5, "failed": 2, "hung_up": 1}

_TAKEN_AT = f"""coalesce(
    (SELECT accepted_at FROM session WHERE id = talk.session_id),
    nullif(greatest({ANSWERED_AT}, talk.arrived_at), talk.arrived_at)
)"""
_STANDINGS = sa.text(f"""
    SELECT talk.id, talk.region, talk.ended_at IS NOT NULL, stay_id IS NOT NULL, holder,
           ringing_since IS NOT NULL, {_TAKEN_AT}
    FROM unnest(CAST(:keys AS uuid[])) AS key CROSS JOIN {talk("key")}
    LEFT JOIN LATERAL {fenced(f"{AT_DESK} AND part_of = talk.id")} AS stay ON true
""")
_UNACCEPTED = fenced(f"""
    SELECT id, conversation_id FROM session
    WHERE ended_at IS NULL AND state = 'open' AND accepted_at IS NULL
      AND NOT {at_desk("session.conversation_id")}
""")
_ITS_LIVE_CALL = fenced(
    "SELECT FROM substitute_call WHERE conversation_id = talk.id AND ended_at IS NULL"
)
_OFFER_BEGAN = "clock() - make_interval(secs => :offer_for)"
# At the desk, the call's dispatcher has only the time of an offer. A dispatch system has no such.
_ITS_VOICE_CALL = fenced(f"""
    SELECT FROM announced_call
    WHERE phone = talk.phone AND ended_at IS NULL AND region = talk.region
      AND announced_at >= {LATELY}
      AND (since IS NULL
           OR dispatcher IS NOT NULL AND greatest(since, announced_at) > {_OFFER_BEGAN})
""")
_WAITING = f"""
    FROM (
        SELECT conversation_id, conversation_id AS key, ringing_since AS since
        FROM ({AT_DESK}) AS stay
        WHERE ringing_since IS NOT NULL AND (offered_to IS NULL OR ringing_since <= {_OFFER_BEGAN})
    UNION ALL
        SELECT conversation_id, id, NULL FROM {_UNACCEPTED} AS session
    ) AS waiting CROSS JOIN {talk("waiting.conversation_id")} LEFT JOIN LATERAL (
        SELECT outcome, ended_at FROM substitute_call WHERE conversation_id = talk.id
        ORDER BY placed_at DESC LIMIT 1
    ) AS last ON true
    WHERE talk.region = ANY(CAST(:regions AS integer[])) AND NOT talk.is_training
      AND (since IS NOT NULL OR {_TAKEN_AT} IS NULL)
      AND NOT EXISTS {_ITS_LIVE_CALL} AND NOT EXISTS {_ITS_VOICE_CALL}
"""
_FIRST_IN_LINE = sa.text(f"""
    SELECT talk.id, key, talk.region, last.outcome, last.ended_at {_WAITING}
    ORDER BY talk.urgent_at, talk.started_at, talk.id LIMIT :limit
""")
_COUNT = sa.text(f"SELECT count(*) {_WAITING}")
_LONGEST_UNUSED = sa.text("""
    SELECT number FROM unnest(CAST(:free AS text[])) WITH ORDINALITY AS free(number, place)
    ORDER BY (SELECT max(placed_at) FROM substitute_call WHERE extension = number) NULLS FIRST,
             place
""")


@dataclass(frozen=True)
class Standing:
    """How a conversation stands, as far as its call cares."""

    region: int
    has_ended: bool
    is_at_desk: bool
    holder: str | None
    is_ringing: bool  # It also rings while its holder is away.
    accepted_at: datetime | None  # Dispatch has accepted or answered it then.

    def claimant(self, call: SubstituteCall) -> str | None:
        """Returns who has claimed the conversation, if the call is with them."""
        if self.is_at_desk:
            return self.holder if self.holder == call.reached and not self.is_ringing else None
        is_theirs = self.accepted_at and call.state == "answered" and call.region == self.region
        return BY_DISPATCH if is_theirs else None

    def still_needs(self, step: Step, call: SubstituteCall) -> bool:
        if self.has_ended:
            return False
        if call.claimed_by == BY_DISPATCH:
            return not self.is_at_desk and call.region == self.region
        if call.claimed_by:
            return call.claimed_by == self.holder
        if self.is_at_desk:
            return self.is_ringing and call.region == self.region
        is_taken = self.accepted_at and step.age(self.accepted_at) > _ANSWER_LAG_SECONDS
        return not is_taken and call.region == self.region


@dataclass(frozen=True)
class Wanted:
    conversation_id: UUID
    key: UUID  # The call carries this. For a dispatch system it is the present session's id.
    region: int
    extension: str


def live_calls(step: Step) -> list[SubstituteCall]:
    return step.all(SubstituteCall, SubstituteCall.c.ended_at.is_(None))


def standings(step: Step, calls: list[SubstituteCall]) -> dict[UUID, Standing]:
    """Returns them by conversation."""
    keys = [each.conversation_id for each in calls]
    rows = step.rows(_STANDINGS, {"keys": keys}) if keys else []
    return {key: Standing(*rest) for key, *rest in rows}


def wanted(step: Step, settings: ExchangeSettings, in_use: set[str]) -> list[Wanted]:
    """Gives the free extensions, in rotation, to the urgent and then to the oldest.

    One who must pause before the next attempt keeps an extension meanwhile, and so their place.
    """
    free = [each for each in settings.extensions if each not in in_use]
    line = step.rows(_FIRST_IN_LINE, _values(step, settings) | {"limit": len(free)}) if free else []
    due = [
        (conversation_id, key, region)
        for conversation_id, key, region, outcome, ended_at in line
        if not ended_at or step.age(ended_at) >= _PAUSES.get(outcome, 0)
    ]
    in_turn = step.rows(_LONGEST_UNUSED, {"free": free}) if due else []
    return [Wanted(*each, row.number) for each, row in zip(due, in_turn, strict=False)]


def count_waiting(step: Step, settings: ExchangeSettings) -> int:
    """Counts the conversations that need a call and have none."""
    return int(step.execute(_COUNT, _values(step, settings)).scalar_one())


def note_screen_pop(step: Step, conversation_id: UUID, login: str) -> None:
    """Only the call carries the id, so whoever asks by it has the call, if nobody else is known."""
    c = SubstituteCall.c
    its = c.conversation_id == conversation_id, c.ended_at.is_(None), c.reached.is_(None)
    step.change_where(SubstituteCall, *its, reached=login)


def _values(step: Step, settings: ExchangeSettings) -> dict[str, Any]:
    return {
        "regions": list(filter(settings.number_for, (NATIONAL, *REGIONS))),
        "offer_for": float(step.config.desk.offer_for or DeskSettings().offer_for),
        "valid_for": float(step.config.calls.valid_for),
    }
