"""Which reports an agency has, and the way from a report's query to its file."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from datetime import date
from typing import Any, Literal, get_args

import sqlalchemy as sa

from gateway.centre import access
from gateway.centre.access import Actor
from gateway.centre.journal import audit
from gateway.centre.step import Deployment, Step
from gateway.common.agencies import Agency
from gateway.common.errors import ErrorCode, Refusal
from gateway.common.language import tr, written_day
from gateway.geo.regions import NATIONAL, REGIONS
from gateway.reports import availability
from gateway.reports.audit import AUDIT
from gateway.reports.call_centre import BLACKLIST, MALICIOUS, SESSIONS
from gateway.reports.csv_file import write_csv
from gateway.reports.desk import DISPATCHERS
from gateway.reports.incidents import INCIDENTS
from gateway.reports.report import Report, Rows, Tables
from gateway.reports.response_times import RESPONSE_TIMES
from gateway.reports.statistics import STATISTICS
from gateway.reports.workbook import write_workbook

FileFormat = Literal["xlsx", "csv"]
FILE_FORMATS: tuple[FileFormat, ...] = get_args(FileFormat)

_WRITERS: dict[FileFormat, Callable[[Report, Rows, Tables], bytes]] = {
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


def availability_for(
    deployment: Deployment, actor: Actor, first_day: date, last_day: date, region: int | None
) -> dict[str, Any]:
    """Returns the report of availability as data, for a program to read."""
    access.require(actor, "observe")
    with deployment.step(durable=False) as step:
        return availability.as_json(step, _choice(first_day, last_day, actor.region or region))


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
    choice = _choice(first_day, last_day, region)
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
    reports = {"statistics": STATISTICS, "sessions": SESSIONS} if agency.sessions else {}
    if agency.call_centre:
        reports |= {"malicious": MALICIOUS, "blacklist": BLACKLIST}
    return reports | {
        "dispatchers": DISPATCHERS,
        "incidents": INCIDENTS,
        "availability": availability.AVAILABILITY,
        "response-times": RESPONSE_TIMES,
    }


def _choice(first_day: date, last_day: date, region: int | None) -> dict[str, Any]:
    if region not in (None, NATIONAL, *REGIONS):
        raise _invalid(
            tr(
                "the region must be one of %(codes)s, or %(national)s for national",
                codes=", ".join(map(str, sorted(REGIONS))),
                national=NATIONAL,
            )
        )
    return _period(first_day, last_day) | {"region": region}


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
    with deployment.long_step() as step:
        appendices = [(each, _rows(step, each, choice)) for each in report.appendices]
        return _WRITERS[file_format](report, _rows(step, report, choice), appendices)


def _rows(step: Step, report: Report, choice: dict[str, Any]) -> Rows:
    """Nothing is read until the rows are asked for."""
    with ExitStack() as stack:
        if isinstance(report.query, str):
            query = sa.text(report.query).execution_options(yield_per=_ROWS_PER_FETCH)
            targets = step.config.availability.model_dump(include={"to_dispatch", "to_answer"})
            values = choice | targets | {"call_valid_for": float(step.config.calls.valid_for)}
            rows: Iterable[Sequence[Any]] = stack.enter_context(step.execute(query, values))
        else:
            rows = report.query(step, choice)
        for row in rows:
            yield [column.show(value) for column, value in zip(report.columns, row, strict=True)]


def _invalid(description: str) -> Refusal:
    return Refusal(ErrorCode.INVALID_PARAMETER, description)
