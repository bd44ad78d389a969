"""Who located or looked at which number, and when."""

from gateway.centre.access import AUTHOR_PREFIX, GATEWAY, name_of_person
from gateway.common.errors import ErrorCode
from gateway.reports.report import OPERATOR, PHONE, Column, Report, in_period, local

# This is the actor of what an SMS sets off by itself.
AUTOMATIC = GATEWAY.name
_LOGIN = r"\1"


def _one_name(actor: str) -> str:
    """Returns SQL that gives a person one name. Their SMS and earlier releases have another."""
    return f"regexp_replace({actor}, '^{AUTHOR_PREFIX}(.*)', '{name_of_person(_LOGIN)}')"


def _outcome(code: int | None) -> str | None:
    return None if code is None else ErrorCode(code).name


AUDIT = Report(
    "Audit",
    [
        Column("Čas", 20),
        Column("Čas UTC", 20),
        Column("Kdo", 26),
        Column("Akce", 22),
        PHONE,
        OPERATOR,
        Column("Výsledek", 20, _outcome),
        Column("requestId", 38),
        Column("smsId", 38),
        Column("Podrobnosti", 60),
    ],
    f"""
    SELECT {local("moment")}, moment AT TIME ZONE 'UTC', {_one_name("actor")}, action, phone,
        operator, code, request_id, CAST(sms_id AS text), detail
    FROM (
        SELECT occurred_at AS moment, id AS entry_id, actor, action, phone, NULL AS operator,
            NULL AS code, request_id, NULL AS sms_id, detail
        FROM audit_entry
        UNION ALL
        SELECT created_at, NULL, coalesce(client, '{AUTOMATIC}'), source, phone, operator,
            code, request_id, sms_id, requester
        FROM location_query
    ) AS record
    WHERE {in_period("moment")}
        AND (CAST(:phone AS text) IS NULL OR phone = :phone)
        AND (CAST(:actor AS text) IS NULL OR {_one_name("actor")} = {_one_name(":actor")})
    ORDER BY moment, entry_id, action, operator
    """,
)
