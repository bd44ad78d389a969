"""Finds the incidents that a conversation may be about too: those of its number, and nearby."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from gateway.centre.incidents import content, sender
from gateway.centre.step import Step
from gateway.geo.positions import Position, metres_per_degree
from gateway.sms.numbers import is_anonymous
from gateway.store.tables import Conversation, Incident

MOST_OFFERED = 5
_SAME_NUMBER_SECONDS = 86400
# Without a confirmed place the phone's whole circle counts, up to this radius in metres.
_WIDEST_CIRCLE = 3000

_RELATED = sa.text(f"""
    WITH of_number AS (
        SELECT coalesce(joined_to, id) AS id FROM incident
        WHERE phone = :phone AND changed_at > :today
    )
    SELECT id, metres, is_of_number, talk.region
    FROM (
        SELECT id, passed_at, id IN (SELECT id FROM of_number) AS is_of_number,
               sqrt(((lon - :lon) * :east) ^ 2 + ((lat - :lat) * :north) ^ 2) AS metres
        FROM incident
        WHERE changed_at > least(:today, :lately) AND version > 0 AND NOT is_cancelled
          AND joined_to IS NULL AND id <> :own
    ) AS other JOIN sender_conversation AS talk USING (id)
    WHERE NOT is_training AND (is_of_number OR (metres <= :reach AND passed_at > :lately))
    ORDER BY is_of_number DESC, metres, passed_at DESC LIMIT {MOST_OFFERED}
""")


@dataclass(frozen=True)
class Related:
    incident: Incident
    metres: float | None
    is_of_number: bool
    desk_region: int | None  # This is its conversation's region, whose people may read its text.


def related_to(step: Step, conversation: Conversation, wording: Mapping[str, Any]) -> list[Related]:
    """Returns incidents that have been passed on and stand. Training has none, and is none."""
    if conversation.is_training:
        return []
    settings = step.config.incidents
    centre, radius = _whereabouts(step, conversation, wording)
    east, north = metres_per_degree(centre.lat if centre else 0)
    values = {
        "own": conversation.id,
        "phone": None if is_anonymous(conversation.phone) else conversation.phone,
        "today": step.after(-_SAME_NUMBER_SECONDS),
        "lately": step.after(-settings.related_for),
        "lon": centre.lon if centre else None,
        "lat": centre.lat if centre else None,
        "east": east,
        "north": north,
        "reach": settings.related_metres + radius,
    }
    return [Related(step.get(Incident, key), *rest) for key, *rest in step.rows(_RELATED, values)]


def _whereabouts(
    step: Step, conversation: Conversation, wording: Mapping[str, Any]
) -> tuple[Position | None, float]:
    if content.is_confirmed(wording):
        return Position(wording["place"]["lon"], wording["place"]["lat"]), 0
    fix = sender.position(step, conversation)
    radius = fix.radius if fix and math.isfinite(fix.radius) else 0
    return fix.centre if fix else None, min(radius, _WIDEST_CIRCLE)
