"""The lists that the desk's dialogs show. Each answers with a piece of HTML."""

import re

from flask import Blueprint, render_template

from gateway.centre.reading import flood, lists, takers
from gateway.desk.snapshots import snapshots
from gateway.pages.context import actor, deployment, field, run

pages = Blueprint("desk_lists", __name__)

MOST_SHOWN = 100


@pages.post("/choices")
def choices() -> dict[str, str]:
    found = run(takers.read, field("id"), snapshots().current(is_new=True).board)
    return {"html": render_template("desk/choices.html", takers=found, config=deployment().config)}


@pages.post("/flood")
def waiting() -> dict[str, str]:
    board = snapshots().current().board
    with deployment().acting(actor()) as step:
        found = flood.read(step, actor(), field("words"), is_grouped=bool(field("grouped")))
        present = (each for each in board.staff.values() if each.is_present)
        staff = {
            each.name: takers.readiness_of(step, board, each)
            for each in present
            if each.region is None or actor().acts_for(each.region)
        }
    page = render_template("desk/flood.html", flood=found, staff=staff, most=MOST_SHOWN)
    return {"html": page}


@pages.post("/offenders")
def offenders() -> dict[str, str]:
    listed, contacts = run(lists.offenders, re.sub("[^0-9]", "", field("number"))[-9:])
    page = render_template(
        "desk/offenders.html",
        listed=listed,
        contacts=contacts,
        days=lists.MALICIOUS_DAYS,
        most=lists.MOST_OFFENDERS,
    )
    return {"html": page}
