"""Judges whether a dispatch system's reply is an acceptance."""

import re

import httpx

from gateway.contracts.envelope import Envelope, open_envelope
from gateway.contracts.errors import SoapFault
from gateway.contracts.parsing import Element
from gateway.contracts.theirs.mapping import MappedOperation

_MAX_REPLY_NESTING = 32
_ERROR_CODE = re.compile(r"[+-]?[0-9]{1,10}")


def open_reply(reply: httpx.Response) -> Envelope:
    """Returns the reply's envelope. Raises SoapFault if it is no SOAP message."""
    return open_envelope(reply.content, reply.headers.get("Content-Type", ""), _MAX_REPLY_NESTING)


def reply_error(operation: MappedOperation, reply: httpx.Response) -> str | None:
    """Returns why the reply is no acceptance, without quoting it, or None if it is one.

    zeep is too forgiving for this: it takes an empty 202, or a response under another name.
    """
    failed = None if reply.status_code == httpx.codes.OK else f"HTTP {reply.status_code}"
    try:
        envelope = open_reply(reply)
        return envelope.fault or failed or _response_error(operation, envelope.body)
    except SoapFault as fault:
        return failed or f"unusable reply: {fault.cause}"


def _response_error(operation: MappedOperation, response: Element) -> str | None:
    expected = operation.response.slot
    if response.tag != expected.tag:
        namespace = expected.tag.removesuffix(expected.name).strip("{}")
        return f"the reply is not {expected.name} of {namespace}"
    results = operation.our_response(response)
    if len(results) != 1:
        return f"the reply does not hold one {operation.ours.result.name}"
    if not operation.response.carries("ErrrorCode"):
        return _boolean_error((results[0].text or "").strip())
    codes = [(each.text or "").strip() for each in results[0].iterfind("{*}ErrrorCode")]
    if len(codes) != 1 or not _ERROR_CODE.fullmatch(codes[0]):
        return "the reply does not hold one numeric ErrrorCode"
    return f"ErrrorCode {int(codes[0])}" if int(codes[0]) else None


def _boolean_error(text: str) -> str | None:
    if text in ("true", "1"):
        return None
    return "the result is false" if text in ("false", "0") else "the result is not a boolean"
