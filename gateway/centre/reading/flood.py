"""All who wait, with their words, so that a supervisor can find the one emergency in a flood."""

from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

import sqlalchemy as sa

from gateway.centre import access
from gateway.centre.access import Actor
from gateway.centre.conversations import stranded
from gateway.centre.conversations.waiting import talk
from gateway.centre.journal import audit
from gateway.centre.parameters import limited
from gateway.centre.step import Step
from gateway.common.folding import folded
from gateway.common.language import tr
from gateway.geo.positions import Position
from gateway.store.tables import StrandedCause

MOST_READ = 20_000
_SMS_OF_EACH = 20

_WAITING = sa.text(f"""{stranded.ALL_WAITS}, chosen AS (
        SELECT DISTINCT ON (conversation_id) conversation_id, cause FROM waits
        WHERE coalesce(region = CAST(:region AS integer), CAST(:region AS integer) IS NULL)
        ORDER BY conversation_id, cause <> 'held'
    )
    SELECT talk.id, talk.phone, talk.region, talk.started_at, cause,
           urgent_at IS NOT NULL AS is_urgent, is_training, ARRAY(
               SELECT text FROM inbound_sms WHERE conversation_id = talk.id
               ORDER BY heard_at DESC LIMIT {_SMS_OF_EACH}
           ) AS newest_first, (
               SELECT bounds FROM finding
               WHERE phone = talk.phone AND received_at >= talk.started_at AND source <> 'EPOS'
                 AND bounds IS NOT NULL
               ORDER BY received_at DESC LIMIT 1
           ) AS bounds, EXISTS (
               SELECT FROM finding
               WHERE phone = talk.phone AND source = 'EPOS' AND received_at >= talk.started_at
           ) AS is_registered
    FROM chosen, {talk("chosen.conversation_id")}
    ORDER BY urgent_at, talk.started_at LIMIT {MOST_READ}
""")


@dataclass(frozen=True)
class Waiting:
    id: UUID
    phone: str
    region: int | None
    started_at: datetime
    cause: StrandedCause
    is_urgent: bool
    is_training: bool
    newest_first: list[str]
    bounds: list[float] | None  # These are of the newest position.
    is_registered: bool

    @property
    def centre(self) -> Position | None:
        box = self.bounds
        return Position((box[0] + box[2]) / 2, (box[1] + box[3]) / 2) if box else None

    @property
    def texts(self) -> list[str]:
        """Returns what they have written, the oldest first, and each text once."""
        return list(dict.fromkeys(reversed(self.newest_first)))


@dataclass(frozen=True)
class Flood:
    total: int
    found: int
    groups: list[list[Waiting]]


def read(step: Step, actor: Actor, wanted: str, *, is_grouped: bool) -> Flood:
    """Finds those whose texts or number hold each of the wanted words, or a part like it.

    Grouped, those with equal texts stand together. The rarest text is then first, since a flood
    repeats itself and an emergency does not.
    """
    access.require(actor, "supervise")
    words = folded(limited(tr("the text"), wanted)).split()
    audit(step, actor.name, "list waiting", detail="searched by words" if words else None)
    rows = step.rows(_WAITING, stranded.settings(step.config) | {"region": actor.region})
    groups: dict[object, list[Waiting]] = {}
    for each in (Waiting(*row) for row in rows):
        text = folded(" ".join(each.texts))
        if all(word in text or word in each.phone for word in words):
            stands_alone = not is_grouped or each.is_urgent or each.is_training
            groups.setdefault(each.id if stands_alone else text, []).append(each)
    return Flood(len(rows), sum(map(len, groups.values())), sorted(groups.values(), key=len))
