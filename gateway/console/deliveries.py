"""What dispatch has not taken, and offering it again."""

import sqlalchemy as sa
from flask import Blueprint, abort, g, render_template, request
from werkzeug.wrappers import Response

from gateway.centre.events import dispatch_answered
from gateway.centre.reading.history import with_attempts
from gateway.common.language import tr
from gateway.pages.context import (
    actor,
    deployment,
    field,
    in_own_region,
    see,
    supervisor,
    whole_number,
)
from gateway.store.tables import Push

pages = Blueprint("deliveries", __name__)

_SHOWN = 100
# Not a parameter, with which a prepared statement could not use the partial index.
_IS_FAILED = Push.c.state == sa.literal_column("'failed'")


@pages.get("/deliveries")
def show() -> str:
    with deployment().step(durable=False) as step:
        chosen = _IS_FAILED, *in_own_region(Push.c.region)
        newest = step.all(Push, *chosen, order_by=Push.c.id.desc(), limit=_SHOWN)
        failed, total = with_attempts(step, newest), step.count(Push, *chosen)
    retried, dismissed = (request.args.get(name, type=int) for name in ("retried", "dismissed"))
    return render_template(
        "deliveries.html",
        deliveries=failed,
        total=total,
        retried=retried,
        dismissed=dismissed,
        step=step,
    )


@pages.post("/deliveries/retry")
def retry() -> Response:
    if field("delivery") == "all":
        with deployment().long_step() as step:
            count = dispatch_answered.retry(step, actor(), region=g.user.region)
    elif push_id := whole_number("delivery"):
        with deployment().step() as step:
            count = dispatch_answered.retry(step, actor(), [push_id], g.user.region)
    else:
        abort(400, tr("The form names no delivery."))
    return see("deliveries.show", retried=count)


@pages.post("/deliveries/dismiss")
def dismiss() -> Response:
    if not (push_id := whole_number("delivery")):
        abort(400, tr("The form names no delivery."))
    supervisor().dismiss_delivery(push_id, field("reason"))
    return see("deliveries.show", dismissed=push_id)
