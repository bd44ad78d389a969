"""The desk's page, the map's files, and a conversation for the printer."""

from typing import Any

from flask import Blueprint, Response, abort, jsonify, render_template, send_from_directory
from xstatic.pkg import leaflet as leaflet_files

from gateway.common.errors import Refusal
from gateway.desk.view import read_view
from gateway.pages.context import console, deployment

pages = Blueprint("desk", __name__)


@pages.get("/")
def show() -> str:
    config = deployment().config
    return render_template("desk/page.html", settings=config.desk, operators=list(config.links))


@pages.get("/timeline/<key>")
def timeline(key: str) -> str:
    try:
        view = read_view(key)
    except Refusal:
        abort(404)
    return render_template("desk/timeline.html", view=view)


@pages.get("/outlines")
def outlines() -> Any:
    return jsonify(console().region_map.rings)


@pages.get("/leaflet/<any('leaflet.js', 'leaflet.css'):name>")
def leaflet(name: str) -> Response:
    return send_from_directory(leaflet_files.BASE_DIR, name)
