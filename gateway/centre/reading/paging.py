"""Cuts a long conversation into pages."""

from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from gateway.centre.reading.messages import TIMES, Sms
from gateway.centre.step import Step
from gateway.store.tables import Conversation
from gateway.store.transaction import Condition


@dataclass(frozen=True)
class Page:
    """Asks for `size` SMS: the newest, or the page with this `number`, counted from 1."""

    size: int
    number: int | None = None


@dataclass(frozen=True)
class Window:
    """Says where a page lies in its conversation."""

    before: int = 0  # This many SMS come before the page.
    after: int = 0
    first_position: int = 0
    last_position: int = 0
    starts_at: datetime | None = None  # It is None on the first page.
    ends_at: datetime | None = None  # It is None on the last page.

    def has(self, kind: type[Sms]) -> Condition:
        """Picks the page's SMS. The last page also gets those that have come meanwhile."""
        from_first = [kind.c.position >= self.first_position] if self.before else []
        to_last = [kind.c.position <= self.last_position] if self.after else []
        return sa.and_(sa.true(), *from_first, *to_last)

    def spans(self, time: sa.ColumnElement[datetime]) -> Condition:
        """Picks what happened from the page's first SMS up to the next page's."""
        from_start = [time >= self.starts_at] if self.starts_at else []
        to_end = [time < self.ends_at] if self.ends_at else []
        return sa.and_(sa.true(), *from_start, *to_end)


def window_of(step: Step, conversation: Conversation, until: datetime, page: Page) -> Window:
    """A page beyond the end is taken for the last one."""
    both = sa.union_all(
        *(
            sa.select(kind.c.position, time.label("at")).where(
                kind.c.conversation_id == conversation.id, time <= until
            )
            for kind, time in TIMES.items()
        )
    ).subquery()
    place = sa.func.row_number().over(order_by=both.c.position) - 1
    placed = sa.select(both, place.label("place"), sa.func.count().over().label("total")).subquery()
    c, size = placed.c, page.size
    first: sa.ColumnElement[int]
    if page.number is None:
        first = sa.func.greatest(0, c.total - size)
    else:
        first = sa.func.least(page.number - 1, (c.total - 1) // size) * size
    rows = step.rows(
        sa.select(placed).where(c.place.between(first, first + size)).order_by(c.place)
    )
    if not rows:
        return Window()
    shown, following = rows[:size], rows[size:]
    return Window(
        before=shown[0].place,
        after=shown[0].total - shown[0].place - len(shown),
        first_position=shown[0].position,
        last_position=shown[-1].position,
        starts_at=shown[0].at if shown[0].place else None,
        ends_at=following[0].at if following else None,
    )
