"""Finds the senders who wait for a person, and those who have waited too long.

It is read from the pushes, the sessions and the desk, so it is true even while no worker runs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

import sqlalchemy as sa

from gateway.centre.conversations.training import is_training
from gateway.centre.conversations.waiting import (
    ANSWERED_AT,
    AT_DESK,
    AWAY_FROM,
    TURN,
    at_desk,
    talk,
)
from gateway.config import Config
from gateway.geo.regions import NATIONAL, REGIONS
from gateway.store.fences import fenced
from gateway.store.queues import owed
from gateway.store.tables import Push, StrandedCause
from gateway.store.transaction import Transaction

MOST_LISTED = 200

_CONVERSATION_OF_PUSH = fenced("""
    SELECT coalesce(
        (SELECT conversation_id FROM inbound_sms WHERE id = push.sms_id),
        (SELECT conversation_id FROM outbound_sms WHERE id = push.sms_id)
    ) AS conversation_id
""")
_LAST_ANSWER = f"(SELECT {ANSWERED_AT} FROM {talk('its.conversation_id')})"

# Each branch is one way of waiting. `patience` is how long it takes to be stranded in that way.
_WAITS = f"""
    WITH live AS (
        SELECT id, conversation_id, phone, state, region, started_at, active_at, accepted_at
        FROM session
        WHERE ended_at IS NULL AND {{chosen}} AND NOT {at_desk("session.conversation_id")}
    ), waits (
        phone, conversation_id, session_id, region, cause, since, patience, delivery_id, sms_id
    ) AS (
        -- Dispatch has not taken an SMS, and nobody has answered since it was offered.
        SELECT phone, conversation_id, session_id, min(region), 'undelivered', min(created_at),
               CAST(:undelivered AS float), min(id), (array_agg(sms_id ORDER BY id))[1]
        FROM {owed(Push, "kind = 'sms' AND {chosen}")}, LATERAL {_CONVERSATION_OF_PUSH} AS its
        WHERE NOT {at_desk("its.conversation_id")}
          AND created_at > coalesce({_LAST_ANSWER}, '-infinity')
        GROUP BY phone, conversation_id, session_id
    UNION ALL
        -- The session has no region yet.
        SELECT phone, conversation_id, id, region, 'undelivered',
               started_at + make_interval(secs => :deadline), :undelivered, NULL, NULL
        FROM live WHERE state = 'locating'
    UNION ALL
        -- Its region has no destination.
        SELECT phone, conversation_id, id, region, 'undelivered', active_at, :undelivered,
               NULL, NULL
        FROM live WHERE state = 'open' AND region = ANY(CAST(:unserved AS integer[]))
    UNION ALL
        SELECT phone, conversation_id, id, region, 'held', started_at, :held, NULL, NULL
        FROM live WHERE state = 'held'
    UNION ALL
        -- The region has taken an SMS, but has neither accepted the session nor answered.
        SELECT live.phone, conversation_id, live.id, live.region, 'unanswered', taken_at,
               :unanswered, NULL, NULL
        FROM live, {talk("live.conversation_id")}, LATERAL (
            SELECT min(delivered_at) AS taken_at FROM push
            WHERE phone = live.phone AND state = 'delivered' AND session_id = live.id
              AND kind = 'sms' AND region = live.region AND created_at >= talk.arrived_at
        ) AS taken
        WHERE state = 'open' AND accepted_at IS NULL AND taken_at IS NOT NULL
          AND coalesce({ANSWERED_AT} < talk.arrived_at, true)
    UNION ALL
        -- It rings at the desk.
        SELECT stay.phone, conversation_id, stay.session_id, stay.region,
               CASE WHEN asked_at IS NULL THEN 'unattended'
                    WHEN attended OR answered_at IS NOT NULL OR holder IS NOT NULL THEN 'unanswered'
                    ELSE 'undelivered' END,
               ringing_since, CASE WHEN attended THEN :unanswered ELSE :undelivered END,
               NULL, sms_id
        FROM ({AT_DESK} AND {{chosen}}) AS stay, {talk("stay.conversation_id")}, {TURN}, LATERAL (
            SELECT EXISTS (
                SELECT FROM dispatcher
                WHERE {AWAY_FROM} > clock() AND (
                    coalesce(region, stay.region) = stay.region
                    OR stay.region = {NATIONAL} AND :is_call_centre
                )
            ) AS attended
        ) AS desk
        WHERE ringing_since IS NOT NULL
    )
