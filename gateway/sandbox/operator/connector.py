"""O2's SMS Connector as far as it is public, as a real SOAP server on loopback."""

import base64
import math
import ssl
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from gateway.connector import wire
from gateway.contracts.envelope import Sender, open_envelope
from gateway.contracts.errors import SoapFault
from gateway.contracts.parsing import Element, local_name
from gateway.sandbox.http_server import Answer, HandlerServer, Reply, Request
from gateway.sandbox.operator.network import Network
from gateway.sandbox.operator.phones import Submitted
from gateway.sandbox.operator.queue import Delivery
from gateway.smpp.codes import ESM_HEADER, Command, Status
from gateway.smpp.inbound import read_fragment
from gateway.smpp.outbound import address_of
from gateway.smpp.pdu import Message, encode_message
from gateway.sms import gsm
from gateway.sms.joining import join
from gateway.sms.messages import Coding

Values = dict[str, Any]

_OWN_BA_ID = "1990000"
_MAX_NESTING = 32
_LOOK_AGAIN_SECONDS = 0.05
# The codes of failures are not public, so ISIM_ marks those that are made up.
_RECEIPT_CODES = {"ACCEPTD": "ISUC_001", "ENROUTE": "ISUC_010", "DELIVRD": "ISUC_005"}
_TEMPORARY = (Status.ESME_RSYSERR, Status.ESME_RTHROTTLED, Status.ESME_RMSGQFUL)


@dataclass
class _Held:
    delivery: Delivery
    container: Values
    offered_at: float = -math.inf


