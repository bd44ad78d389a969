"""The page of the items that have failed in the gateway's own code."""

from flask import Blueprint, abort, render_template, request
from werkzeug.wrappers import Response

from gateway.centre.actions import set_aside
from gateway.common.language import tr
from gateway.monitoring.wording import SET_ASIDE_KINDS
from gateway.pages.context import field, see, supervisor, whole_number

pages = Blueprint("set_aside", __name__)


@pages.route("/set-aside", methods=["GET", "POST"])
def show() -> str:
    """A post also shows the SMS of one item, which is audited."""
    sms = set_aside.read(supervisor(), _item_id()) if request.method == "POST" else None
    items, total = set_aside.listed(supervisor())
    return render_template(
        "set_aside.html", items=items, total=total, sms=sms, kinds=SET_ASIDE_KINDS
    )


@pages.post("/set-aside/retry")
def retry() -> Response:
    set_aside.retry(supervisor(), _item_id())
    return see("set_aside.show", done="retry")


@pages.post("/set-aside/dismiss")
def dismiss() -> Response:
    set_aside.dismiss(supervisor(), _item_id(), field("reason"))
    return see("set_aside.show", done="dismiss")


def _item_id() -> int:
    return whole_number("item") or abort(400, tr("The form names no item."))
