"""The one rule for who owes whom an answer, and since when.

- An *answer* is an SMS that the conversation's handler has written, and that has not failed.
- Whoever gets a conversation owes an answer from then on, whatever was said before.
- After an answer, the next is owed from the sender's next words. Until then it is their turn.

The rule is SQL, so that it holds for thousands of conversations at once, and while no worker runs.
Its fragments expect the conversation under the name `talk`.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

import sqlalchemy as sa

from gateway.centre.step import Step
from gateway.config import Config
from gateway.store.fences import fenced
from gateway.store.tables import Conversation, Flag

# A dispatcher whose page has been silent for this many seconds is away.
SILENT_AFTER = 15
# This is the time from which a `dispatcher` is away. For one who is there, it lies in the future.
AWAY_FROM = f"""(dispatcher.seen_at + CASE dispatcher.state WHEN 'away' THEN interval '0'
    ELSE interval '{SILENT_AFTER} seconds' END)"""
# These are the stays at the desk, each with the time since which it rings, or NULL. A stay rings
# while it has no holder, or one who is away. That needs no write, and so no live node.
AT_DESK = f"""
    SELECT id AS stay_id, part_of AS conversation_id, phone, session_id, stay.region, sms_id,
           holder, offered_to,
           CASE WHEN holder IS NULL THEN waiting_since WHEN {AWAY_FROM} <= clock() THEN {AWAY_FROM}
           END AS ringing_since
    FROM conversation AS stay LEFT JOIN dispatcher ON name = holder WHERE ended_at IS NULL
"""

# This says that an outbound SMS named `reply` was written by the handler. Where there are sessions,
# an SMS outside them is somebody else's one-off.
IS_HANDLERS = """reply.conversation_id = talk.id AND reply.automatic IS NULL
    AND (reply.session_id IS NULL) = (talk.session_id IS NULL)"""
IS_LOST = "reply.state IN ('failed', 'undelivered')"
IS_ANSWER = f"{IS_HANDLERS} AND NOT {IS_LOST}"
ANSWERED_AT = f"""(
    SELECT created_at FROM outbound_sms AS reply WHERE {IS_ANSWER} ORDER BY position DESC LIMIT 1
)"""
# A fragment that comes after an answer is new words, although its SMS began before.
_ASKED_AT = """(
    SELECT CASE WHEN received_at <= answered_at THEN heard_at ELSE received_at END FROM inbound_sms
    WHERE conversation_id = talk.id AND heard_at > coalesce(answered_at, '-infinity')
      AND refusal IS NULL
    ORDER BY heard_at LIMIT 1
)"""
# This is an item of a FROM clause, whose columns are the fields of Turn.
TURN = f"""LATERAL (
    SELECT answered_at, asked_at,
           CASE WHEN answered_at >= talk.arrived_at THEN asked_at ELSE talk.arrived_at
           END AS owed_since
    FROM {fenced(f"SELECT {ANSWERED_AT} AS answered_at")} AS answer,
         LATERAL {fenced(f"SELECT {_ASKED_AT} AS asked_at")} AS question
) AS turn"""
_TURN_OF_ONE = sa.text(f"""
    SELECT answered_at, asked_at, owed_since FROM sender_conversation AS talk, {TURN}
    WHERE talk.id = :id
""")


@dataclass(frozen=True)
class Turn:
    answered_at: datetime | None  # This is the time of the last answer.
    asked_at: datetime | None  # This is the time of the first words that nobody has answered.
    owed_since: datetime | None  # It is None when the turn is the sender's.

    @property
    def whose(self) -> Literal["dispatcher", "sender"]:
        return "dispatcher" if self.owed_since else "sender"

    @property
    def since(self) -> datetime:
        moment = self.owed_since or self.answered_at
        assert moment
        return moment

    def overdue_at(self, config: Config) -> datetime:
        limits = config.watchdog
        seconds = limits.dispatcher_silent if self.owed_since else limits.sender_silent
        return self.since + timedelta(seconds=seconds)

    def flag(self, step: Step) -> Flag | None:
        """Returns who has been silent too long, if anyone has."""
        if step.now < self.overdue_at(step.config):
            return None
        return "DISPATCHER_SILENT" if self.owed_since else "SENDER_SILENT"


def turn_of(step: Step, conversation: Conversation) -> Turn:
    [row] = step.rows(_TURN_OF_ONE, {"id": conversation.id})
    return Turn(*row)


def at_desk(conversation_id: str) -> str:
    """Returns SQL which says that the conversation with this id is at the desk."""
    stay = f"SELECT FROM conversation WHERE part_of = {conversation_id} AND ended_at IS NULL"
    return f"EXISTS {fenced(stay)}"


def talk(conversation_id: str) -> str:
    """Returns an item of a FROM clause: the conversation with this id, named `talk`."""
    row = f"SELECT {Conversation.columns} FROM sender_conversation WHERE id = {conversation_id}"
    return f"LATERAL {fenced(row)} AS talk"
