"""The statistics that the contracts ask for: a row for each day, region and operator."""

from gateway.centre.conversations.training import is_real
from gateway.reports.report import IN_REGION, OPERATOR, REGION, Column, Report, in_period, local
from gateway.store.tables import Measure

_TITLES: dict[Measure, str] = {
    "received": "Počet přijatých SMS",
    "sent": "Počet odeslaných SMS",
    "sessions": "Počet zpracovaných SMS Session",
    "handed": "Počet předaných session",
    "taken": "Počet převzatých session",
    "fragments": "Počet odeslaných fragmentů",
}
_COUNTS = ", ".join(f"count(*) FILTER (WHERE measure = '{measure}')" for measure in _TITLES)

STATISTICS = Report(
    "Statistika",
    [Column("Datum", 12), REGION, OPERATOR, *(Column(title, 20) for title in _TITLES.values())],
    f"""
    SELECT CAST({local("occurred_at")} AS date) AS day, region, operator, {_COUNTS}
    FROM tally
    WHERE {in_period("occurred_at")} AND {IN_REGION} AND {is_real("tally.session_id")}
    GROUP BY day, region, operator
    ORDER BY day, region, operator
    """,
    is_personal=False,
)
