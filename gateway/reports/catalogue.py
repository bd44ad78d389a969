"""Which reports an agency has, and the way from a report's query to its file."""

from collections.abc import Callable
from datetime import date
from typing import Any, Literal, get_args

import sqlalchemy as sa

from gateway.centre import access
from gateway.centre.access import Actor
from gateway.centre.journal import audit
from gateway.centre.step import Deployment
from gateway.common.agencies import Agency
from gateway.common.errors import ErrorCode, Refusal
from gateway.common.language import tr, written_day
from gateway.geo.regions import NATIONAL, REGIONS
from gateway.reports.audit import AUDIT
from gateway.reports.call_centre import BLACKLIST, MALICIOUS, SESSIONS
from gateway.reports.csv_file import write_csv
from gateway.reports.desk import DISPATCHERS
from gateway.reports.report import Report, Rows
from gateway.reports.statistics import STATISTICS
from gateway.reports.workbook import write_workbook

FileFormat = Literal["xlsx", "csv"]
FILE_FORMATS: tuple[FileFormat, ...] = get_args(FileFormat)

_WRITERS: dict[FileFormat, Callable[[Report, Rows], bytes]] = {
    "xlsx": write_workbook,
    "csv": write_csv,
}
_ROWS_PER_FETCH = 5000


def available(agency: Agency, *, personal: bool = True) -> dict[str, str]:
    """Returns the reports' titles by name. Without `personal`, those that name nobody."""
    reports = _reports_of(agency).items()
    return {name: report.title for name, report in reports if personal or not report.is_personal}


def available_to(agency: Agency, actor: Actor) -> dict[str, str]:
    return available(agency, personal=actor.may("supervise")) if actor.may("observe") else {}


def render_for(
    deployment: Deployment,
    actor: Actor,
    name: str,
    first_day: date,
    last_day: date,
    *,
    region: int | None,
    file_format: FileFormat,
) -> bytes:
    """Renders a report that the actor may have. A regional actor gets only their region's rows."""
    report = _reports_of(deployment.config.agency).get(name)
    access.require(actor, "supervise" if report and report.is_personal else "observe")
    return render(
        deployment,
        name,
        first_day,
        last_day,
        region=actor.region or region,
        file_format=file_format,
        actor=actor.name,
    )


def render(
    deployment: Deployment,
    name: str,
    first_day: date,
    last_day: date,
    *,
    region: int | None,
    file_format: FileFormat,
    actor: str,
) -> bytes:
    """Renders a report. Both days count. Raises Refusal for a wrong name, period or region."""
    agency = deployment.config.agency
    reports = _reports_of(agency)
    if name not in reports:
        raise _invalid(
            tr(
                "agency %(agency)s has no report %(name)s, only %(names)s",
                agency=agency.name,
                name=name,
                names=", ".join(reports),
            )
        )
    if region not in (None, NATIONAL, *REGIONS):
        codes = ", ".join(map(str, sorted(REGIONS)))
        raise _invalid(
            tr(
                "the region must be one of %(codes)s, or %(national)s for national",
                codes=codes,
                national=NATIONAL,
            )
        )
    choice = _period(first_day, last_day) | {"region": region}
    if reports[name].is_personal:
        _record_export(deployment, actor, name, choice)
    return _export(deployment, reports[name], choice, file_format)


def render_audit(
    deployment: Deployment,
    first_day: date,
    last_day: date,
    *,
    phone: str | None,
    only_actor: str | None,
    file_format: FileFormat,
    actor: str,
) -> bytes:
    """Renders the audit record. `actor` asks for it, which is recorded too."""
    choice = _period(first_day, last_day) | {"actor": only_actor}
    _record_export(deployment, actor, "audit", choice, phone)
    return _export(deployment, AUDIT, choice | {"phone": phone}, file_format)


def _reports_of(agency: Agency) -> dict[str, Report]:
    reports = {"statistics": STATISTICS} if agency.sessions else {}
    if agency.call_centre:
        reports |= {"sessions": SESSIONS, "malicious": MALICIOUS, "blacklist": BLACKLIST}
    return reports | {"dispatchers": DISPATCHERS}


def _period(first_day: date, last_day: date) -> dict[str, Any]:
    if last_day < first_day:
        raise _invalid(
            tr(
                "the period ends on %(last)s, before it begins on %(first)s",
                last=written_day(last_day),
                first=written_day(first_day),
            )
        )
    return {"first_day": first_day, "last_day": last_day}


def _record_export(
    deployment: Deployment, actor: str, name: str, choice: dict[str, Any], phone: str | None = None
) -> None:
    """This is committed before the first row is read, so that no export goes unrecorded."""
    detail = ", ".join(f"{key} {value}" for key, value in choice.items() if value is not None)
    with deployment.step() as step:
        audit(step, actor, f"export {name}", phone=phone, detail=detail)


def _export(
    deployment: Deployment, report: Report, choice: dict[str, Any], file_format: FileFormat
) -> bytes:
    query = sa.text(report.query).execution_options(yield_per=_ROWS_PER_FETCH)
    with deployment.long_step() as step, step.execute(query, choice) as result:
        rows = (
            [column.show(value) for column, value in zip(report.columns, row, strict=True)]
            for row in result
        )
        return _WRITERS[file_format](report, rows)


def _invalid(description: str) -> Refusal:
    return Refusal(ErrorCode.INVALID_PARAMETER, description)