class SimulatedConnector(Network):
    """A message that is not confirmed comes again after `response_timeout`, to any caller."""

    def __init__(
        self,
        name: str = "O2",
        *,
        port: int = 0,
        ba_id: str = "1990001",
        tls: ssl.SSLContext | None = None,
        on_submit: Callable[[Submitted], None] | None = None,
    ) -> None:
        super().__init__(name, on_submit)
        self.ba_id = ba_id
        # How long `receive` waits for a message.
        self.blocks_for = 1.0
        # Hears each operation and its request before it is served, and may wait.
        self.on_call: Callable[[str, Request], object] | None = None
        self._server = HandlerServer(port, tls, self._handle)
        self._changed = threading.Condition()
        self._held: dict[str, _Held] = {}
        self._receivers = 0
        self._is_silent = False

    def start(self) -> None:
        self._server.start()

    def stop(self) -> None:
        self._server.stop()

    @property
    def settings(self) -> dict[str, Any]:
        return {"connector": {"url": f"{self._server.url}/PPGwPort", "ba_id": self.ba_id}}

    @property
    def binds(self) -> int:
        """The calls of `receive` that wait at this moment."""
        return self._receivers

    @property
    def unacknowledged(self) -> int:
        return len(self._held)

    def silence(self) -> None:
        self._is_silent = True

    def resume(self) -> None:
        self._is_silent = False

    def cut(self) -> None:
        self._server.cut()

    def offer(self, selector: str, fields: Mapping[str, Any], raw: bytes = b"") -> Delivery:
        """Hold a TextSms, BinarySms, Mms or Response with these fields."""
        fields = {"baID": _OWN_BA_ID, "msgID": f"{next(self._ids):X}", **fields}
        container = {"selector": selector, selector[0].lower() + selector[1:]: fields}
        held = _Held(Delivery(Command.DELIVER_SM, raw), container)
        with self._changed:
            self._held[fields["msgID"]] = held
            self._changed.notify_all()
        return held.delivery

    def send_receipt(
        self, submitted: Submitted, state: str = "DELIVRD", *, bind: int | None = None
    ) -> Delivery:
        kind = "SUCCESS" if state in _RECEIPT_CODES else "APPL_ERROR"
        response = _response(kind, _RECEIPT_CODES.get(state, "ISIM_001"))
        return self.offer(
            "Response", response | {"refBaID": self.ba_id, "refMsgID": submitted.message_id}
        )

    def _deliver(self, command: Command, message: Message, bind: int | None = None) -> Delivery:
        raw, data = encode_message(command, message), message.user_data
        fragment = read_fragment(message, raw, self.default_coding)
        header = data[: data[0] + 1] if message.esm_class & ESM_HEADER else b""
        sms = {"fromNumber": fragment.sender, "toNumber": fragment.receiver, "validityPeriod": "0"}
        sms["dataCodingScheme"] = str(message.data_coding)
        if not header and fragment.content.coding is not Coding.BINARY:
            flags = {"intruder": "false", "multiPart": "false"}
            return self.offer(
                "TextSms", sms | flags | {"text": join({1: fragment.content}, 1, "")}, raw
            )
        parts = {"header": header, "data": data[len(header) :]}
        return self.offer(
            "BinarySms", sms | {k: base64.b64encode(v).decode() for k, v in parts.items()}, raw
        )

    def _handle(self, request: Request) -> Answer:
        content_type = request.headers.get("content-type", "")
        sender = Sender.by_content_type(content_type)
        try:
            envelope = open_envelope(request.body, content_type, _MAX_NESTING)
            operation = self._operation(envelope.body, request)
        except SoapFault as fault:
            return Reply(sender.fault(fault), 500, sender.style.content_type)
        if self.on_call:
            self.on_call(operation, request)
        self._wait_out_silence(request)
        if request.is_abandoned():
            return []
        if self.refuse_binds:
            return Reply(b"Service Unavailable\n", 503, "text/plain")
        result = self._result(operation, envelope.body, request)
        self._wait_out_silence(request)
        body = wire.write(f"{operation}Response", {"result": result})
        return Reply(envelope.sender.answer(body), content_type=sender.style.content_type)

    def _operation(self, body: Element, request: Request) -> str:
        operation = local_name(body)
        action = request.headers.get("soapaction", "") + request.headers.get("content-type", "")
        is_known = operation in ("ping", "receive", "confirm", "send")
        if not is_known or body.tag != f"{{{wire.NAMESPACE}}}{operation}":
            raise SoapFault("no such operation", body.tag)
        if f'"{wire.action_of(operation)}"' not in action:
            raise SoapFault("the action is not that of the operation")
        return operation

    def _wait_out_silence(self, request: Request) -> None:
        while self._is_silent and not request.is_abandoned():
            time.sleep(_LOOK_AGAIN_SECONDS)

    def _result(self, operation: str, body: Element, request: Request) -> Values | None:
        fields = wire.fields_of(body)
        if operation == "send":
            sms = next((each for each in body.iter("textSms", "binarySms") if len(each)), body)
            fields = wire.fields_of(sms)
        if fields.get("baID") != self.ba_id:
            refusal = _response("AUTHORIZATION_ERROR", "ISIM_002")
            return (
                {"selector": "Response", "response": refusal} if operation == "receive" else refusal
            )
        match operation:
            case "receive":
                return self._receive(request)
            case "confirm":
                return self._confirm(fields.get("refBaID"), fields.get("refMsgID", ""))
            case "send":
                return self._send(fields, request.body)
        return _response("SUCCESS", "ISUC_001")

    def _receive(self, request: Request) -> Values | None:
        deadline = time.monotonic() + self.blocks_for
        with self._changed:
            self._receivers += 1
            try:
                while not (self._is_silent or request.is_abandoned()):
                    now = time.monotonic()
                    for held in self._held.values():
                        if now - held.offered_at >= self.response_timeout:
                            held.offered_at = now
                            held.delivery.times_sent += 1
                            held.delivery.first_sent_at = held.delivery.first_sent_at or now
                            return held.container
                    if now >= deadline:
                        break
                    self._changed.wait(min(_LOOK_AGAIN_SECONDS, deadline - now))
                return None
            finally:
                self._receivers -= 1

    def _confirm(self, ba_id: str | None, message_id: str) -> Values:
        with self._changed:
            held = self._held.pop(message_id, None) if ba_id == _OWN_BA_ID else None
        if held is None:
            return _response("APPL_ERROR", "ISIM_003")
        held.delivery.acknowledged_at = time.monotonic()
        held.delivery.acknowledged.set()
        return _response("SUCCESS", "ISUC_001")

    def _send(self, fields: Mapping[str, str], raw: bytes) -> Values:
        if status := self._next_submit_status():
            return _response("INTERNAL_ERROR" if status in _TEMPORARY else "APPL_ERROR", "ISIM_004")
        try:
            header, data = (base64.b64decode(fields.get(name, "")) for name in ("header", "data"))
            # As the real one is reported to, a TextSms mangles what is not ASCII.
            text = gsm.encode(fields.get("text", "").encode("ascii", "replace").decode())
            addresses = address_of(fields["fromNumber"]), address_of(fields["toNumber"])
            esm_class, data_coding = ESM_HEADER if header else 0, int(fields["dataCodingScheme"])
            message = Message(*addresses, header + data + text, esm_class, data_coding, 1)
            submitted = self._accept(message, raw, fields["msgID"])
        except (KeyError, ValueError):
            return _response("FORMAT_ERROR", "ISIM_005")
        if self.receipt_state:
            self.send_receipt(submitted, self.receipt_state)
        if self.on_submit:
            self.on_submit(submitted)
        return _response("SUCCESS", "ISUC_001") | {
            "refBaID": self.ba_id,
            "refMsgID": fields["msgID"],
        }


def _response(kind: str, code: str) -> Values:
    return {"type": kind, "code": code, "timestamp": datetime.now(UTC).isoformat()}
