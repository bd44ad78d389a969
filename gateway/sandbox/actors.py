"""The people at both ends: phones that text, and dispatchers who call the gateway."""

from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from typing import Any
from uuid import uuid4

import httpx
from zeep.exceptions import Error as ZeepError

from gateway.common.agencies import Agency
from gateway.config.values import OperatorName
from gateway.geo.regions import NATIONAL
from gateway.sandbox.dispatch import wording
from gateway.sandbox.dispatch.dispatcher import Dispatcher
from gateway.sandbox.dispatch.system import Call, SimulatedDispatch
from gateway.sandbox.node_records import NodeRecords, Records
from gateway.sandbox.operator import Network, Submitted
from gateway.sandbox.sources.places import Place, aml_form, aml_text
from gateway.sandbox.traffic import MAX_LISTED, Message, Traffic
from gateway.sandbox.world import World, region_of_path, service_of_path

# No secret: it opens only a sandbox, which listens on loopback and holds made-up people.
CLIENT_PASSWORD = "sandbox"
AML_SECRET = "sandbox-aml"


def client_name(region: int) -> str:
    return "national" if region == NATIONAL else f"kraj-{region}"


@dataclass(frozen=True)
class Phone:
    number: str
    operator: OperatorName


class Actors:
    """Acts through the World, and records in `traffic` all that the simulated parties see."""

    def __init__(self, agency: Agency, world: World, node_url: str, revision: int = 1) -> None:
        self.agency = agency
        self.world = world
        self.node_url = node_url
        self.revision = revision
        self.traffic = Traffic()
        self.records = NodeRecords()
        self.is_at_desk = False  # the SMS ring there, and dispatch gets none
        for system in filter(None, (*world.dispatch_systems, world.services)):
            system.on_call = partial(self._saw_push, system)
        if world.exchange:
            world.exchange.on_call = self._saw_call
        for operator in world.operators.values():
            operator.on_submit = partial(self._saw_submit, operator)

    def locate(self, phone: Phone, place: Place | None) -> None:
        """Set what the phone's network will say. Only its own operator knows it."""
        for dloc in self.world.dloc.values():
            dloc.forget(phone.number)
        if place:
            self.world.dloc[phone.operator].place(phone.number, place)

    def text(self, phone: Phone, text: str, to: str | None = None, **fragments: Any) -> None:
        """`fragments` are the `reference` and `only` of Network.send_text."""
        at, to = datetime.now(UTC), to or self.agency.numbers[0]
        sent = self.world.operators[phone.operator].send_text(phone.number, to, text, **fragments)
        note = f"{phone.number} to {to} by {phone.operator}"
        if only := fragments.get("only"):
            text, note = "", f"{note}, only fragment {' and '.join(map(str, only))}"
        elif len(sent) > 1:
            note += f", {len(sent)} fragments"
        self._from_phone("SMS", phone, text=text, note=note, at=at, fields={"party": to})

    def send_aml(self, phone: Phone, place: Place, to: str | None = None) -> None:
        self._from_phone("AML", phone, note="the handset sends its satellite position")
        operator = self.world.operators[phone.operator]
        operator.send_text(phone.number, to or self.agency.numbers[0], aml_text(place))

    def post_aml(self, phone: Phone, place: Place) -> None:
        url, at = f"{self.node_url}/aml/{AML_SECRET}", datetime.now(UTC)
        form = {"Content-Type": "application/x-www-form-urlencoded"}
        try:
            body = aml_form(place, phone.number)
            reply = httpx.post(url, content=body, headers=form, timeout=5, trust_env=False)
            problem = "" if reply.is_success else f"HTTP {reply.status_code}"
        except httpx.HTTPError as error:
            problem = f"no answer from {self.node_url}: {error}"
        note = "the handset posts its position and floor"
        self._from_phone("AML", phone, note=note, problem=problem, at=at)

    def call(self, operation: str, region: int = NATIONAL, **parameters: Any) -> Message:
        """Call the gateway as this region's dispatch system. A failure is in `problem`."""
        at = datetime.now(UTC)
        parameters = {"requestId": str(uuid4())} | parameters
        envelopes: dict[str, str] = {}
        dispatcher = Dispatcher(
            self.agency.name,
            self.node_url,
            login=(client_name(region), CLIENT_PASSWORD),
            revision=self.revision,
            on_exchange=lambda sent, got: envelopes.update(request_xml=sent, response_xml=got),
        )
        try:
            with closing(dispatcher):
                result = dispatcher.call(operation, **parameters)
            code = result["ErrrorCode"]
            problem = f"code {code}: {result['ErrrorDescription']}" if code else ""
        except (httpx.HTTPError, ZeepError) as error:
            result, problem = {}, f"no answer from {self.node_url}/soap: {error}"
        message = Message(
            sender="dispatch",
            receiver="gateway",
            name=operation,
            phone=parameters.get("phoneNumber"),
            region=region,
            text=parameters.get("text", ""),
            note=wording.of_request(parameters, result),
            problem=problem,
            fields=parameters | result,
            at=at,
            request_xml=envelopes.get("request_xml", ""),
            response_xml=envelopes.get("response_xml", ""),
        )
        self.traffic.add(message)
        return message

    def history(self) -> tuple[list[Message], Records]:
        """Returns all that the parties saw with the replies that the node has, and its records."""
        # The records are read last, so that a reply is known whenever its status is.
        seen, records = self.traffic.messages(), self.records.read()
        return sorted([*seen, *records.replies], key=lambda message: message.at), records

    def _from_phone(self, name: str, phone: Phone, **more: Any) -> None:
        message = Message(sender="phone", receiver="gateway", name=name, phone=phone.number, **more)
        self.traffic.add(message)

    def _saw_push(self, system: SimulatedDispatch, call: Call) -> None:
        # The dispatch system keeps every call, and retries would fill the memory.
        del system.calls[:-MAX_LISTED]
        service = service_of_path(call.path)
        url = call.path.removesuffix(f"/{service}").rpartition("/")[2]
        for item in call.items:
            notes = [wording.of_push(call.operation, item), url == "backup" and "at the backup URL"]
            message = Message(
                sender="gateway",
                receiver="dispatch",
                name=call.operation,
                phone=item.get("phoneNumber") or item.get("PhoneNumber"),
                region=region_of_path(call.path),
                service=service,
                text=item.get("text") or item.get("whatHappened") or "",
                note=", ".join(note for note in notes if note),
                problem="" if call.accepted else f"{url} URL: {call.problem}",
                fields=dict(item, url=url),
                request_xml=call.request_xml,
                response_xml=call.response_xml,
            )
            self.traffic.add(message)

    def _saw_call(self, seen: dict[str, str]) -> None:
        message = Message(
            sender="gateway",
            receiver="dispatch",
            service="exchange",
            name=seen["name"],
            note=seen["note"],
            fields={"sessionId": seen["key"]},
        )
        self.traffic.add(message)

    def _saw_submit(self, operator: Network, submitted: Submitted) -> None:
        fragment = submitted.fragment
        if fragment.number < fragment.count:
            return
        shown = [sms for sms in operator.texts_to(submitted.phone) if sms.at == submitted.at]
        note = f"{submitted.sender} to {submitted.phone} by {operator.name}"
        message = Message(
            sender="gateway",
            receiver="phone",
            name="SMS",
            phone=submitted.phone,
            text=shown[0].text if shown else "",
            note=note + (f", {fragment.count} fragments" if fragment.count > 1 else ""),
            problem="" if shown else f"{operator.name} took it, but it did not reach the phone",
            fields={"party": submitted.sender, "mno": operator.name},
            at=submitted.at,
        )
        self.traffic.add(message)
