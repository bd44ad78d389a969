"""Downloads of the statistics and the other reports."""

from datetime import date, datetime
from io import BytesIO

from flask import Blueprint, abort, render_template, request, send_file
from flask.typing import ResponseReturnValue

from gateway import reports
from gateway.common.errors import ErrorCode, Refusal
from gateway.common.language import tr
from gateway.common.zone import PRAGUE
from gateway.geo.regions import NATIONAL, REGIONS
from gateway.pages.context import actor, deployment, field, whole_number
from gateway.reports.catalogue import available_to, render_for

pages = Blueprint("downloads", __name__)


@pages.get("/statistics")
def form(problem: str | None = None) -> str:
    today = datetime.now(PRAGUE).date()
    return render_template(
        "downloads.html",
        reports=_own_reports(),
        regions=list(filter(actor().acts_for, [*REGIONS, NATIONAL])),
        values={"from": today.replace(day=1), "to": today} | request.form.to_dict(),
        problem=problem,
    )


@pages.post("/statistics")
def download() -> ResponseReturnValue:
    name = field("report")
    if name in reports.available(deployment().config.agency).keys() - _own_reports():
        abort(403, tr("Your role does not allow this."))
    file_format: reports.FileFormat = "csv" if field("format") == "csv" else "xlsx"
    if not name:
        return form(tr("choose a report")), 400
    try:
        first_day, last_day = _day("from"), _day("to")
        content = render_for(
            deployment(),
            actor(),
            name,
            first_day,
            last_day,
            region=whole_number("region"),
            file_format=file_format,
        )
    except Refusal as refusal:
        return form(refusal.description), 400
    file_name = f"{name}-{first_day}-{last_day}.{file_format}"
    response = send_file(BytesIO(content), as_attachment=True, download_name=file_name)
    response.headers["Cache-Control"] = "no-store"
    return response


def _own_reports() -> dict[str, str]:
    return available_to(deployment().config.agency, actor())


def _day(name: str) -> date:
    try:
        return date.fromisoformat(field(name))
    except ValueError:
        description = tr(
            "“%(name)s” must be a day, such as 2026-01-31",
            name=tr("From") if name == "from" else tr("To"),
        )
        raise Refusal(ErrorCode.INVALID_PARAMETER, description) from None
