"""The first page: how the whole deployment is doing."""

from flask import Blueprint, render_template
from werkzeug.wrappers import Response

from gateway.centre.journal import audit
from gateway.monitoring.overview import SILENT_AFTER
from gateway.monitoring.problems import QUEUE_TITLES, STALE_AFTER, problems_of
from gateway.monitoring.reading import read_overview
from gateway.pages.context import actor, deployment, field, see
from gateway.store.tables import Node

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
    """A node that died stays on the list until it is back, or someone says that it is gone."""
    with deployment().step() as step:
        is_silent = Node.c.seen_at < step.after(-SILENT_AFTER)
        if step.delete_where(Node, Node.c.name == field("name"), is_silent):
            audit(step, actor(), "forget node", detail=field("name"))
    return see("overview.show")