"""
_ASKED_AT = f"(SELECT asked_at FROM {talk('waits.conversation_id')}, {TURN})"
_STRANDED = f"""{_WAITS}, stranded AS (
        -- A move begins a new wait, but the sender stays stranded until it has helped.
        SELECT DISTINCT ON (phone, conversation_id)
               phone, conversation_id, session_id, region, waits.cause, since, delivery_id, sms_id,
               least(since, known.began_at) AS began_at, known.id AS stranding_id,
               due.at <= clock() AND (
                   known.handled_since IS DISTINCT FROM since OR known.look_again_at <= clock()
                   OR NOT known.told AND {_ASKED_AT} IS NOT NULL
               ) AS needs_action
        FROM waits
        CROSS JOIN LATERAL (SELECT since + make_interval(secs => patience) AS at) AS due
        LEFT JOIN LATERAL (
            SELECT id, cause, began_at, handled_since, look_again_at, told FROM stranding
            WHERE phone = waits.phone AND conversation_id IS NOT DISTINCT FROM waits.conversation_id
            LIMIT 1
        ) AS known ON true
        WHERE due.at <= clock() OR known.cause IN ('unanswered', 'unattended')
           OR known.id IS NOT NULL AND waits.cause <> 'unanswered'
        ORDER BY phone, conversation_id, due.at
    )
"""
_CHOSEN = "phone = ANY(:phones)"
_OF_ALL, _OF_PHONES = (_STRANDED.format(chosen=each) for each in ("true", _CHOSEN))
_FIELDS = """phone, conversation_id, session_id, region, cause, since, began_at, delivery_id,
    sms_id, stranding_id"""

# An SMS that is set aside has no conversation to move or to ring, so it is only shown.
# Training rings at the desk like any other, but raises no alarm.
_LONGEST = sa.text(f"""{_OF_ALL}, shown AS (
        SELECT {_FIELDS} FROM stranded WHERE NOT {is_training("stranded.conversation_id")}
    UNION ALL
        SELECT phone, NULL, NULL, min(region), 'undelivered', min(set_aside_at), min(set_aside_at),
               NULL, (array_agg(sms_id))[1], NULL
        FROM set_aside_item
        WHERE dismissed_at IS NULL AND hides_sms
          AND set_aside_at <= clock() - make_interval(secs => :undelivered)
        GROUP BY phone
    )
    SELECT {_FIELDS}, alike FROM (
        SELECT {_FIELDS}, count(*) OVER kind AS alike,
               row_number() OVER (kind ORDER BY began_at) AS place
        FROM shown WINDOW kind AS (PARTITION BY region, cause)
    ) AS ranked WHERE place <= {MOST_LISTED} ORDER BY began_at
""")
_SWEEP = sa.text(f"""{_OF_ALL}, forgotten AS (
        DELETE FROM stranding WHERE id = ANY(ARRAY(
            SELECT id FROM stranding WHERE id = ANY(ARRAY(
                SELECT id FROM stranding EXCEPT SELECT stranding_id FROM stranded
            )) FOR UPDATE SKIP LOCKED
        ))
    )
    SELECT phone FROM stranded WHERE needs_action
    ORDER BY stranding_id IS NOT NULL, since LIMIT :limit
""")
_TO_ACT_ON = sa.text(
    f"{_OF_PHONES} SELECT {_FIELDS} FROM stranded WHERE needs_action ORDER BY since"
)
# This defines `waits` for a statement that follows it, whose values are those of `settings`.
ALL_WAITS = _WAITS.format(chosen="true")
_WAITING = sa.text(f"{_WAITS.format(chosen=_CHOSEN)} SELECT conversation_id FROM waits")


@dataclass(frozen=True)
class Wait:
    phone: str
    conversation_id: UUID | None
    session_id: UUID | None
    region: int | None
    cause: StrandedCause
    since: datetime  # The wait at this region began then.
    began_at: datetime  # The first wait began then.
    delivery_id: int | None  # This and the next name the first push that is not taken.
    sms_id: UUID | None
    stranding_id: UUID | None
    alike: int = 1  # This many are stranded in this region for this cause.


def longest_waits(tx: Transaction, config: Config) -> list[Wait]:
    """Returns the longest first, and at most MOST_LISTED for each region and cause."""
    return [Wait(*row) for row in tx.rows(_LONGEST, settings(config))]


def sweep(tx: Transaction, config: Config, limit: int) -> list[str]:
    """Forgets the waits that are over. Returns the phones for which something is to be done."""
    return list(tx.execute(_SWEEP, settings(config) | {"limit": limit}).scalars())


def waits_to_act_on(tx: Transaction, config: Config, phones: Sequence[str]) -> list[Wait]:
    return [Wait(*row) for row in tx.rows(_TO_ACT_ON, settings(config) | {"phones": list(phones)})]


def waiting_conversations(tx: Transaction, config: Config, phones: Sequence[str]) -> set[UUID]:
    """Returns the conversations of these phones that wait for a person, however briefly."""
    return set(tx.execute(_WAITING, settings(config) | {"phones": list(phones)}).scalars())


def settings(config: Config) -> dict[str, Any]:
    unserved = [each for each in (NATIONAL, *REGIONS) if not config.destination_for(each)]
    seconds = config.escalation.model_dump(exclude={"held_rings"}) | {
        "deadline": config.sessions.deadline
    }
    values: dict[str, Any] = {name: float(value) for name, value in seconds.items()}
    return values | {
        "unserved": unserved,
        "is_call_centre": config.agency.call_centre,
    }
