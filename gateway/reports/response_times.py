"""How long senders waited for dispatch and for a first answer, and how fast the sources were."""

from gateway.centre.access import AUTHOR_PREFIX
from gateway.centre.conversations.waiting import IS_ANSWER
from gateway.common.errors import ErrorCode
from gateway.reports.report import (
    IN_REGION,
    OPERATOR,
    REGION,
    Chart,
    Column,
    Report,
    in_period,
    local,
)


def _seconds(interval: str) -> str:
    return f"CAST(extract(epoch FROM {interval}) AS float)"


def _percentile(share: float, column: str) -> str:
    return f"percentile_cont({share}) WITHIN GROUP (ORDER BY {column})"


def _figures(column: str, target: str) -> str:
    """A conversation that never got so far has no time, and has missed the target."""
    within = f"100 * CAST(count(*) FILTER (WHERE {column} <= {target}) AS float) / count(*)"
    times = f"{_percentile(0.5, column)}, {_percentile(0.95, column)}"
    return f"count({column}), {times}, CAST({target} AS float), {within}"


def _columns(title: str) -> list[Column]:
    names = ("počet", "medián (s)", "95. percentil (s)", "cíl (s)", "v cíli (%)")
    return [Column(f"{title}: {name}", 18) for name in names]


# These are the conversations that a sender has begun, and that were not refused.
_TIMES = f"""
    SELECT started_at, region,
        coalesce(starts_with(answer.client, '{AUTHOR_PREFIX}'), at_desk IS NOT NULL) AS by_desk,
        {_seconds("least(at_desk, at_dispatch) - started_at")} AS to_dispatch,
        {_seconds("answer.created_at - started_at")} AS to_answer
    FROM sender_conversation AS talk LEFT JOIN LATERAL (
        SELECT client, created_at FROM outbound_sms AS reply WHERE {IS_ANSWER}
        ORDER BY position LIMIT 1
    ) AS answer ON true, LATERAL (
        SELECT min(occurred_at) FILTER (WHERE kind IN ('rang', 'taken')) AS at_desk,
               count(*) FILTER (WHERE kind = 'begun') AS begun_at_desk
        FROM conversation_change WHERE conversation_id = talk.id
    ) AS changes, LATERAL (
        SELECT min(delivered_at) AS at_dispatch FROM push
        WHERE phone = talk.phone AND state = 'delivered' AND kind = 'sms'
          AND sms_id IN (SELECT id FROM inbound_sms WHERE conversation_id = talk.id)
          AND delivered_at >= talk.started_at
    ) AS pushes
    WHERE {in_period("started_at")} AND {IN_REGION} AND NOT is_training AND begun_at_desk = 0
      AND EXISTS (SELECT FROM inbound_sms WHERE conversation_id = talk.id AND refusal IS NULL)
"""

_SOURCES = Report(
    "Zdroje polohy",
    [
        Column("Zdroj", 10),
        OPERATOR,
        Column("Dotazy", 12),
        Column("Odpovědi", 12),
        Column("Průměrná doba odpovědi (s)", 18),
    ],
    f"""
    SELECT source, CASE WHEN source = 'DLOC' THEN operator END AS asked, count(*), count(seconds),
           avg(seconds)
    FROM location_query, LATERAL (
        SELECT CASE WHEN code IN (0, {ErrorCode.DLOC_NO_POSITION})
               THEN {_seconds("finished_at - created_at")} END AS seconds
    ) AS answered
    WHERE source <> 'AML' AND finished_at IS NOT NULL AND {in_period("created_at")}
    GROUP BY source, asked ORDER BY source, asked
    """,
)
_DAYS = Report(
    "Po dnech",
    [
        Column("Datum", 12),
        Column("Medián (s)", 14),
        Column("95. percentil (s)", 16),
        Column("Cíl (s)", 10),
    ],
    f"""
    SELECT CAST({local("started_at")} AS date) AS day, {_percentile(0.5, "to_answer")},
           {_percentile(0.95, "to_answer")}, CAST(:to_answer AS float)
    FROM ({_TIMES}) AS times GROUP BY day ORDER BY day
    """,
    chart=Chart("Doba do první odpovědi", "sekundy"),
)

RESPONSE_TIMES = Report(
    "Doby odezvy",
    [
        REGION,
        Column("Vyřizuje", 20, lambda by_desk: "pult" if by_desk else "dispečerský systém"),
        Column("Konverzace", 12),
        *_columns("Předání"),
        *_columns("První odpověď"),
    ],
    f"""
    SELECT region, by_desk, count(*), {_figures("to_dispatch", ":to_dispatch")},
           {_figures("to_answer", ":to_answer")}
    FROM ({_TIMES}) AS times GROUP BY region, by_desk ORDER BY region, by_desk
    """,
    is_personal=False,
    appendices=[_SOURCES, _DAYS],
)
