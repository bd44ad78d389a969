"""Finds the senders who have waited too long for a person.

It is read from the pushes, the sessions and the desk, so it is true even while no worker runs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

import sqlalchemy as sa

from gateway.centre.handlers.presence import AWAY_FROM
from gateway.centre.reading.board import AT_DESK, SESSION_AT_DESK
from gateway.config import Config
from gateway.geo.regions import NATIONAL, REGIONS
from gateway.store.fences import fenced
from gateway.store.queues import owed
from gateway.store.tables import Push, StrandedCause
from gateway.store.transaction import Transaction

MOST_LISTED = 200

_ANSWER = fenced("""
    SELECT FROM outbound_sms AS answer
    WHERE answer.phone = {of}.phone AND answer.session_id IS NOT DISTINCT FROM {session}
      AND answer.automatic IS NULL AND answer.state NOT IN ('failed', 'undelivered')
      AND answer.created_at >= {since}
""")
_STRANDED = f"""
    WITH live AS (
        SELECT id, phone, state, region, started_at, active_at, accepted_at, coalesce(
            (SELECT max(moved_at) FROM session_move WHERE session_id = session.id), started_at
        ) AS arrived_at
        FROM session WHERE ended_at IS NULL AND {{chosen}} AND NOT EXISTS {SESSION_AT_DESK}
    ), waits (phone, session_id, region, cause, since, patience, delivery_id, sms_id) AS (
        SELECT phone, session_id, min(region), 'undelivered', min(created_at),
               CAST(:undelivered AS float), min(id), (array_agg(sms_id ORDER BY id))[1]
        FROM {owed(Push, "{chosen}")}
        WHERE kind = 'sms' AND NOT EXISTS (
            {_ANSWER.format(of="push", session="push.session_id", since="push.created_at")}
        ) GROUP BY phone, session_id
    UNION ALL
        SELECT phone, id, region, 'undelivered', started_at + make_interval(secs => :deadline),
               :undelivered, NULL, NULL
        FROM live WHERE state = 'locating'
    UNION ALL
        SELECT phone, id, region, 'undelivered', active_at, :undelivered, NULL, NULL
        FROM live WHERE state = 'open' AND region = ANY(CAST(:unserved AS integer[]))
    UNION ALL
        SELECT phone, id, region, 'held', started_at, :held, NULL, NULL
        FROM live WHERE state = 'held'
    UNION ALL
        SELECT phone, id, region, 'unanswered', taken_at, :unanswered, NULL, NULL
        FROM live, LATERAL (
            SELECT min(delivered_at) AS taken_at FROM push
            WHERE phone = live.phone AND state = 'delivered' AND session_id = live.id
              AND kind = 'sms' AND region = live.region AND created_at >= live.arrived_at
        ) AS taken
        WHERE state = 'open' AND accepted_at IS NULL AND taken_at IS NOT NULL AND NOT EXISTS (
            {_ANSWER.format(of="live", session="live.id", since="live.arrived_at")}
        )
    UNION ALL
        SELECT phone, session_id, region,
               CASE WHEN attended THEN 'unanswered' ELSE 'undelivered' END, ringing_since,
               CASE WHEN attended THEN :unanswered ELSE :undelivered END, NULL, sms_id
        FROM ({AT_DESK}) AS at_desk, LATERAL (SELECT EXISTS (
            SELECT FROM dispatcher
            WHERE {AWAY_FROM} > clock() AND coalesce(region, at_desk.region) = at_desk.region
        ) AS attended) AS desk
        WHERE ringing_since IS NOT NULL AND {{chosen}}
    ), stranded AS (
        -- A move begins a new wait, but the sender stays stranded until it has helped.
        SELECT DISTINCT ON (phone, session_id)
               phone, session_id, region, waits.cause, since, delivery_id, sms_id,
               least(since, known.began_at) AS began_at, known.id AS stranding_id,
               due.at <= clock() AND (
                   known.handled_since IS DISTINCT FROM since OR known.look_again_at <= clock()
               ) AS needs_action
        FROM waits
        CROSS JOIN LATERAL (SELECT since + make_interval(secs => patience) AS at) AS due
        LEFT JOIN LATERAL (
            SELECT id, cause, began_at, handled_since, look_again_at FROM stranding
            WHERE phone = waits.phone AND session_id IS NOT DISTINCT FROM waits.session_id LIMIT 1
        ) AS known ON true
        WHERE due.at <= clock() OR known.cause = 'unanswered'
           OR known.id IS NOT NULL AND waits.cause <> 'unanswered'
        ORDER BY phone, session_id, due.at
    )
"""
_OF_ALL, _OF_PHONES = (_STRANDED.format(chosen=each) for each in ("true", "phone = ANY(:phones)"))
_FIELDS = "phone, session_id, region, cause, since, began_at, delivery_id, sms_id, stranding_id"

# An SMS that is set aside has no conversation to move or to ring, so it is only shown.
_LONGEST = sa.text(f"""{_OF_ALL}, shown AS (
        SELECT {_FIELDS} FROM stranded
    UNION ALL
        SELECT phone, NULL, min(region), 'undelivered', min(set_aside_at), min(set_aside_at), NULL,
               (array_agg(sms_id))[1], NULL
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


@dataclass(frozen=True)
class Wait:
    phone: str
    session_id: UUID | None
    region: int | None
    cause: StrandedCause
    since: datetime  # of the wait at this region
    began_at: datetime  # of the first wait
    delivery_id: int | None  # the first push that is not taken, and its SMS
    sms_id: UUID | None
    stranding_id: UUID | None
    alike: int = 1  # how many are stranded in this region for this cause


def longest_waits(tx: Transaction, config: Config) -> list[Wait]:
    """The longest first, and at most MOST_LISTED for each region and cause."""
    return [Wait(*row) for row in tx.rows(_LONGEST, _settings(config))]


def sweep(tx: Transaction, config: Config, limit: int) -> list[str]:
    """Forget the waits that are over. Returns the phones for which something is to be done."""
    return list(tx.execute(_SWEEP, _settings(config) | {"limit": limit}).scalars())


def waits_to_act_on(tx: Transaction, config: Config, phones: Sequence[str]) -> list[Wait]:
    return [Wait(*row) for row in tx.rows(_TO_ACT_ON, _settings(config) | {"phones": list(phones)})]


def _settings(config: Config) -> dict[str, Any]:
    unserved = [each for each in (NATIONAL, *REGIONS) if not config.destination_for(each)]
    seconds = config.escalation.model_dump() | {"deadline": config.sessions.deadline}
    return {name: float(value) for name, value in seconds.items()} | {"unserved": unserved}
