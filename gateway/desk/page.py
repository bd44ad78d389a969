"""The desk's page, the map's files, and a conversation for the printer."""

from typing import Any

from flask import Blueprint, Response, abort, jsonify, render_template, request, send_from_directory
from flask.typing import ResponseReturnValue
from xstatic.pkg import leaflet as leaflet_files

from gateway.centre.parameters import guid_of
from gateway.centre.reading import incidents
from gateway.centre.reading.paging import Page
from gateway.centre.reading.timeline import note_print_for_police
from gateway.common.errors import Refusal
from gateway.config.values import SERVICES
from gateway.desk import whereabouts
from gateway.desk.view import read_view
from gateway.pages.addresses import sealed_form, see_result
from gateway.pages.context import console, deployment, looking, run
from gateway.pages.register import from_register

pages = Blueprint("desk", __name__)

PRINTED_SMS = 500  # This many stand on one page.
_LAST_PAGE = 1_000_000


@pages.get("/take/<key>")
def take(key: str) -> str:
    """A workstation opens this with the substitute call's id. Only the page's own POST claims."""
    return show(str(guid_of(key) or abort(404)))


@pages.get("/")
def show(to_take: str = "") -> str:
    config = deployment().config
    return render_template(
        "desk/page.html",
        to_take=to_take,
        settings=config.desk,
        operators=list(config.links),
        services=SERVICES if config.services else (),
    )


@pages.get("/timeline/<key>")
def timeline(key: str) -> str:
    number = min(max(1, request.args.get("page", 1, type=int)), _LAST_PAGE)
    try:
        view = read_view(key, Page(PRINTED_SMS, number), is_live=False)
    except Refusal:
        abort(404)
    police = sealed_form()
    if police is not None:
        run(note_print_for_police, view.conversation, police["case"], bool(police["register"]))
    found, problem = from_register(whereabouts.reader_of(view))
    with looking() as step:
        versions, deliveries = incidents.history(step, view.standing)
    return render_template(
        "desk/timeline.html",
        versions=versions,
        deliveries=deliveries,
        view=view,
        size=PRINTED_SMS,
        found=found,
        problem=problem,
        police=police,
    )


@pages.post("/timeline/<key>")
def for_police(key: str) -> ResponseReturnValue:
    return see_result("desk.timeline", "case", "register", key=key)


@pages.get("/outlines")
def outlines() -> Any:
    return jsonify(console().region_map.rings)


@pages.get("/leaflet/<any('leaflet.js', 'leaflet.css'):name>")
def leaflet(name: str) -> Response:
    return send_from_directory(leaflet_files.BASE_DIR, name)
