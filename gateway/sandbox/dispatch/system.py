"""A simulated dispatch system: a real SOAP server that records calls and can be told to fail."""

import ssl
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, get_args

from gateway.contracts.envelope import Sender, open_envelope
from gateway.contracts.errors import SoapFault
from gateway.contracts.model import BOOLEAN, Operation, WireDict
from gateway.contracts.ours import dispatch_contract, dispatch_wsdl
from gateway.sandbox.http_server import Answer, HandlerServer, Reply, Request
from gateway.soap.endpoint import Endpoint

FailureMode = Literal[
    "http_error", "soap_fault", "refuse", "wrong_reply", "stall", "trickle", "disconnect"
]

_MAX_NESTING = 32
_ITEM_LISTS = {
    "ReceiveLocalization": ("incominglocalization", "IncomingLocalization"),
    "ReceiveAml": ("incomingaml", "IncomingAml"),
}
_CANNED: dict[FailureMode, Reply] = {
    "http_error": Reply(b"Service Unavailable\n", 503, "text/plain"),
    "soap_fault": Reply(Sender().fault(SoapFault("simulated fault", code="Server")), 500),
    "wrong_reply": Reply(b"<html><body>It works!</body></html>", 200, "text/html"),
}
_PROBLEMS: dict[FailureMode, str] = {
    "http_error": "HTTP 503",
    "soap_fault": "a SOAP fault",
    "refuse": "a refusal",
    "wrong_reply": "a web page",
    "trickle": "a reply that never ends",
    "disconnect": "no reply",
}


@dataclass
class Call:
    path: str
    operation: str
    arguments: WireDict
    accepted: bool
    at: float
    request_xml: str
    response_xml: str
    problem: str = ""  # why it was not accepted

    @property
    def items(self) -> list[WireDict]:
        """The list that a location operation carries; for the others, their arguments."""
        if self.operation not in _ITEM_LISTS:
            return [self.arguments]
        parameter, item = _ITEM_LISTS[self.operation]
        return list(self.arguments[parameter].get(item, []))


@dataclass(frozen=True)
class InvalidRequest:
    path: str
    problem: str
    request_xml: str


@dataclass(frozen=True, eq=False)
class _Failure:
    mode: FailureMode
    path: str | None
    operation: str | None
    when: Callable[[Call], bool] | None

    def applies_to(self, call: Call) -> bool:
        return (
            self.path in (None, call.path)
            and self.operation in (None, call.operation)
            and (self.when is None or self.when(call))
        )


