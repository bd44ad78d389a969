"""The page's routes."""

from contextlib import suppress
from dataclasses import asdict
from typing import Any, get_args
from uuid import uuid4

from flask import Flask, Response, abort, render_template, request
from pydantic import ValidationError
from werkzeug.exceptions import HTTPException

from gateway.config.values import OPERATORS
from gateway.http_client import public_url
from gateway.sandbox import town as made_up
from gateway.sandbox.actors import Actors, Phone
from gateway.sandbox.page import forms, views
from gateway.sandbox.page.api import create_api
from gateway.sandbox.page.faults import Faults
from gateway.sandbox.sources.places import TOWNS
from gateway.sms.numbers import parse_phone_number
from gateway.store.tables import SessionKind

MAX_REQUEST_BYTES = 65_536

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}

Json = dict[str, Any]


def create_page(actors: Actors, dispatch_url: str | None = None) -> Flask:
    app = Flask(__name__)
    app.config.update(
        MAX_CONTENT_LENGTH=MAX_REQUEST_BYTES,
        # Another name that resolves to loopback would make a foreign page our own origin.
        TRUSTED_HOSTS=["127.0.0.1", "localhost"],
    )
    app.before_request(_refuse_other_sites)
    app.after_request(_with_headers)
    app.register_error_handler(HTTPException, _http_error)
    app.register_error_handler(ValidationError, _invalid_form)
    faults = Faults(actors)
    app.register_blueprint(create_api(actors, faults))
    page = _Page(actors, faults, dispatch_url)
    app.get("/")(page.index)
    app.get("/state")(page.state)
    app.get("/messages/<int:number>")(page.envelopes)
    app.post("/sms")(page.send_sms)
    app.post("/reply")(page.reply)
    app.post("/session")(page.change_session)
    app.post("/fault")(page.switch_fault)
    return app


class _Page:
    def __init__(self, actors: Actors, faults: Faults, dispatch_url: str | None) -> None:
        self._actors = actors
        self._faults = faults
        self._dispatch_url = dispatch_url and public_url(dispatch_url)

    def index(self) -> str:
        return render_template(
            "sandbox.html",
            agency=self._actors.agency,
            node_url=self._actors.node_url,
            dispatch_url=self._dispatch_url,
            is_at_desk=self._actors.is_at_desk,
            number=views.unused_number(self._actors.traffic.messages()),
            operators=OPERATORS,
            towns=TOWNS.values(),
            first_sms=made_up.SMS if self._actors.is_at_desk else "",
            kinds=get_args(SessionKind),
            switches=self._faults.switches,
            max_typed=forms.MAX_TYPED,
        )

    def state(self) -> Json:
        phone = ""
        with suppress(ValueError):
            phone = parse_phone_number(request.args.get("phone", ""))
        listed = self._actors.traffic.listed()
        messages, records = self._actors.history()
        desk = views.desk(messages, phone, records.sessions)
        return {
            "is_at_desk": self._actors.is_at_desk,
            "phones": sorted({message.phone for message in messages if message.phone}),
            "screen": [asdict(bubble) for bubble in views.phone_screen(messages, phone)],
            "desk": desk and asdict(desk),
            "messages": views.listing(
                [*listed, *records.refused_pushes], views.phones_of(messages)
            ),
            "faults": {name: switch.position for name, switch in self._faults.switches.items()},
        }

    def envelopes(self, number: int) -> Json:
        found = [each for each in self._actors.traffic.listed() if each.number == number]
        if not found:
            abort(404, "that message is no longer kept")
        sent, got = found[0].request_xml, found[0].response_xml
        return {"request": views.pretty(sent), "response": views.pretty(got)}

    def send_sms(self) -> Json:
        form, actors = forms.SmsForm.of_request(), self._actors
        forms.check_receiver(form.to, actors.agency)
        phone = Phone(form.phone, form.operator)
        town = made_up.VZOROV if form.in_vzorov else TOWNS.get(form.place or 0)
        actors.locate(phone, town)
        actors.world.epos.forget(phone.number)
        if form.epos:
            codes = {"adresa": made_up.HOME.code} if form.in_vzorov else None
            actors.world.epos.register(phone.number, town.region if town else None, codes=codes)
        if form.aml and town:
            actors.send_aml(phone, town, form.to)
        if form.aml_https and town:
            actors.post_aml(phone, town)
        actors.text(phone, form.text, form.to)
        return {}

    def reply(self) -> Json:
        form = forms.ReplyForm.of_request()
        desk = self._desk(form.phone)
        sms = {"phoneNumber": desk.phone, "text": form.text, "mno": desk.mno, "smsId": str(uuid4())}
        return self._call("SendSms", desk, sms)

    def change_session(self) -> Json:
        form = forms.SessionForm.of_request()
        desk = self._desk(form.phone)
        if not self._actors.agency.sessions:
            abort(400, f"agency {self._actors.agency.name} has no sessions")
        if not desk.session_id:
            abort(409, "dispatch has no SMS from this number yet")
        parameters: Json = {"sessionId": desk.session_id}
        if form.operation == "MoveSession":
            parameters["kodKraj"] = form.region or abort(400, "region: is required for a move")
        if form.operation == "EndSession" and self._actors.agency.call_centre:
            parameters["kind"] = form.kind
        return self._call(form.operation, desk, parameters)

    def switch_fault(self) -> Json:
        form = forms.FaultForm.of_request()
        self._faults.turn(form.name, form.position)
        return {}

    def _desk(self, phone: str) -> views.Desk:
        messages, records = self._actors.history()
        desk = views.desk(messages, phone, records.sessions)
        return desk or abort(409, "dispatch has no SMS from this number yet")

    def _call(self, operation: str, desk: views.Desk, parameters: Json) -> Json:
        if problem := self._actors.call(operation, desk.region, **parameters).problem:
            abort(409, f"{operation}: {problem}")
        return {}


def _refuse_other_sites() -> None:
    own_origin = request.host_url.rstrip("/")
    is_foreign = request.headers.get("Origin", own_origin) != own_origin
    is_foreign |= request.headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none")
    # A link from elsewhere may open the page itself, which changes nothing.
    if is_foreign and request.endpoint != "index":
        abort(403, "only the sandbox's own page may call this")


def _with_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    return response


def _http_error(error: HTTPException) -> tuple[Json, int]:
    return {"error": error.description}, error.code or 500


def _invalid_form(error: ValidationError) -> tuple[Json, int]:
    first = error.errors()[0]
    words = [*map(str, first["loc"]), first["msg"].removeprefix("Value error, ")]
    return {"error": ": ".join(words)}, 400
