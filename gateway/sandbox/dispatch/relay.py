"""Passes the gateway's pushes on to a vendor's own service, and keeps what both sides said."""

from gateway.config.sections import DeliverySettings
from gateway.dispatch.mappings import published_mapping
from gateway.dispatch.replies import reply_error
from gateway.dispatch.service import MAX_REPLY_BYTES
from gateway.http_client import HttpClient, HttpError
from gateway.sandbox.dispatch.system import Call, SimulatedDispatch
from gateway.sandbox.http_server import Reply, Request

_PASSED_HEADERS = ("Content-Type", "SOAPAction")
# Just under the gateway's own, so that we never show as taken what it has given up on.
_TIMEOUT = DeliverySettings().timeout - 0.2


class Relay(SimulatedDispatch):
    """Requests and replies pass byte for byte. A simulated failure comes before the vendor."""

    def __init__(self, url: str, revision: int = 1) -> None:
        super().__init__(revision=revision)
        self._url = url
        self._operations = published_mapping(revision).operations
        self._http = HttpClient(None, max_reply_bytes=MAX_REPLY_BYTES)

    def stop(self) -> None:
        super().stop()
        self._http.close()

    def _accept(self, call: Call, request: Request, reply: Reply) -> Reply:
        headers = {name: request.headers.get(name.lower(), "") for name in _PASSED_HEADERS}
        try:
            answer = self._http.request(
                "POST", self._url, timeout=_TIMEOUT, headers=headers, content=request.body
            )
        except HttpError as error:
            call.problem = str(error)
            reply = Reply(status=502)
        else:
            call.problem = reply_error(self._operations[call.operation], answer) or ""
            # The vendor's own status may be one that has no name.
            status = answer.status_code if answer.status_code in (200, 500) else 502
            reply = Reply(answer.content, status, answer.headers.get("Content-Type", ""))
        self._settle(call, reply, accepted=not call.problem)
        return reply
