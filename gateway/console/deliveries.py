"""What dispatch has not taken, and offering it again."""

from flask import Blueprint, abort, render_template, request
from werkzeug.wrappers import Response

from gateway.centre.actions import deliveries
from gateway.centre.reading import lists
from gateway.common.language import tr
from gateway.pages.context import actor, deployment, field, looking, run, see, whole_number

pages = Blueprint("deliveries", __name__)

_SHOWN = 100


@pages.get("/deliveries")
def show() -> str:
    with looking() as step:
        failed = lists.failed_deliveries(step, actor(), _SHOWN)
    retried, dismissed = (request.args.get(name, type=int) for name in ("retried", "dismissed"))
    return render_template(
        "deliveries.html",
        deliveries=failed.items,
        total=failed.total,
        retried=retried,
        dismissed=dismissed,
        step=step,
    )


@pages.post("/deliveries/retry")
def retry() -> Response:
    if field("delivery") == "all":
        with deployment().long_step() as step:
            count = deliveries.retry(step, actor())
    elif push_id := whole_number("delivery"):
        count = run(deliveries.retry, [push_id])
    else:
        abort(400, tr("The form names no delivery."))
    return see("deliveries.show", retried=count)


@pages.post("/deliveries/dismiss")
def dismiss() -> Response:
    if not (push_id := whole_number("delivery")):
        abort(400, tr("The form names no delivery."))
    run(deliveries.dismiss, push_id, field("reason"))
    return see("deliveries.show", dismissed=push_id)
