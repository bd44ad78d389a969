"""The page on which a supervisor searches for conversations."""

from datetime import datetime, timedelta

from flask import Blueprint, render_template
from flask.typing import ResponseReturnValue

from gateway.centre.parameters import invalid
from gateway.centre.reading import search as searching
from gateway.common.errors import Refusal
from gateway.common.language import tr
from gateway.common.zone import PRAGUE
from gateway.pages.addresses import sealed_form, see_result
from gateway.pages.context import actor, deployment

pages = Blueprint("conversations", __name__)

_MINUTE = "%Y-%m-%dT%H:%M"
_TO_THE_MINUTES_END = timedelta(minutes=1, microseconds=-1)


@pages.post("/conversations")
def ask() -> ResponseReturnValue:
    return see_result("conversations.show", "from", "to", "number")


@pages.get("/conversations")
def show() -> ResponseReturnValue:
    if (form := sealed_form()) is None:
        values = {"from": f"{datetime.now(PRAGUE) - timedelta(days=1):{_MINUTE}}"}
        return render_template("conversations.html", values=values, found=None, problem=None)
    page = {"values": form, "found": None, "problem": None, "shown": searching.MOST_FOUND}
    try:
        first, last = _moment(form["from"], 2000), _moment(form["to"], 8000) + _TO_THE_MINUTES_END
        found = searching.search(deployment(), actor(), first, last, form["number"])
    except Refusal as refusal:
        return render_template("conversations.html", **page | {"problem": refusal.description}), 400
    return render_template("conversations.html", **page | {"found": found})


def _moment(written: str, default_year: int) -> datetime:
    try:
        moment = datetime.fromisoformat(written or f"{default_year}-01-01")
        if 2000 <= moment.year <= 8000:
            return moment.replace(tzinfo=moment.tzinfo or PRAGUE)
    except ValueError:
        pass
    raise invalid(tr("a time is written as 2026-01-31 17:05"))
