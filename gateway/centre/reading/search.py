"""A supervisor's search for conversations, ended ones too, by time and by part of a number."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

import sqlalchemy as sa

from gateway.centre import access
from gateway.centre.access import FOREVER, Actor
from gateway.centre.conversations import stranded
from gateway.centre.journal import audit
from gateway.centre.parameters import invalid
from gateway.centre.step import Deployment
from gateway.common.language import tr
from gateway.store.tables import Change, Conversation

MOST_FOUND = 200


@dataclass(frozen=True)
class Found:
    id: UUID
    phone: str
    region: int | None
    started_at: datetime
    state: str  # This is waiting, open, moved, ended, or the kind with which it has ended.
    dispatchers: list[str]


def search(
    deployment: Deployment, actor: Actor, first: datetime, last: datetime, number: str
) -> list[Found]:
    """Returns the newest conversations that were going on at some time from `first` to `last`."""
    access.require(actor, "supervise")
    digits = _digits(number)
    if last < first:
        raise invalid(tr("the period ends before it begins"))
    with deployment.acting(actor) as step:
        detail = f"{first:%F %R} to {last:%F %R}"
        audit(step, actor.name, "search conversations", phone=digits or None, detail=detail)
    c, until = Conversation.c, access.region_reads_until(actor, deployment.config)
    takings = Change.c.conversation_id == c.id, Change.c.kind == "taken"
    takers = sa.select(sa.func.array_agg(Change.c.actor.distinct())).where(
        *takings, Change.c.occurred_at < until
    )
    chosen = sa.select(Conversation.table, until.label("until"), takers.label("takers")).where(
        c.started_at <= last,
        sa.func.strpos(c.phone, digits) > 0,
        sa.func.coalesce(c.ended_at, first) >= first,
        until >= first,
    )
    with deployment.long_step() as step:
        rows = step.rows(chosen.order_by(c.started_at.desc()).limit(MOST_FOUND))
        waiting = stranded.waiting_conversations(step, step.config, [row.phone for row in rows])
    return [_found(actor, row, row.id in waiting) for row in rows]


def _found(actor: Actor, row: Any, is_waiting: bool) -> Found:
    """A region that has handed a conversation on learns nothing of what became of it."""
    names = [access.plain_name(name) for name in row.takers or ()]
    if row.until != FOREVER:
        return Found(row.id, row.phone, actor.region, row.started_at, "moved", names)
    state = "waiting" if is_waiting else (row.kind or "ended") if row.ended_at else "open"
    return Found(row.id, row.phone, row.region, row.started_at, state, names)


def _digits(number: str) -> str:
    digits = re.sub(r"[\s()./-]", "", number)
    if not re.fullmatch(r"\+?[0-9]{0,20}", digits):
        raise invalid(tr("a part of a number has only digits"))
    # A short run of digits that begins with 00 is rather the middle of a number.
    return re.sub(r"^00(?=420|[0-9]{9})", "+", digits)
