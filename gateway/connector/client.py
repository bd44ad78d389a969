"""Calls the connector's four operations."""

import re
from collections.abc import Mapping
from contextlib import closing
from typing import Any

from gateway.common.errors import SetupError
from gateway.config.sections import ConnectorSettings
from gateway.connector import wire
from gateway.connector.messages import Received, outcome_of, read_container
from gateway.contracts.envelope import Style, open_envelope
from gateway.contracts.errors import SoapFault
from gateway.contracts.parsing import Element, local_name
from gateway.http_client import HttpClient, HttpError, HttpTimeout, public_url
from gateway.links.errors import LinkError
from gateway.sms.messages import Receipt
from gateway.sms.text import xml_safe

# Room for an MMS, which would otherwise stand at the head of the line for ever.
MAX_REPLY_BYTES = 8_000_000

_MAX_NESTING = 32
_REFERENCE = re.compile(r"&#(?:x([0-9a-fA-F]{1,6})|([0-9]{1,7}));")


class NoAnswer(LinkError):
    """The call timed out."""


class Refused(LinkError):
    """The connector answered, but not with SUCCESS."""


class ConnectorClient:
    """Calls one account, from any thread. A bad certificate raises SetupError, a call LinkError."""

    def __init__(self, settings: ConnectorSettings) -> None:
        self._settings = settings
        self._http = HttpClient.of(settings, max_reply_bytes=MAX_REPLY_BYTES)

    def ping(self) -> None:
        self._succeed("ping", {"baID": self._settings.ba_id})

    def receive(self) -> Received | None:
        result = self._call(
            "receive", {"baID": self._settings.ba_id}, self._settings.receive_timeout
        )
        received = None if result is None else read_container(result, self._settings)
        message = received and received.message
        # An error that is about no message of ours is about the call.
        if isinstance(message, Receipt) and message.error and not message.message_id:
            raise Refused(f"receive was refused with {message.error}")
        return received

    def confirm(self, received: Received) -> None:
        named = {"refBaID": received.ba_id, "refMsgID": received.message_id}
        self._succeed("confirm", {"baID": self._settings.ba_id, **named})

    def send(self, container: Mapping[str, Any]) -> dict[str, str]:
        return self._response("send", {"mc": container})

    def close(self) -> None:
        self._http.close()

    def _succeed(self, operation: str, values: Mapping[str, Any]) -> None:
        response = self._response(operation, values)
        if response.get("type") != "SUCCESS":
            raise Refused(f"{operation} was refused with {outcome_of(response)}")

    def _response(self, operation: str, values: Mapping[str, Any]) -> dict[str, str]:
        result = self._call(operation, values, self._settings.response_timeout)
        fields = {} if result is None else wire.fields_of(result)
        return fields | {"type": fields.get("type", "").strip().upper()}

    def _call(self, operation: str, values: Mapping[str, Any], timeout: float) -> Element | None:
        url, style = self._settings.url, Style(self._settings.soap)
        headers = style.http_headers(wire.action_of(operation))
        content = style.wrap(wire.write(operation, values))
        failed = f"{operation} at {public_url(url)}"
        try:
            reply = self._http.request(
                "POST", url, timeout=timeout, headers=headers, content=content
            )
        except HttpError as error:
            raise (NoAnswer if isinstance(error, HttpTimeout) else LinkError)(
                f"{failed}: {error}"
            ) from None
        status = None if reply.status_code == 200 else f"HTTP {reply.status_code}"
        try:
            envelope = open_envelope(
                reply.content, reply.headers.get("Content-Type", ""), _MAX_NESTING, _mended
            )
        except SoapFault as fault:
            raise LinkError(f"{failed}: {status or fault.cause}") from None
        if problem := envelope.fault or status:
            raise LinkError(f"{failed}: {problem}")
        if local_name(envelope.body) != f"{operation}Response":
            raise LinkError(f"{failed}: the reply is not {operation}Response")
        return wire.child(envelope.body, "result")


def check_connector(settings: ConnectorSettings) -> None:
    """Sends a `ping`, which takes no SMS. Raises LinkError with the cause."""
    try:
        with closing(ConnectorClient(settings)) as client:
            client.ping()
    except SetupError as error:
        raise LinkError(str(error)) from None


def _mended(xml: str) -> str:
    """Replaces what XML cannot hold, since an SMS that we cannot read would block all others."""

    def mend(reference: re.Match[str]) -> str:
        code = int(reference[1], 16) if reference[1] else int(reference[2])
        return reference[0] if code <= 0x10FFFF and xml_safe(chr(code)) == chr(code) else "\ufffd"

    return _REFERENCE.sub(mend, xml_safe(xml))
