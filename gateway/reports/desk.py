"""What each dispatcher did at the desk, and how long senders waited for a first answer."""

from gateway.centre.access import AUTHOR_PREFIX
from gateway.centre.conversations.waiting import IS_ANSWER
from gateway.reports.report import IN_REGION, REGION, Column, Report, in_period, local


def _seconds(aggregate: str, interval: str) -> str:
    return f"CAST(round(extract(epoch FROM {aggregate}({interval}))) AS integer)"


def _ended(condition: str) -> str:
    """A conversation counts once, for the dispatcher who was the last to end it."""
    return f"count(*) FILTER (WHERE has_ended_it AND {condition})"


DISPATCHERS = Report(
    "Činnost dispečerů",
    [
        Column("Datum", 12),
        REGION,
        Column("Dispečer", 24),
        Column("Převzaté konverzace", 14),
        Column("Zahájené konverzace", 14),
        Column("Předané konverzace", 14),
        Column("Ukončené konverzace", 14),
        Column("Počet odeslaných SMS", 16),
        Column("Průměrné vyzvánění (s)", 16),
        Column("Průměrná doba do první odpovědi (s)", 22),
        Column("Nejdelší doba do první odpovědi (s)", 22),
        Column("Tísňové události založené hovorem", 20),
        Column("Tísňové události založené SMS", 20),
        Column("Zlomyslné SMS", 14),
        Column("Informační SMS", 14),
        Column("Chaty s hovorem", 14),
        Column("Zrušené chaty", 14),
    ],
    f"""
    SELECT CAST({local("taken_at")} AS date) AS day, region, dispatcher,
        count(rang_at), count(*) - count(rang_at),
        count(*) FILTER (WHERE outcome = 'handed'), count(*) FILTER (WHERE outcome = 'ended'),
        CAST(sum(sent) AS integer), {_seconds("avg", "taken_at - rang_at")},
        {_seconds("avg", "first_answer")}, {_seconds("max", "first_answer")},
        {_ended("kind = 'EMERGENCY' AND is_begun_by_call")},
        {_ended("kind = 'EMERGENCY' AND NOT is_begun_by_call")},
        {_ended("kind = 'MALICIOUS'")}, {_ended("kind = 'INFORMATION'")},
        {_ended("first_call_at IS NOT NULL")}, {_ended("kind = 'CANCELLED'")}
    FROM desk_turn AS turn CROSS JOIN LATERAL (
        SELECT part_of, phone, started_at FROM conversation WHERE id = conversation_id
    ) AS its LEFT JOIN LATERAL (
        SELECT id, session_id, kind, is_training FROM sender_conversation WHERE id = part_of
    ) AS talk ON true, LATERAL (
        SELECT count(*) FILTER (WHERE is_theirs) AS sent,
            CASE WHEN rang_at IS NOT NULL
                AND min(created_at) = min(created_at) FILTER (WHERE is_theirs)
            THEN min(created_at) - started_at END AS first_answer
        FROM outbound_sms AS reply, LATERAL (
            SELECT client = '{AUTHOR_PREFIX}' || dispatcher AND created_at >= taken_at AS is_theirs
        ) AS author
        WHERE {IS_ANSWER} AND created_at BETWEEN started_at AND coalesce(left_at, 'infinity')
    ) AS replies, LATERAL (
        SELECT min(announced_at) AS first_call_at FROM announced_call
        WHERE phone = its.phone AND announced_at
            BETWEEN started_at - make_interval(secs => :call_valid_for) AND left_at
    ) AS calls, LATERAL (
        SELECT (first_call_at <= started_at) IS TRUE OR EXISTS (
            SELECT FROM conversation_change WHERE conversation_id = talk.id AND kind = 'begun'
        ) AS is_begun_by_call, outcome = 'ended' AND NOT EXISTS (
            SELECT FROM desk_turn WHERE conversation_id = turn.conversation_id AND id > turn.id
        ) AS has_ended_it
    ) AS story
    WHERE {in_period("taken_at")} AND {IN_REGION} AND is_training IS NOT TRUE
    GROUP BY day, region, dispatcher
    ORDER BY day, region, dispatcher
    """,
)
