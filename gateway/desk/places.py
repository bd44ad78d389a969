"""Addresses at the desk. The page asks for them apart from the chat, so they never hold it up."""

from dataclasses import asdict
from typing import Any

from flask import Blueprint, abort, get_template_attribute, request

from gateway.addresses import finder, map_labels, register
from gateway.centre.reading.paging import Page
from gateway.desk import whereabouts
from gateway.desk.view import read_view
from gateway.geo.positions import Position, parse_decimal
from gateway.pages.context import deployment, field, whole_number
from gateway.pages.register import from_register
from gateway.sources.epos import home_region

pages = Blueprint("desk_places", __name__)

Answer = dict[str, Any]


@pages.post("/whereabouts")
def of_conversation() -> Answer:
    view = read_view(field("id"), Page(deployment().config.desk.chat_page), is_live=True)
    found, problem = from_register(whereabouts.reader_of(view))
    home = found and found.preferred_home
    return {
        "problem": problem,
        "parts": {name: _part(name, view, found) for name in ("worded", "suggested", "homes")},
        "home": home and asdict(home),
        "region": home_region(view.persons),
    }


@pages.post("/find")
def find() -> Answer:
    lat, lon, radius = (parse_decimal(field(name)) for name in ("lat", "lon", "radius"))
    near = Position(lon, lat) if lat and lon else None
    near = near if near and register.is_in_reach(near) else None
    region = whole_number("region")
    preference = finder.Preference(
        near, max(0, radius or 0), region if region in range(1000) else None
    )
    found, problem = from_register(lambda step: finder.find(step, field("text"), preference))
    return {"html": _part("results", found, problem)}


@pages.post("/labels")
def labels() -> Answer:
    sides = [parse_decimal(each) for each in request.form.get("view", "").split(",")]
    if len(known := [each for each in sides if each is not None and abs(each) < 1000]) != 4:
        abort(400)
    west, south, east, north = known
    found, _ = from_register(
        lambda step: (
            register.loaded_set(step),
            map_labels.labels_in(step, (west, south, east, north)),
        )
    )
    loaded, names = found or (None, [])
    return {"labels": list(map(asdict, names)), "credit": loaded.credit if loaded else ""}


def _part(name: str, *arguments: object) -> str:
    return str(get_template_attribute("desk/places.html", name)(*arguments))
