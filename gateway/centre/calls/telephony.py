"""What the telephone means for the desks: who is on a call, and who gets a conversation by it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from uuid import UUID

import sqlalchemy as sa

from gateway.centre.step import Step
from gateway.store.fences import fenced
from gateway.store.tables import ExchangeNode

# An exchange process reports once a second. After this long it counts as dead.
LEASE_SECONDS = 4
_CALLS_LISTED = 2  # This many of a dispatcher's last calls stand in their list.

LATELY = "clock() - make_interval(secs => :valid_for)"
_VOICE_CALLS = sa.text(f"""
    SELECT dispatcher, phone, announced_at, ended_at IS NOT NULL, talk.id, is_live
    FROM (
        SELECT dispatcher, phone, announced_at, ended_at,
               row_number() OVER (PARTITION BY dispatcher ORDER BY id DESC) AS place
        FROM announced_call WHERE dispatcher IS NOT NULL AND announced_at >= {LATELY}
    ) AS call LEFT JOIN LATERAL (
        SELECT id, ended_at IS NULL AS is_live FROM sender_conversation
        WHERE phone = call.phone AND coalesce(ended_at, clock()) > clock() - interval '24 hours'
        ORDER BY started_at DESC LIMIT 1
    ) AS talk ON true
    WHERE place <= {_CALLS_LISTED} ORDER BY announced_at DESC
""")
_LIVE = fenced("SELECT reached FROM substitute_call WHERE ended_at IS NULL")
_ON_CALL = sa.text(f"""
    SELECT name FROM on_call WHERE since >= {LATELY}
    EXCEPT SELECT reached FROM {_LIVE} AS substitute
""")
_LAST_ATTEMPTS = sa.text("""
    SELECT key, last.*, (
        SELECT outcome FROM substitute_call WHERE conversation_id = key AND outcome IS NOT NULL
        ORDER BY placed_at DESC LIMIT 1
    ) AS last_outcome
    FROM unnest(CAST(:keys AS uuid[])) AS key, LATERAL (
        SELECT id, state, reached, claimed_by, seen_at, outcome FROM substitute_call
        WHERE conversation_id = key ORDER BY placed_at DESC LIMIT 1
    ) AS last
""")


@dataclass(frozen=True)
class VoiceCall:
    dispatcher: str
    phone: str
    announced_at: datetime
    is_over: bool
    conversation_id: UUID | None  # This is the number's last one of 24 hours.
    is_chatting: bool | None  # That one has not ended.


@dataclass(frozen=True)
class Substitute:
    """How a conversation stands with the exchange."""

    # The exchange is to find its dispatcher, so the desk offers it to none.
    is_queued: bool = False
    reached: str | None = None
    hung_up: UUID | None = None  # This names its holder's call, which has been hung up.
    hung_up_by: str | None = None


@dataclass(frozen=True)
class Telephony:
    voice_calls: Sequence[VoiceCall] = ()
    on_call: Collection[str] = ()
    is_exchange_down: bool = False
    attempts: dict[UUID, Any] = field(default_factory=dict)

    def caller_of(self, phone: str) -> VoiceCall | None:
        """Returns the call from this number that a dispatcher has at this moment."""
        return next((c for c in self.voice_calls if c.phone == phone and not c.is_over), None)

    def substitute_of(self, step: Step, key: UUID, region: int) -> Substitute:
        """A conversation that waits for an extension is queued too, so that none overtakes."""
        exchange, last = step.config.exchange, self.attempts.get(key)
        if not (exchange and exchange.number_for(region)):
            return Substitute()
        if last is None:
            return Substitute(is_queued=not self.is_exchange_down)
        is_up = last.outcome is None and step.age(last.seen_at) <= LEASE_SECONDS
        if last.claimed_by:
            is_hung_up = last.outcome == "hung_up"
            is_queued = last.outcome == "needless" and not self.is_exchange_down
            return Substitute(is_queued, None, last.id if is_hung_up else None, last.claimed_by)
        # After a refusal, only a call that the exchange has really queued silences the desk again.
        has_failed = last.last_outcome in ("busy", "failed") or not (is_up or last.outcome)
        is_queued = not has_failed or (is_up and last.state in ("queued", "answered"))
        return Substitute(is_queued and not self.is_exchange_down, last.reached if is_up else None)


def read(step: Step, conversations: Sequence[UUID]) -> Telephony:
    if not step.config.agency.call_centre:
        return Telephony()
    values = {"valid_for": float(step.config.calls.valid_for)}
    voice_calls = [VoiceCall(*row) for row in step.rows(_VOICE_CALLS, values)]
    on_call = frozenset(step.execute(_ON_CALL, values).scalars())
    if not step.config.exchange:
        return Telephony(voice_calls, on_call)
    attempts = {row.key: row for row in step.rows(_LAST_ATTEMPTS, {"keys": list(conversations)})}
    is_down = all(each.error for each in living_nodes(step))
    return Telephony(voice_calls, on_call, is_down, attempts)


def living_nodes(step: Step) -> list[ExchangeNode]:
    c = ExchangeNode.c
    return step.all(ExchangeNode, c.seen_at >= step.after(-LEASE_SECONDS), order_by=c.name)