class SimulatedDispatch:
    """Serves every path, so one instance can stand for many regions and for backup URLs.

    It listens from `start()`, or inside `with`. `on_call` hears of each call once its outcome
    is settled, before the caller does.
    """

    def __init__(
        self,
        *,
        port: int = 0,
        tls: ssl.SSLContext | None = None,
        on_call: Callable[[Call], None] | None = None,
        revision: int = 1,
    ) -> None:
        self.calls: list[Call] = []
        self.invalid: list[InvalidRequest] = []
        self.on_call = on_call
        self._server = HandlerServer(port, tls, self._handle)
        self._endpoint = Endpoint(dispatch_contract(revision), exact=True)
        self._revision = revision
        self._failures: list[_Failure] = []
        self._stops = 0
        self._changed = threading.Condition()

    @property
    def port(self) -> int:
        return self._server.port

    def url(self, path: str = "/") -> str:
        return self._server.url + path

    def taken(self, operation: str, path: str | None = None, **fields: Any) -> list[WireDict]:
        """The accepted items that have the given field values, in order of arrival."""
        return [
            item
            for call in list(self.calls)
            if call.accepted and call.operation == operation and path in (None, call.path)
            for item in call.items
            if all(item.get(name) == value for name, value in fields.items())
        ]

    def fail(
        self,
        mode: FailureMode,
        *,
        path: str | None = None,
        operation: str | None = None,
        when: Callable[[Call], bool] | None = None,
    ) -> None:
        """Fail the matching calls from now on. Of several that match, the newest counts."""
        if mode not in get_args(FailureMode):
            raise ValueError(f"the mode must be one of {', '.join(get_args(FailureMode))}")
        with self._changed:
            self._failures = [_Failure(mode, path, operation, when), *self._failures]

    def recover(self, path: str | None = None) -> None:
        """Undo each `fail` that named this path, or all of them.

        A call that was stalled is then accepted, if its caller is still waiting.
        """
        with self._changed:
            self._failures = [each for each in self._failures if path not in (None, each.path)]
            self._changed.notify_all()

    def start(self) -> Self:
        self._server.start()
        return self

    def stop(self) -> None:
        self._server.stop()
        with self._changed:
            self._stops += 1
            self._changed.notify_all()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _handle(self, request: Request) -> Answer:
        if request.method == "POST":
            return self._receive(request)
        address = self.url(request.path)
        if "wsdl" in map(str.lower, request.query):
            return Reply(dispatch_wsdl(address, self._revision))
        directions = f"A simulated dispatch system. Its WSDL is at {address}?wsdl\n"
        return Reply(directions.encode(), content_type="text/plain; charset=utf-8")

    def _receive(self, request: Request) -> Answer:
        request_xml = request.body.decode(errors="replace")
        call = Call(request.path, "", {}, False, time.monotonic(), request_xml, "")
        failure: _Failure | None = None
        stops = self._stops

        def decide(operation: Operation, arguments: WireDict) -> Any:
            nonlocal failure
            call.operation, call.arguments = operation.name, arguments
            self.calls.append(call)
            failure = next((each for each in self._failures if each.applies_to(call)), None)
            return _result(operation, arguments, taken=not failure or failure.mode != "refuse")

        content_type = request.headers.get("content-type", "")
        try:
            envelope = open_envelope(request.body, content_type, _MAX_NESTING)
            reply = Reply(self._endpoint.answer(envelope, decide))
        except SoapFault as fault:
            self.invalid.append(InvalidRequest(request.path, fault.description, request_xml))
            return Reply(Sender().fault(fault), 500)
        if failure:
            return self._misbehave(call, reply, failure, stops)
        return self._accept(call, request, reply)

    def _accept(self, call: Call, request: Request, reply: Reply) -> Answer:
        self._settle(call, reply, accepted=True)
        return reply

    def _misbehave(self, call: Call, reply: Reply, failure: _Failure, stops: int) -> Answer:
        if failure.mode == "stall":
            with self._changed:
                self._changed.wait_for(
                    lambda: failure not in self._failures or self._stops != stops
                )
            return self._late_answer(call, reply)
        call.problem = _PROBLEMS[failure.mode]
        if failure.mode in ("trickle", "disconnect"):
            self._settle(call, Reply(), accepted=False)
            return self._server.trickle() if failure.mode == "trickle" else []
        reply = _CANNED.get(failure.mode, reply)
        self._settle(call, reply, accepted=False)
        return reply

    def _late_answer(self, call: Call, reply: Reply) -> Iterator[bytes]:
        """A caller who gave up must redeliver, so its call must not count as accepted.

        Only the second write to a closed connection fails, which ends this generator.
        """
        data = bytes(replace(reply, headers={"Connection": "close"}))
        try:
            yield data[:1]
            yield data[1:2]
        except GeneratorExit:
            self._settle(call, Reply(), accepted=False)
            raise
        self._settle(call, reply, accepted=True)
        yield data[2:]

    def _settle(self, call: Call, reply: Reply, *, accepted: bool) -> None:
        call.response_xml, call.accepted = reply.body.decode(errors="replace"), accepted
        if self.on_call:
            self.on_call(call)


def _result(operation: Operation, arguments: WireDict, *, taken: bool) -> bool | WireDict:
    if operation.result.type is BOOLEAN:
        return taken
    refusal = {} if taken else {"ErrrorCode": 90, "ErrrorDescription": "simulated refusal"}
    return {"RequestId": arguments["requestId"], "ErrrorCode": 0, **refusal}
