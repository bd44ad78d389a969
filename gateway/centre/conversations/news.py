"""Counts what a dispatcher must have seen of a conversation before they may end it."""

from typing import NamedTuple

import sqlalchemy as sa

from gateway.centre.conversations.waiting import IS_LOST
from gateway.centre.step import Step
from gateway.geo.regions import NATIONAL
from gateway.store.tables import Conversation


class News(NamedTuple):
    fragments: int  # Those of refused SMS count too.
    lost_replies: int
    other_regions: int  # A position has placed the sender in so many, since it came to its own.


# This is an array with the fields of News, for the conversation named `talk`.
NEWS = f"""ARRAY[(
    SELECT coalesce(sum(fragment_count - cardinality(missing)), 0)
    FROM inbound_sms WHERE conversation_id = talk.id
), (
    SELECT count(*) FROM outbound_sms AS reply
    WHERE conversation_id = talk.id AND automatic IS NULL AND {IS_LOST}
), (
    SELECT count(DISTINCT region) FROM finding
    WHERE talk.region <> {NATIONAL} AND phone = talk.phone AND received_at >= talk.arrived_at
      AND source <> 'EPOS' AND region <> talk.region
)]"""


def counting(conversation: Conversation) -> sa.Select[list[int]]:
    talk = Conversation.table.alias("talk")
    counts: sa.ColumnElement[list[int]] = sa.literal_column(NEWS)
    return sa.select(counts).select_from(talk).where(talk.c.id == conversation.id)


def news_of(step: Step, conversation: Conversation) -> News:
    return News(*step.execute(counting(conversation)).scalar_one())
