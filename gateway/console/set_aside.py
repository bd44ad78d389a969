"""The page of the items that have failed in the gateway's own code."""

from flask import Blueprint, abort, render_template
from werkzeug.wrappers import Response

from gateway.centre.actions import set_aside
from gateway.common.language import tr
from gateway.monitoring.wording import SET_ASIDE_KINDS
from gateway.pages.addresses import sealed_form, see_result
from gateway.pages.context import actor, field, looking, run, see, whole_number

pages = Blueprint("set_aside", __name__)


@pages.post("/set-aside")
def ask() -> Response:
    _item_id()
    return see_result("set_aside.show", "item")


@pages.get("/set-aside")
def show() -> str:
    """After `ask` it also shows the SMS of one item, which is audited."""
    form = sealed_form()
    sms = run(set_aside.read, int(form["item"])) if form and form["item"] else None
    with looking() as step:
        found = set_aside.listed(step, actor())
    return render_template(
        "set_aside.html", items=found.items, total=found.total, sms=sms, kinds=SET_ASIDE_KINDS
    )


@pages.post("/set-aside/retry")
def retry() -> Response:
    run(set_aside.retry, _item_id())
    return see("set_aside.show", done="retry")


@pages.post("/set-aside/dismiss")
def dismiss() -> Response:
    run(set_aside.dismiss, _item_id(), field("reason"))
    return see("set_aside.show", done="dismiss")


def _item_id() -> int:
    return whole_number("item") or abort(400, tr("The form names no item."))
