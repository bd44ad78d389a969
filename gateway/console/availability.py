"""How available the gateway and its peers have been, this quarter or this year."""

from flask import Blueprint, render_template, request

from gateway.availability.balance import title_of
from gateway.availability.periods import QUARTER, YEAR, period_around, period_before
from gateway.pages.context import actor, looking
from gateway.reports.availability import balances, cause_of

pages = Blueprint("availability", __name__)

_MOST_OUTAGES = 100
_PERIODS = {
    "quarter": (period_around, QUARTER),
    "last-quarter": (period_before, QUARTER),
    "year": (period_around, YEAR),
    "last-year": (period_before, YEAR),
}


@pages.get("/availability")
def show() -> str:
    name = next((each for each in _PERIODS if each == request.args.get("period")), "quarter")
    find, months = _PERIODS[name]
    with looking() as step:
        period = find(step.now, months, step.config.availability.since)
        gateway, peers = balances(step, period, actor().region)
    return render_template(
        "availability.html",
        chosen=name,
        gateway=gateway,
        peers=peers,
        most=_MOST_OUTAGES,
        title_of=title_of,
        cause_of=cause_of,
    )
