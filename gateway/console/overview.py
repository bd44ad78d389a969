"""The first page: how the whole deployment is doing."""

from flask import Blueprint, render_template
from werkzeug.wrappers import Response

from gateway.centre.actions import administering
from gateway.monitoring.overview import SILENT_AFTER
from gateway.monitoring.problems import QUEUE_TITLES, STALE_AFTER, problems_of
from gateway.monitoring.reading import read_overview
from gateway.notifications import known
from gateway.pages.context import actor, deployment, field, looking, run, see

pages = Blueprint("overview", __name__)


@pages.get("/")
def show() -> str:
    overview = read_overview(deployment())
    return render_template(
        "overview.html",
        overview=overview,
        problems=problems_of(overview),
        queue_titles=QUEUE_TITLES,
        stale_after=STALE_AFTER,
    )


@pages.post("/nodes/forget")
def forget_node() -> Response:
    run(administering.forget_node, field("name"), SILENT_AFTER)
    return see("overview.show")


@pages.post("/acknowledge")
def acknowledge() -> Response:
    with looking() as step:
        known.acknowledge(step, actor(), field("problem"))
    return see("overview.show")


@pages.post("/check")
def check() -> Response:
    run(administering.check_peers)
    return see("overview.show", done="check")
