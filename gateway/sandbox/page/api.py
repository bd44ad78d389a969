"""The sandbox's HTTP interface, for a vendor's tests. docs/sandbox.md promises these routes."""

from contextlib import suppress
from typing import Any

import httpx
from flask import Blueprint, abort
from pydantic_core import to_jsonable_python

from gateway.sandbox.actors import Actors, Phone
from gateway.sandbox.page import forms, views
from gateway.sandbox.page.faults import Faults
from gateway.sandbox.sources.places import TOWNS, Place
from gateway.sms.numbers import parse_phone_number

Json = dict[str, Any]


def create_api(actors: Actors, faults: Faults) -> Blueprint:
    routes, api = Blueprint("api", __name__, url_prefix="/api"), _Api(actors, faults)
    routes.get("/ready")(api.ready)
    routes.put("/phones/<number>")(api.place)
    routes.post("/phones/<number>/sms")(api.text)
    routes.get("/phones/<number>/screen")(api.screen)
    routes.get("/phones/<number>/pushes")(api.pushes)
    routes.get("/faults")(api.faults)
    routes.put("/faults/<name>")(api.switch_fault)
    return routes


class _Api:
    def __init__(self, actors: Actors, faults: Faults) -> None:
        self._actors = actors
        self._faults = faults
        self._phones: dict[str, forms.PhoneForm] = {}

    def ready(self) -> Json:
        actors = self._actors
        # The records are the last thing that a starting sandbox sets up.
        if not (actors.records.config_path and _is_ready(actors.node_url)):
            abort(503, "the node is not ready")
        return {
            "agency": actors.agency.name,
            "revision": actors.revision,
            "wsdl": f"{actors.node_url}/soap?wsdl={actors.revision}",
        }

    def place(self, number: str) -> Json:
        number, form = _checked(number), forms.PhoneForm.of_request()
        self._phones[number] = form
        self._actors.locate(Phone(number, form.operator), _place_of(form))
        self._actors.world.epos.forget(number)
        if form.registered:
            self._actors.world.epos.register(number, form.region)
        return {"phone": number}

    def text(self, number: str) -> Json:
        number, form = _checked(number), forms.TextForm.of_request()
        forms.check_receiver(form.to, self._actors.agency)
        known = self._phones.get(number, forms.PhoneForm())
        phone = Phone(number, known.operator)
        if form.aml:
            place = _place_of(known) or abort(409, "aml: place the phone first")
            self._actors.send_aml(phone, place, form.to)
        self._actors.text(phone, form.text, form.to)
        return {"phone": number}

    def screen(self, number: str) -> list[Json]:
        return [
            {"incoming": each.receiver == "phone", "party": each.fields["party"], "text": each.text}
            for each in views.on_screen(self._actors.traffic.messages(), _checked(number))
        ]

    def pushes(self, number: str) -> list[Json]:
        number, (messages, _) = _checked(number), self._actors.history()
        phones = views.phones_of(messages)
        return [
            {
                "operation": each.name,
                "region": each.region,
                "problem": each.problem or None,
                "url": each.fields["url"],
                "fields": to_jsonable_python(each.fields, exclude={"url"}),
            }
            for each in messages
            if each.receiver == "dispatch" and not each.service and phones[each.number] == number
        ]

    def faults(self) -> Json:
        return {
            name: {"position": switch.position, "positions": list(switch.positions)}
            for name, switch in self._faults.switches.items()
        }

    def switch_fault(self, name: str) -> Json:
        self._faults.turn(name, forms.PositionForm.of_request().position)
        return self.faults()


def _checked(number: str) -> str:
    try:
        return parse_phone_number(number)
    except ValueError as error:
        abort(400, f"phone: {error}")


def _place_of(form: forms.PhoneForm) -> Place | None:
    if form.lat is None or form.lon is None:
        return TOWNS.get(form.region or 0)
    return Place("", form.lat, form.lon, form.region)


def _is_ready(node_url: str) -> bool:
    with suppress(httpx.TransportError):
        return httpx.get(f"{node_url}/readyz", timeout=5, trust_env=False).is_success
    return False
