"""The blacklist of 112, and the SMS that were refused."""

from flask import Blueprint, g, render_template, request
from flask.typing import ResponseReturnValue

from gateway.centre.actions import call_centre
from gateway.centre.parameters import phone_of
from gateway.centre.reading import lists
from gateway.common.errors import Refusal
from gateway.common.language import tr
from gateway.pages.context import field, run, see, whole_number

pages = Blueprint("blacklist", __name__)

_SHOWN = 500


@pages.get("/blacklist")
def show(problem: str | None = None) -> str:
    listed = run(lists.blacklist, limit=_SHOWN)
    return render_template(
        "blacklist.html",
        entries=listed.items,
        total=listed.total,
        refused=run(lists.refused_sms),
        values=request.form,
        problem=problem,
    )


@pages.post("/blacklist")
def add() -> ResponseReturnValue:
    try:
        phone, level = phone_of(field("phone")), whole_number("level") or 0
        run(call_centre.add_to_blacklist, phone, level, g.actor.login, field("reason"))
    except Refusal as refusal:
        return show(refusal.description.replace("phoneNumber", tr("the number"))), 400
    return see("blacklist.show")


@pages.post("/blacklist/remove")
def remove() -> ResponseReturnValue:
    run(call_centre.remove_from_blacklist, field("phone"), g.actor.login)
    return see("blacklist.show")
