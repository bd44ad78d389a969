"""The three reports of 112."""

from gateway.centre.conversations.training import IS_REAL_SESSION
from gateway.reports.report import (
    IN_REGION,
    OPERATOR,
    PHONE,
    REGION,
    Column,
    Report,
    in_period,
    local,
)

# The kind that a dispatcher gave, or else why there is none.
KINDS = {
    "EMERGENCY": "tísňová",
    "INFORMATION": "informační",
    "MALICIOUS": "zlomyslná",
    "CANCELLED": "zrušená",
    "dispatch": "neuveden",
    "supervisor": "neuveden",
    "handled": "vyřízená jinak",
    "timeout": "vypršela",
    "refused": "odmítnutá",
    None: "neukončená",
}
REGISTERED = {True: "ano", False: "ne", None: "nezjištěno"}
_OF_SESSION = "phone = session.phone AND session_id = session.id"
_LEVEL = Column("Stupeň blacklistu", 13)

SESSIONS = Report(
    "Přehled SMS session",
    [
        Column("Začátek", 20),
        PHONE,
        OPERATOR,
        REGION,
        Column("Druh", 13, KINDS.get),
        Column("Počet přijatých SMS", 17),
        Column("Počet odeslaných SMS", 19),
        Column("Registrace v EPOS", 14, REGISTERED.get),
    ],
    f"""
    SELECT {local("started_at")}, phone, operator, region, coalesce(kind, end_reason),
        (SELECT count(*) FROM inbound_sms WHERE {_OF_SESSION}),
        (SELECT count(*) FROM outbound_sms WHERE {_OF_SESSION} AND sent_at IS NOT NULL),
        registered
    FROM session
    WHERE {in_period("started_at")} AND {IN_REGION} AND {IS_REAL_SESSION}
    ORDER BY started_at, position
    """,
)

MALICIOUS = Report(
    "Zlomyslná čísla",
    [
        PHONE,
        REGION,
        Column("Počet zlomyslných session", 20),
        Column("První", 20),
        Column("Poslední", 20),
        _LEVEL,
    ],
    f"""
    SELECT phone, region, count(*), {local("min(started_at)")}, {local("max(started_at)")},
        (SELECT level FROM blacklist_entry WHERE phone = session.phone)
    FROM session
    WHERE kind = 'MALICIOUS' AND {in_period("started_at")} AND {IN_REGION} AND {IS_REAL_SESSION}
    GROUP BY phone, region
    ORDER BY count(*) DESC, phone, region
    """,
)

BLACKLIST = Report(
    "Blacklist",
    [REGION, Column("Dispečer", 24), PHONE, _LEVEL, Column("Zařazeno", 20), Column("Důvod", 50)],
    f"""
    SELECT region, dispatcher, phone, level, {local("listed_at")}, reason
    FROM (
        SELECT coalesce(region, 0) AS region, dispatcher, phone, level, listed_at, reason
        FROM blacklist_entry
    ) AS entry
    WHERE {in_period("listed_at")} AND {IN_REGION}
    ORDER BY region, dispatcher, listed_at, phone
    """,
)
